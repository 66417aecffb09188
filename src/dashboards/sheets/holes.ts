import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import type { Sheet } from '../model.ts';
import { DUTY, perUnitOnDuty, retiredFrom, standingBy } from './duty.ts';
import { stated, streamName, withUnits } from './nats.ts';
import { FOREVER, merged, without } from './periods.ts';
import {
  allOf,
  has,
  IS_LOSS,
  isAction,
  latest,
  MAX_HITS,
  MAY_HIDE_RECORDS,
  measure,
  meeting,
  not,
} from './requests.ts';
import { each, joined, keep, overGroup, running, set } from './transforms.ts';

// From runs of coverage to each exporter's gaps, by the rules of `cgnat coverage` as far as one request allows.
// Periods here end before `to`. Where too much is there to read, the rest counts as a gap.

const MAX_RUNS = 150;
/** Two connections that overlap for less than this are one sender, of which the second takes over. */
const TAKEOVER_MS = 5000;

const RUNS = {
  terms: { field: 'cgnat.coverage.run', size: MAX_RUNS, order: { end: 'desc' } },
  aggs: {
    start: measure('min', 'event.start'),
    end: measure('max', 'event.end'),
    port: measure('max', 'cgnat.exporter.port'),
    domain: measure('max', 'cgnat.exporter.domain'),
    first: measure('min', 'cgnat.coverage.first_sequence'),
    next: measure('max', 'cgnat.coverage.next_sequence'),
    translated: measure('max', 'cgnat.coverage.witness.time_ms'),
    follows: { terms: { field: 'cgnat.coverage.run_start', size: 1 } },
  },
};

/** Losses that unbroken numbering does not rule out. */
const IS_DAMAGE = isAction('data-discarded', 'document-refused', NOT_UNDERSTOOD);

function reports(...filter: object[]): object {
  return {
    // One that names a public address concerns that address alone.
    filter: allOf(MAY_HIDE_RECORDS, meeting(), not(has('cgnat.public.ip')), ...filter),
    aggs: latest('@timestamp', 'event.action', 'event.end', 'observer.ip'),
  };
}

function eachReport(name: string): object[] {
  return [
    { ...each(`${name}.latest.hits.hits`, 'hit'), index: 'place' },
    ...set({
      action: 'datum.hit._source.event.action',
      about: 'datum.hit._source.observer && datum.hit._source.observer.ip',
      from: "toDate(datum.hit._source['@timestamp'])",
      to: '(toDate(datum.hit._source.event.end) || datum.from) + 1',
    }),
  ];
}

/** A report that names no exporter concerns them all. */
export const CONCERNS = '(!datum.report.about || indexof(datum.report.about, datum.exporter) >= 0)';
const STREAM = ['exporter', 'domain', 'port'];
const DOMAIN = ['exporter', 'domain'];

const runs = [
  each('covered.runs.buckets', 'run'),
  ...set({
    ...Object.fromEntries(
      ['start', 'port', 'domain', 'first', 'next', 'translated'].map((name) => [name, `datum.run.${name}.value`]),
    ),
    end: 'datum.run.end.value + 1',
    follows: 'datum.run.follows.buckets[0].key',
  }),
  // A stream of options or failures alone hides no holder.
  overGroup(STREAM, { own: ['valid', 'translated'] }),
  overGroup(['exporter'], { any: ['valid', 'translated'] }),
  keep('datum.own || !datum.any'),
  // Nothing is missing between two imports, collectors or connections whose numbering joins.
  running(DOMAIN, 'start', { endBefore: ['lag', 'end'], nextBefore: ['lag', 'next'] }),
  ...set({
    joins: "datum.nextBefore && datum.nextBefore == datum.first && test('unknown|clock-change', datum.follows)",
    joinedStart: 'datum.joins ? min(datum.start, datum.endBefore) : datum.start',
  }),
  // What two collectors or imports both cover counts once.
  running(STREAM, 'joinedStart', { reach: ['max', 'end'] }),
  running(STREAM, 'joinedStart', { reached: ['lag', 'reach'] }),
  ...set({ begin: 'max(datum.joinedStart, datum.reached || 0)', last: String(FOREVER) }),
  keep('datum.begin < datum.end'),
  overGroup(['exporter'], { logStart: ['min', 'begin'] }),
  overGroup(STREAM, { streamEnd: ['max', 'end'] }),
  overGroup(DOMAIN, { ports: ['distinct', 'port'] }),
  ...stated('retired', 'retired', streamName('datum')),
  ...set({ retired: retiredFrom('datum.end == datum.streamEnd && datum.retired', 'datum.end - 1') }),
];

/**
 * A domain is complete while as many of its streams are covered as ever were at once, or as are not retired.
 * Each row is the time before an edge.
 */
const uncovered = [
  { type: 'fold', fields: ['begin', 'end', 'retired', 'last'], as: ['edge', 'time'] },
  ...set({
    step: "datum.edge == 'begin' ? 1 : datum.edge == 'end' ? -1 : 0",
    retires: "datum.edge == 'retired' ? 1 : 0",
  }),
  running(DOMAIN, 'time', { after: ['sum', 'step'], gone: ['sum', 'retires'], previous: ['lag', 'time'] }),
  ...set({
    from: 'datum.previous || 0',
    streams: 'datum.after - datum.step',
    steady: `datum.time - datum.from > ${TAKEOVER_MS} ? datum.streams : 1`,
    cause: "datum.edge == 'begin' ? datum.follows : datum.streams ? 'stream-silent' : 'after-log'",
    // A stream that starts its numbering had nothing to send before.
    isNew:
      "datum.cause == 'first-message' && datum.streams || !datum.from && test('first-message|restart', datum.cause)",
    to: 'datum.isNew ? datum.logStart : datum.time',
  }),
  overGroup(DOMAIN, { expected: ['max', 'steady'] }),
  keep('datum.streams < min(max(datum.expected, 1), datum.ports - datum.gone + datum.retires)'),
  ...set({ why: "datum.from ? datum.cause : datum.covered.runs.sum_other_doc_count ? 'unread' : 'before-log'" }),
];

function damaged(name: string): object[] {
  return [
    ...eachReport(name),
    ...set({ unread: `datum.place == ${MAX_HITS - 1} && datum.${name}.doc_count > ${MAX_HITS}` }),
    ...set({ from: 'datum.unread ? 0 : datum.from', why: "datum.unread ? 'unread' : 'damage'" }),
  ];
}

const neverCovered = [keep('!datum.until'), ...set({ from: '0', to: String(FOREVER), why: "'no-coverage'" })];

/** Holes that touch are one, which takes the cause of the longest. */
const inRange = [
  ...set({ from: 'max(datum.from, rangeStart)', to: 'min(datum.to, rangeEnd + 1)' }),
  keep('datum.from < datum.to'),
  ...merged(),
  ...set({ why: 'datum.longest.why' }),
];

const data = (name: string, source: string | string[], ...transform: object[]): object => ({ name, source, transform });

/** Gives the data sets `exporters`, `reports` and `gaps`. */
export const GAPS = {
  stream: 'collector',
  filter: withUnits(IS_LOSS),
  aggs: {
    exporters: perUnitOnDuty({ runs: RUNS }, { damage: reports(IS_DAMAGE, has('observer.ip')) }),
    losing: reports(),
    damage: reports(IS_DAMAGE, not(has('observer.ip'))),
  },
  data: [
    ...DUTY,
    data('exporters', 'roles', keep('!datum.isRouter')),
    data('reports', 'reply', ...eachReport('losing')),
    data('uncovered', 'exporters', ...runs, ...uncovered),
    data('neverCovered', 'exporters', ...neverCovered),
    data('allDamaged', 'exporters', ...damaged('damage')),
    data('damaged', 'exporters', ...damaged('bucket.damage')),
    data('holes', ['uncovered', 'neverCovered', 'allDamaged', 'damaged'], ...inRange),
    data(
      'serving',
      ['spells', 'holes'],
      ...without('datum.why'),
      joined('units', 'exporter', 'unit'),
      ...set({ nat: 'datum.unit.nat' }),
    ),
    data('standingBy', 'resting', ...standingBy('serving')),
    data('retired', 'exporters', ...set({ from: 'datum.retired', to: String(FOREVER) })),
    data(
      'unexcused',
      ['holes', 'standingBy', 'retired'],
      ...without('!datum.why'),
      joined('holes', 'id', 'hole'),
      ...set({ why: 'datum.hole.why' }),
    ),
    // Damage to a unit's own data shows that it had something to log.
    data(
      'gaps',
      ['unexcused', 'damaged'],
      ...inRange,
      ...set({ ms: 'datum.to - datum.from' }),
      joined('exporters', 'exporter', 'owner'),
    ),
  ],
} as const satisfies Partial<Sheet>;
