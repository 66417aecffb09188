import { BAR_MS } from './render.ts';
import { LEASES, RANGE } from './scenario.ts';

// What each panel should show, worked out from the facts in plain JavaScript.

const group = (facts, key) => {
  const groups = new Map();
  for (const fact of facts)
    groups
      .set(key(fact), groups.get(key(fact)) ?? [])
      .get(key(fact))
      .push(fact);
  return [...groups].filter(([value]) => value !== undefined);
};
const by = (key: string, absent?: string) => (facts) => group(facts, (fact) => fact[key] ?? absent);
const byBar = (facts) => group(facts, ({ time }) => time - (time % BAR_MS));
const byLateBar = (periods) => group(periods, ({ start }) => start - ((start - 5000) % BAR_MS));
const byKind = (kinds) => (facts) => Object.entries(kinds).map(([label, pattern]) => [label, only(facts, pattern)]);
const only = (facts, pattern) => facts.filter(({ action }) => pattern.test(action));

const values = (facts, key) => facts.map((fact) => fact[key]).filter((value) => value !== undefined);
const extreme = (pick, key) => (facts) => values(facts, key).reduce((a, b) => pick(a ?? b, b), null);
const sum = (key) => (facts) => values(facts, key).reduce((a, b) => a + b, 0);
const distinct = (key) => (facts) => new Set(values(facts, key)).size;
const count = (facts) => facts.length;
const perMinute = (facts) => facts.length * (60_000 / BAR_MS);
const subscribers = (facts) => new Set(facts.filter(({ ip }) => ip).map(({ ip, vrf }) => `${ip} ${vrf}`)).size;
const first = extreme(Math.min, 'time');
const latest = extreme(Math.max, 'time');

function table(facts, [split, ...rest], metrics) {
  if (!split) return [metrics.map((metric) => metric(facts))];
  return split(facts).flatMap(([key, part]) => table(part, rest, metrics).map((row) => [key, ...row]));
}

const FAILURE = /failed|exhausted/;
const QUOTA = /quota/;
const NOT_UNDERSTOOD = /not-understood/;
const SUBSCRIBER = [by('ip'), by('vrf', '(not sent)'), by('realm', '-'), by('account', '-')];
const EXPORTER = [by('exporter', '(any)'), by('name', '-')];
const POOL = [by('pool', '(name not sent)'), by('poolId', '-')];
const LOST = [sum('records'), sum('messages')];

function streams(facts, allNotices) {
  const notices = allNotices.filter(({ time }) => time >= RANGE.from);
  return {
    translation: only(facts, /created|deleted|block/),
    failure: only(facts, /failed|exhausted|quota|threshold/),
    collector: [...notices, ...only(facts, NOT_UNDERSTOOD)],
  };
}

/** Overview shows the counts of `periods`. */
export function trueRows(facts, notices, periods = []) {
  const { translation, failure, collector } = streams(facts, notices);
  const [failures, quotas] = [only(facts, FAILURE), only(facts, QUOTA)];
  const named = facts.filter(({ ip, publicIp }) => ip || publicIp);
  const quotaKinds = byKind({
    'Session quota': /^session-quota/,
    'Port quota': /^port-quota/,
    'Other quotas': /^quota/,
  });
  const having = (key: string) => translation.filter((fact) => fact[key] !== undefined);
  const ports = [distinct('port'), distinct('block')];
  const causes = byKind({
    'Translation failed': /failed/,
    'Pool out of addresses': /addresses-exhausted/,
    'Address out of ports': /ports-exhausted/,
    'Threshold reached (a warning)': /threshold/,
  });
  const happenings = byKind({
    'Sessions, bindings and blocks opened': /created|allocated/,
    Failures: FAILURE,
    'Quota hits': QUOTA,
    'Records not understood': NOT_UNDERSTOOD,
  });
  return {
    'overview-totals': table(periods, [], [sum('records'), sum('started'), sum('deleted')]),
    'overview-trouble': table(failure, [byKind({ Failures: FAILURE, 'Quota hits': QUOTA })], [count]),
    'overview-rate': table(periods, [byLateBar], [sum('started'), sum('deleted'), sum('failures')]),
    'overview-active': table(translation, [byBar], [subscribers]),
    'overview-addresses': table(translation, [by('publicIp')], [count, subscribers, ...ports]),
    'overview-types': table(translation, [by('type', '(unknown)')], [count]),

    'addresses-ports': table(having('port'), [by('protocol'), by('publicIp')], [count, distinct('port'), subscribers]),
    'addresses-blocks': table(having('block'), [by('publicIp')], [count, distinct('block'), subscribers]),

    'failures-total': table(failures, [], [count, subscribers]),
    'failures-since': table(failures, [], [first, latest]),
    'failures-timeline': table(failures, [byBar, POOL[0]], [perMinute]),
    'failures-pools': table(failures, POOL, [count, subscribers, first, latest]),
    'failures-exporters': table(failures, EXPORTER, [count, subscribers]),
    'failures-protocols': table(failures, [by('protocol', '(not sent)')], [count, subscribers]),
    'failures-types': table(failures, [by('type', '(unknown)')], [count, subscribers]),
    'failures-subscribers': table(failures, SUBSCRIBER, [count, latest]),
    'failures-addresses': table(
      only(facts, /failed|exhausted|threshold/),
      [by('publicIp'), by('protocol', '(not sent)'), by('action')],
      [count, first, latest],
    ),
    'failures-causes': table(failure, [causes], [count, latest]),

    'quotas-total': table(quotas, [quotaKinds], [count]),
    'quotas-subscribers': table(quotas, [], [subscribers]),
    'quotas-timeline': table(quotas, [byBar, quotaKinds], [perMinute]),
    'quotas-timeline-pools': table(quotas, [byBar, POOL[0]], [perMinute]),
    'quotas-top': table(quotas, SUBSCRIBER, [count, (hits) => byBar(hits).length, latest]),
    'quotas-pools': table(quotas, [...POOL, by('action')], [count, subscribers]),
    'quotas-limits': table(
      only(facts, /quota|threshold/),
      [by('action'), by('limit', '(not sent)'), by('value', '(not sent)')],
      [count, first, latest],
    ),

    'subscriber-matches': table(named, SUBSCRIBER, [count, first, latest]),
    'subscriber-totals': table(named, [happenings], [count]),
    'subscriber-timeline': table(named, [byBar, by('action')], [perMinute]),
    'subscriber-addresses': table(translation, [by('publicIp')], [count, ...ports, first, latest]),
    'subscriber-destinations': table(translation, [by('farEnd')], [count, distinct('farPort')]),
    'subscriber-services': table(having('farEnd'), [by('protocol'), by('farPort')], [count, distinct('farEnd')]),
    'subscriber-callers': table(translation, [by('caller')], [count]),

    'completeness-timeline': table(collector, [byBar, by('action')], [count]),
    'completeness-exporters': table(
      collector,
      [...EXPORTER, by('action'), by('reason', '-')],
      [count, ...LOST, sum('bytes'), extreme(Math.min, 'start'), extreme(Math.max, 'end')],
    ),
    'completeness-skew': table(only(collector, /skewed/), EXPORTER, [
      count,
      extreme(Math.min, 'skewMs'),
      extreme(Math.max, 'skewMs'),
      latest,
    ]),
  };
}

/** The facts that each saved search lists. */
export function trueLists(facts, notices) {
  const { translation, failure, collector } = streams(facts, notices);
  return {
    'failures-latest': only(facts, /failed|exhausted|threshold/),
    'quotas-latest': only(facts, /quota|threshold/),
    'subscriber-translations': translation,
    'subscriber-refusals': failure,
    'subscriber-leases': LEASES.filter(({ account }) => account),
    'completeness-latest': collector,
    'completeness-not-understood': only(facts, NOT_UNDERSTOOD),
  };
}

/** The choices of each drop-down list. */
export function trueChoices(facts, notices) {
  const { failure, collector } = streams(facts, notices);
  const list = (source, key: string) => [...new Set(values(source, key))].sort();
  const exporters = { Exporter: list(facts, 'exporter') };
  const refusals = {
    Exporter: list(failure, 'exporter'),
    Pool: list(failure, 'pool'),
    'NAT type': list(failure, 'type'),
  };
  return {
    'overview-filters': exporters,
    'failures-filters': refusals,
    'quotas-filters': refusals,
    'subscriber-filters': exporters,
    'addresses-filters': exporters,
    'completeness-filters': { ...exporters, Collector: list(collector, 'collector') },
  };
}
