import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { COVERAGE } from '../../ecs/coverage.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import type { Board, Chart, Metric, Search } from '../model.ts';
import { actions, count, EXPORTER, LATEST } from './parts.ts';

const view = 'collector';
const NOTICES = `not ${actions(COVERAGE)}`;
const REPORTS = count('Reports');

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

// One lost message can be reported twice, as a drop and as the gap that it leaves, so no sum spans two kinds.
const LOST: readonly Metric[] = [
  { type: 'sum', field: 'cgnat.loss.records', label: 'Records known lost' },
  { type: 'sum', field: 'cgnat.loss.messages', label: 'Messages known lost' },
];

const verdict: Chart = {
  type: 'metric',
  name: 'verdict',
  title: 'Is anything missing?',
  view,
  query: 'cgnat.loss.possible:true',
  metrics: [count('Reports of possible loss')],
};

const gaps: Chart = {
  type: 'metric',
  name: 'gaps',
  title: 'Numbered by the exporter and never seen (each exporter numbers records or messages, not both)',
  view,
  query: actions('sequence-gap'),
  metrics: LOST,
};

const timeline: Chart = {
  type: 'histogram',
  name: 'timeline',
  title: 'When',
  view,
  query: NOTICES,
  metrics: [REPORTS],
  splits: [{ per: 'auto' }, 'event.action'],
};

const kinds: Chart = {
  type: 'table',
  name: 'kinds',
  title: 'By kind',
  view,
  metrics: [REPORTS, ...LOST],
  splits: [
    {
      label: 'Kind',
      queries: Object.fromEntries(Object.entries(KINDS).map(([action, label]) => [label, actions(action)])),
    },
  ],
  sort: REPORTS,
};

const exporters: Chart = {
  type: 'table',
  name: 'exporters',
  title: 'Gaps, outages and discards per exporter',
  view,
  query: NOTICES,
  metrics: [
    REPORTS,
    ...LOST,
    { type: 'sum', field: 'cgnat.loss.bytes', label: 'Data known lost' },
    { type: 'min', field: 'event.start', label: 'From' },
    { type: 'max', field: 'event.end', label: 'Until' },
  ],
  splits: [...EXPORTER, 'event.action', 'event.reason'],
  sort: REPORTS,
};

const skew: Chart = {
  type: 'table',
  name: 'skew',
  title: 'Exporters whose clock is wrong (a negative figure is behind)',
  view,
  query: actions('clock-skewed'),
  metrics: [
    REPORTS,
    { type: 'min', field: 'cgnat.exporter.skew_ms', label: 'Ahead by, lowest (ms)' },
    { type: 'max', field: 'cgnat.exporter.skew_ms', label: 'Ahead by, highest (ms)' },
    LATEST,
  ],
  splits: EXPORTER,
};

const latest: Search = {
  type: 'search',
  name: 'latest',
  title: 'Latest reports, with what to do',
  view,
  query: NOTICES,
  columns: ['event.action', 'observer.ip', 'event.end', 'cgnat.loss.records', 'cgnat.loss.messages', 'message'],
};

const notUnderstood: Search = {
  type: 'search',
  name: 'not-understood',
  title: 'Records not understood',
  view,
  query: actions(NOT_UNDERSTOOD),
  columns: ['observer.ip', 'event.code', 'event.reason', 'message', 'event.original'],
};

export const completeness: Board = {
  name: 'completeness',
  title: 'Log completeness',
  description: 'Gaps, outages, discards and clock skew: where the log cannot be relied on.',
  guide: () =>
    '**Any report of possible loss** means that lookups in its window may miss a record; the list at the bottom gives ' +
    'the remedy for each. Do not add the kinds up: a drop or an outage also leaves a gap. A report is dated by its ' +
    'start, so widen the range to see one that began earlier. Choosing an exporter hides the reports that concern ' +
    '*(any)* exporter. A collector that is down reports only once it is back.',
  guideHeight: 6,
  rows: [
    [7, [16, verdict], [32, gaps]],
    [15, [26, timeline], [22, kinds]],
    // A lost record has no pool, NAT type or VRF, so a filter on those would make any log look complete.
    [7, [48, { type: 'controls', view, fields: ['observer.ip', 'agent.name', 'event.action'] }]],
    [15, [48, exporters]],
    [9, [48, skew]],
    [20, [48, latest]],
  ],
  searches: [notUnderstood],
};
