import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { NOTICE_ACTIONS } from '../../ecs/notice.ts';
import type { Board, Chart, Search } from '../model.ts';
import { streamCoverage } from '../sheets/coverage.ts';
import { kinds, lossReports, numberedLosses, verdict } from '../sheets/reports.ts';
import { actions, count, EXPORTER, LATEST } from './parts.ts';

const view = 'collector';
const NOTICES = actions(...Object.keys(NOTICE_ACTIONS), NOT_UNDERSTOOD);
const REPORTS = count('Reports');

const timeline: Chart = {
  type: 'histogram',
  name: 'timeline',
  title: 'When each report begins',
  view,
  query: NOTICES,
  metrics: [REPORTS],
  splits: [{ per: 'auto' }, 'event.action'],
};

const exporters: Chart = {
  type: 'table',
  name: 'exporters',
  title: 'Reports that begin in the time range, per exporter',
  view,
  query: NOTICES,
  metrics: [
    REPORTS,
    { type: 'sum', field: 'cgnat.loss.records', label: 'Records known lost' },
    { type: 'sum', field: 'cgnat.loss.messages', label: 'Messages known lost' },
    { type: 'sum', field: 'cgnat.loss.bytes', label: 'Data known lost' },
    { type: 'min', field: 'event.start', label: 'From' },
    { type: 'max', field: 'event.end', label: 'Until' },
  ],
  splits: [...EXPORTER, 'event.action', 'event.reason'],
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
  title: 'Latest reports that begin in the time range, with what to do',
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
  description: 'What each stream has coverage for, which losses were reported, and whose clock is wrong.',
  guide: (_, page) =>
    `**Is the log complete? Ask ${page ? `[the page's Coverage tab](${page}#coverage)` : '`cgnat coverage`'}.** ` +
    'It knows of HA pairs, retired units and expired indices. This dashboard shows only what the collectors wrote: ' +
    '*coverage*, the periods in which all of a stream arrived, and their reports. A blank may be a gap, or a standby ' +
    'at rest, and the last minute is always still on its way. The list at the bottom gives the remedy for each ' +
    'report; widen the range to read one that began earlier. Do not add the kinds up: a drop or an outage also ' +
    'leaves a sequence gap. Filter only by exporter, which hides the reports that concern *(any)* exporter.',
  guideHeight: 7,
  rows: [
    [6, [22, verdict], [26, numberedLosses]],
    [18, [48, streamCoverage]],
    [12, [48, lossReports]],
    [13, [24, timeline], [24, kinds]],
    // A lost record has no pool, NAT type or VRF, so a filter on those would make any log look complete.
    [5, [48, { type: 'controls', view, fields: ['observer.ip', 'agent.name'] }]],
    [15, [48, exporters]],
    [9, [48, skew]],
    [20, [48, latest]],
  ],
  searches: [notUnderstood],
};
