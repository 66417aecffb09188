import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import type { Column, Sheet } from '../model.ts';
import { isAction, MAY_HIDE_RECORDS, measure, meeting } from './requests.ts';
import { chosen, each, lasting, set, sortBy, utc, whole } from './transforms.ts';

// These count a report if its window meets the time range, however long before that it began.

const KINDS: Readonly<Record<NoticeAction | typeof NOT_UNDERSTOOD, string>> = {
  'sequence-gap': 'Sequence gaps',
  'collector-outage': 'Collector outages',
  'socket-dropped': 'Socket drops',
  'data-discarded': 'Discards',
  'document-refused': 'Refused by the cluster',
  'exporter-silent': 'Silent exporters',
  'exporter-restarted': 'Exporter restarts',
  'clock-skewed': 'Skewed clocks',
  [NOT_UNDERSTOOD]: 'Records not understood',
};

const source = { type: 'sheet', stream: 'collector', empty: '' } as const;
/** It takes a loss back, by a negative count, so it belongs in the sums and is no report. */
const ARRIVED_LATE = { term: { 'event.reason': 'arrived-late' } };

// One lost message can be reported twice, as a drop and as the gap that it leaves, so no sum spans two kinds.
const LOST = { records: measure('sum', 'cgnat.loss.records'), messages: measure('sum', 'cgnat.loss.messages') };
const lostColumns = (sums: string): Column[] => [
  { label: 'Records known lost', width: 3, text: whole(`${sums}.records.value`) },
  { label: 'Messages known lost', width: 3, text: whole(`${sums}.messages.value`) },
];

export const verdict: Sheet = {
  ...source,
  name: 'verdict',
  title: 'Is any loss reported?',
  filter: [meeting()],
  aggs: {
    losses: { filter: MAY_HIDE_RECORDS, aggs: { from: measure('min', '@timestamp') } },
    late: { filter: ARRIVED_LATE },
  },
  rows: [],
  columns: [
    { label: 'Reports of possible loss', width: 4, text: whole('datum.losses.doc_count') },
    { label: 'Earliest start (UTC)', width: 5, text: utc('datum.losses.from.value') },
    { label: 'Taken back', width: 2, text: whole('datum.late.doc_count') },
  ],
  alarm: 'datum.losses.doc_count > 0',
  fontSize: 18,
};

export const numberedLosses: Sheet = {
  ...source,
  name: 'gaps',
  title: 'Numbered by the exporter and never seen (each exporter numbers records or messages, not both)',
  filter: [isAction('sequence-gap'), meeting()],
  aggs: LOST,
  rows: [],
  columns: lostColumns('datum'),
  alarm: 'datum.records.value > 0 || datum.messages.value > 0',
  fontSize: 18,
};

export const kinds: Sheet = {
  ...source,
  name: 'kinds',
  title: 'By kind',
  filter: [isAction(...Object.keys(KINDS)), meeting()],
  aggs: {
    kinds: {
      // As a list, so that each kind has its row even if nothing matches.
      filters: { filters: Object.keys(KINDS).map((action) => isAction(action)) },
      aggs: { ...LOST, late: { filter: ARRIVED_LATE }, losses: { filter: MAY_HIDE_RECORDS } },
    },
  },
  rows: [
    { ...each('kinds.buckets', 'bucket'), index: 'place' },
    ...set({ reports: 'datum.bucket.doc_count - datum.bucket.late.doc_count' }),
    sortBy({ reports: 'descending', place: 'ascending' }),
  ],
  columns: [
    { label: 'Kind', width: 4, text: chosen(Object.values(KINDS), 'datum.place') },
    { label: 'Reports', width: 2, text: whole('datum.reports') },
    ...lostColumns('datum.bucket'),
  ],
  alarm: 'datum.bucket.losses.doc_count > 0',
};

/** The engines give no more hits in an aggregation. */
const MAX_HITS = 100;
const SHOWN_FIELDS = ['@timestamp', 'event.action', 'event.reason', 'event.end', 'observer.ip'];

export const lossReports: Sheet = {
  ...source,
  name: 'missing',
  title: `Reports of possible loss (the latest ${MAX_HITS})`,
  filter: [MAY_HIDE_RECORDS, meeting()],
  aggs: { latest: { top_hits: { size: MAX_HITS, sort: [{ '@timestamp': 'desc' }], _source: SHOWN_FIELDS } } },
  data: [
    {
      name: 'reports',
      source: 'reply',
      transform: [
        { ...each('latest.hits.hits', 'hit'), index: 'key' },
        ...set({
          report: 'datum.hit._source',
          from: "toDate(datum.report['@timestamp'])",
          to: 'toDate(datum.report.event.end) || datum.from',
        }),
      ],
    },
  ],
  source: 'reports',
  rows: [sortBy({ key: 'ascending' })],
  columns: [
    {
      label: 'Exporter',
      width: 3,
      text: "datum.report.observer && datum.report.observer.ip ? '' + datum.report.observer.ip : '(any)'",
    },
    { label: 'Kind', width: 4, text: `${chosen(KINDS, 'datum.report.event.action')} || datum.report.event.action` },
    { label: 'Reason', width: 4, text: "datum.report.event.reason || '-'" },
    { label: 'Length', width: 2, text: lasting('datum.to - datum.from') },
    { label: 'From (UTC)', width: 4, text: utc('datum.from') },
  ],
  strip: { label: 'The time range, with the report in red', width: 14, data: 'reports', shows: 'bad' },
  empty: 'No possible loss is reported.',
};
