import { TAG_ROUTINE } from '../../ecs/coverage.ts';
import { STATEMENT, type Subject } from '../../ecs/statement.ts';
import {
  allOf,
  anyOf,
  has,
  IS_COVERAGE,
  isAction,
  isReason,
  latest,
  measure,
  not,
  perExporter,
  SHOWS_EXPORTER,
  WITH_DAYS_BEFORE,
} from './requests.ts';
import { EACH_EXPORTER, each, joined, keep, overGroup, running, set, summarise } from './transforms.ts';

// Which exporters there are, what is stated of them, and which are units of one NAT.

/** The lowest of each unit's, so that two samples of one large pool meet. */
const MAX_ADDRESSES = 100;
const SUBJECTS = ['group', 'retired', 'shown_flows'] as const satisfies Subject[];

export const WITNESS_TIME = 'cgnat.coverage.witness.time_ms';
export const TRANSLATES = allOf(IS_COVERAGE, has(WITNESS_TIME));
const IS_STATEMENT = allOf(isAction(STATEMENT), isReason(...SUBJECTS));

/** Besides the recent documents of these kinds, the few of any age that say what an exporter is. */
export function withUnits(...kinds: object[]): object[] {
  const recent = allOf(anyOf(SHOWS_EXPORTER, ...kinds), WITH_DAYS_BEFORE);
  return [anyOf(recent, IS_STATEMENT, allOf(TRANSLATES, not({ term: { tags: TAG_ROUTINE } })))];
}

/** A bucket for each exporter, with `recent` for the aggregations of its coverage and silences. */
export function perUnit(recent: object, more: object = {}): object {
  const statements = latest('cgnat.exporter', 'cgnat.statement', 'event.reason');
  const addresses = {
    terms: { field: 'cgnat.coverage.witness.ip', size: MAX_ADDRESSES, order: { _key: 'asc' } },
    aggs: { first: measure('min', WITNESS_TIME) },
  };
  const aggs = {
    recent: { filter: allOf(SHOWS_EXPORTER, WITH_DAYS_BEFORE), aggs: recent },
    stated: { filter: IS_STATEMENT, aggs: { subjects: { terms: { field: 'event.reason' }, aggs: statements } } },
    addresses,
    ...more,
  };
  // Strangers, however many, come last.
  return perExporter(aggs, { recent: 'desc' });
}

/** Gives each row, as `as`, the value stated of its exporter, or of the stream that an expression names. */
export function stated(subject: (typeof SUBJECTS)[number], as: string, stream = "''"): object[] {
  return [
    ...set({ topic: `datum.exporter + ' ${subject} ' + ${stream}` }),
    joined('statements', 'topic', as),
    ...set({ [as]: `datum.${as} && datum.${as}.value` }),
  ];
}

export const streamName = (owner: string): string => `${owner}.port + ' ' + ${owner}.domain`;

const statements = [
  each('bucket.stated.subjects.buckets', 'subject'),
  { ...each('subject.latest.hits.hits', 'hit'), index: 'place' },
  ...set({
    said: 'datum.hit._source.cgnat || {}',
    stream: `datum.said.exporter ? ${streamName('datum.said.exporter')} : ''`,
    topic: "datum.exporter + ' ' + datum.subject.key + ' ' + datum.stream",
    value: 'datum.said.statement && datum.said.statement.value',
  }),
  running(['topic'], 'place', { rank: ['row_number', null] }),
  keep('datum.rank == 1'),
];

/** For each unit, the first of those that share an address with it, and when another first served one of its own. */
const sharing = [
  ...stated('group', 'group'),
  each('bucket.addresses.buckets', 'address'),
  ...set({ ip: 'datum.address.key', first: 'datum.address.first.value' }),
  overGroup(['ip', 'group'], { lowest: ['min', 'exporter'] }),
  running(['ip'], 'first', { earliest: ['min', 'first'], before: ['lag', 'first'], next: ['lead', 'first'] }),
  ...set({ taken: 'datum.before ? datum.earliest : datum.next' }),
  summarise(['exporter'], { lowest: ['min', 'lowest'], takenAt: ['min', 'taken'] }),
];

/** Gives the data set `units`, from the buckets of `perUnit`, which the request names `exporters`. */
export const UNITS: readonly object[] = [
  { name: 'heard', source: 'reply', transform: [...EACH_EXPORTER, keep('datum.bucket.recent.doc_count')] },
  { name: 'statements', source: 'heard', transform: statements },
  { name: 'sharing', source: 'heard', transform: sharing },
  {
    name: 'units',
    source: 'heard',
    transform: [
      ...stated('group', 'group'),
      joined('sharing', 'exporter', 'sampled'),
      ...set({ nat: 'datum.group || (datum.sampled ? datum.sampled.lowest : datum.exporter)' }),
      overGroup(['nat'], { units: ['count', null] }),
      ...set({ natName: "datum.group || datum.units > 1 ? datum.nat : '-'" }),
    ],
  },
];

export const UNIT_COLUMNS = [
  { label: 'Exporter', width: 3, text: 'datum.exporter' },
  { label: 'Name', width: 3, text: 'datum.name' },
  { label: 'NAT', width: 3, text: 'datum.natName' },
] as const;
