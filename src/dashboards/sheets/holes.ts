import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import type { Sheet } from '../model.ts';
import {
  anyOf,
  IS_COVERAGE,
  IS_LOSS,
  isAction,
  measure,
  meeting,
  perExporter,
  SHOWS_EXPORTER,
  WITH_DAYS_BEFORE,
} from './requests.ts';
import { EACH_EXPORTER, each, joined, keep, overGroup, running, set, summarise } from './transforms.ts';

// From runs of coverage to each exporter's gaps, by the rules of `cgnat coverage` as far as one request allows.
// Periods here end before `to`. Where too much is there to read, the rest counts as a gap.

const MAX_RUNS = 150;
/** The engines give no more hits in an aggregation. */
const MAX_REPORTS = 100;
/** Two connections that overlap for less than this are one sender, of which the second takes over. */
const TAKEOVER_MS = 5000;
const FOREVER = 8e15;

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

function latest(...filter: object[]): object {
  const _source = ['@timestamp', 'event.action', 'event.end', 'observer.ip'];
  return {
    // One that names a public address concerns that address alone.
    filter: { bool: { filter: [IS_LOSS, meeting(), ...filter], must_not: { exists: { field: 'cgnat.public.ip' } } } },
    aggs: { latest: { top_hits: { size: MAX_REPORTS, sort: [{ '@timestamp': 'desc' }], _source } } },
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
  each('bucket.covered.runs.buckets', 'run'),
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
];

/** A domain is complete while as many of its streams are covered as ever were at once. Each row is the time before an edge. */
const uncovered = [
  { type: 'fold', fields: ['begin', 'end', 'last'], as: ['edge', 'time'] },
  ...set({ step: "datum.edge == 'begin' ? 1 : datum.edge == 'end' ? -1 : 0" }),
  running(DOMAIN, 'time', { after: ['sum', 'step'], previous: ['lag', 'time'] }),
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
  keep('datum.streams < max(datum.expected, 1)'),
  ...set({ why: "datum.from ? datum.cause : datum.bucket.covered.runs.sum_other_doc_count ? 'unread' : 'before-log'" }),
];

/** Losses that unbroken numbering does not rule out. */
const damaged = [
  ...set({ damage: "data('damage')" }),
  each('damage', 'report'),
  ...set({ unread: `datum.report.place == ${MAX_REPORTS - 1} && datum.spoiling.doc_count > ${MAX_REPORTS}` }),
  keep(`datum.unread || ${CONCERNS}`),
  ...set({ from: 'datum.unread ? 0 : datum.report.from', to: 'datum.report.to' }),
  ...set({ why: "datum.unread ? 'unread' : 'damage'" }),
];

const neverCovered = [
  keep('!datum.bucket.covered.doc_count'),
  ...set({ from: '0', to: String(FOREVER), why: "'no-coverage'" }),
];

/** Holes that touch are one gap, which takes the cause of the longest. */
const merged = [
  ...set({ since: 'max(datum.from, rangeStart)', until: 'min(datum.to, rangeEnd + 1)' }),
  keep('datum.since < datum.until'),
  running(['exporter'], 'since', { furthest: ['max', 'until'] }),
  running(['exporter'], 'since', { furthestBefore: ['lag', 'furthest'] }),
  ...set({ apart: 'datum.since > (datum.furthestBefore || 0) ? 1 : 0', length: 'datum.until - datum.since' }),
  running(['exporter'], 'since', { number: ['sum', 'apart'] }),
  summarise(['exporter', 'number'], { from: ['min', 'since'], to: ['max', 'until'], longest: ['argmax', 'length'] }),
  ...set({ id: "datum.exporter + ' ' + datum.number", ms: 'datum.to - datum.from', why: 'datum.longest.why' }),
  joined('exporters', 'exporter', 'owner'),
];

/** Gives the data sets `exporters`, `reports` and `gaps`. */
export const GAPS = {
  stream: 'collector',
  filter: [anyOf(SHOWS_EXPORTER, IS_LOSS), WITH_DAYS_BEFORE],
  aggs: {
    known: {
      filter: SHOWS_EXPORTER,
      aggs: { exporters: perExporter({ covered: { filter: IS_COVERAGE, aggs: { runs: RUNS } } }) },
    },
    losing: latest(),
    spoiling: latest(isAction('data-discarded', 'document-refused', NOT_UNDERSTOOD)),
  },
  data: [
    {
      name: 'exporters',
      source: 'reply',
      transform: [...set({ exporters: 'datum.known.exporters' }), ...EACH_EXPORTER],
    },
    { name: 'reports', source: 'reply', transform: eachReport('losing') },
    { name: 'damage', source: 'reply', transform: eachReport('spoiling') },
    { name: 'uncovered', source: 'exporters', transform: [...runs, ...uncovered] },
    { name: 'damaged', source: 'exporters', transform: damaged },
    { name: 'neverCovered', source: 'exporters', transform: neverCovered },
    { name: 'gaps', source: ['uncovered', 'damaged', 'neverCovered'], transform: merged },
  ],
} as const satisfies Partial<Sheet>;
