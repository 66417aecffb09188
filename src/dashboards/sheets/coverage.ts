import type { Sheet } from '../model.ts';
import { CONCERNS, GAPS } from './holes.ts';
import { UNIT_COLUMNS } from './nats.ts';
import { KINDS } from './reports.ts';
import { MISSED_DAYS } from './requests.ts';
import { chosen, each, joined, keep, lasting, set, sortBy, summarise, utc, whole } from './transforms.ts';

const CAUSES = {
  'before-log': 'The log begins, or resumes, after this',
  'after-log': 'Not delivered yet, or a stream has stopped',
  'stream-silent': 'One stream is missing while others go on',
  loss: 'Messages were lost or not decoded',
  unknown: 'Not collected or imported',
  'first-message': 'Not collected before the numbering began again',
  restart: 'The exporter restarted',
  'clock-change': "The exporter's clock changed",
  damage: 'Records were discarded, refused or not understood',
  'no-coverage': 'No coverage: any records here are unproven',
  unread: 'Too many gaps to read here; use cgnat coverage',
};

/** Coverage is always a little behind, which is no cause for alarm. */
const PENDING = "datum.why == 'after-log' && datum.to > rangeEnd && datum.ms < 180000";
const empty = `No coverage matches, from ${MISSED_DAYS} days before the range on: nothing is proven complete. Check the filters.`;

export const completePeriods: Sheet = {
  ...GAPS,
  type: 'sheet',
  name: 'coverage',
  title: 'Which periods are complete, for each exporter',
  data: [
    ...GAPS.data,
    {
      name: 'totals',
      source: 'gaps',
      transform: [
        ...set({ alarming: `${PENDING} ? 0 : 1` }),
        summarise(['exporter'], { ms: ['sum', 'ms'], gaps: ['count', null], alarms: ['sum', 'alarming'] }),
      ],
    },
  ],
  source: 'exporters',
  rows: [
    joined('totals', 'exporter', 'total'),
    ...set({ missing: 'datum.total ? datum.total.ms : 0' }),
    sortBy({ missing: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...UNIT_COLUMNS,
    // Rounded down, so that 100% means all of it.
    {
      label: 'Complete',
      width: 2,
      text: "format(floor(10000 * (1 - datum.missing / (rangeEnd + 1 - rangeStart))) / 10000, '.2%')",
    },
    { label: 'Gaps', width: 1, text: whole('datum.total ? datum.total.gaps : 0') },
    { label: 'Missing', width: 2, text: lasting('datum.missing') },
  ],
  strip: { label: 'The time range, with its gaps in red', width: 12, data: 'gaps', key: 'exporter' },
  alarm: 'datum.total && datum.total.alarms',
  empty,
};

export const missingPeriods: Sheet = {
  ...GAPS,
  type: 'sheet',
  name: 'missing',
  title: 'What is missing, and why (the latest first)',
  data: [
    ...GAPS.data,
    {
      name: 'explained',
      source: 'gaps',
      transform: [
        ...set({ reports: "data('reports')" }),
        each('reports', 'report'),
        keep(`${CONCERNS} && datum.report.from < datum.to && datum.report.to > datum.from`),
        ...set({ kind: chosen(KINDS, 'datum.report.action') }),
        summarise(['id', 'kind'], { reports: ['count', null] }),
        summarise(['id'], { kinds: ['values', 'kind'] }),
      ],
    },
  ],
  source: 'gaps',
  rows: [
    joined('explained', 'id', 'reported'),
    ...set({ name: 'datum.owner.name', natName: 'datum.owner.natName' }),
    sortBy({ to: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...UNIT_COLUMNS,
    { label: 'From (UTC)', width: 4, text: utc('datum.from') },
    { label: 'Until (UTC)', width: 4, text: utc('datum.to') },
    { label: 'Length', width: 2, text: lasting('datum.ms') },
    { label: 'Why', width: 8, text: chosen(CAUSES, 'datum.why') },
    { label: 'Reported', width: 6, text: "datum.reported ? join(pluck(datum.reported.kinds, 'kind'), ', ') : '-'" },
  ],
  alarm: `!(${PENDING})`,
  empty: 'No gap in the exporters listed above.',
};
