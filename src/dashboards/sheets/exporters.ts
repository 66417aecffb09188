import type { Sheet } from '../model.ts';
import { DUTY, perUnitOnDuty, standingBy, sum } from './duty.ts';
import { perUnit, UNIT_COLUMNS, UNITS, withUnits } from './nats.ts';
import { FOREVER } from './periods.ts';
import { allOf, IS_COVERAGE, MISSED_DAYS, RANGE_END, RANGE_START, since } from './requests.ts';
import { joined, keep, lasting, set, sortBy, utc, whole } from './transforms.ts';

/** Coverage is normally under a minute behind. */
const OVERDUE_MS = 180_000;
const RECENT_MINUTES = 10;
/** Where the failure alert starts to count it as a spike. */
const ALARMING_SHARE = 0.01;
const NO_COVERAGE =
  'No coverage matches. A filter on a pool, NAT type or subscriber hides it, and the first release wrote none.';

/** It reads the days before the range too, so that an exporter keeps its row when it falls silent. */
export const exporterStatus: Sheet = {
  type: 'sheet',
  name: 'exporters',
  title: `By exporter, the longest silent first (all that were heard since ${MISSED_DAYS} days before the range)`,
  stream: 'collector',
  filter: withUnits(),
  aggs: {
    exporters: perUnitOnDuty({
      counts: {
        filter: since('@timestamp', RANGE_START),
        aggs: { records: sum('records'), started: sum('started'), failed: sum('failed') },
      },
    }),
  },
  data: [
    ...DUTY,
    {
      name: 'standbys',
      source: 'resting',
      transform: [keep(`datum.to == ${FOREVER}`), ...standingBy('spells'), keep(`datum.to > rangeEnd - ${OVERDUE_MS}`)],
    },
  ],
  source: 'roles',
  rows: [
    joined('standbys', 'exporter', 'standby'),
    ...set({
      excuse: "datum.retired <= rangeEnd ? 'Retired' : datum.isRouter ? 'No NAT' : datum.standby ? 'Standby' : ''",
      behind: 'rangeEnd - (datum.until || 0)',
      overdue: `!datum.excuse && datum.behind > ${OVERDUE_MS} ? datum.behind : 0`,
    }),
    sortBy({ overdue: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...UNIT_COLUMNS,
    {
      label: 'State',
      width: 4,
      text: `datum.excuse ? datum.excuse : !datum.until ? 'No coverage' : datum.overdue ? 'Nothing for ' + ${lasting('datum.behind')} : 'Logging'`,
    },
    { label: 'Covered until (UTC)', width: 4, text: utc('datum.until') },
    { label: 'Events', width: 3, text: whole('datum.covered.counts.records.value') },
    { label: 'New translations', width: 3, text: whole('datum.covered.counts.started.value') },
    { label: 'Failures', width: 3, text: whole('datum.covered.counts.failed.value') },
  ],
  alarm: 'datum.overdue > 0',
  empty: NO_COVERAGE,
};

const COUNTS = { started: sum('started'), deleted: sum('deleted'), failed: sum('failed') };
/** A device that logs only ends, as with flow records, has one for each attempt that succeeded. */
const attempts = (counts: string): string =>
  `(${counts}.started.value || ${counts}.deleted.value) + ${counts}.failed.value`;
const share = (value: string): string => `isFinite(${value}) ? format(${value}, '.2%') : '-'`;

/** Both sides of the share are coverage's counts, so a loss or a filter cannot thin out one alone. */
export const failureShare: Sheet = {
  type: 'sheet',
  name: 'share',
  title: 'How bad: failures as a share of attempts, in the periods that coverage spans',
  stream: 'collector',
  filter: withUnits(),
  aggs: {
    exporters: perUnit({
      counts: {
        filter: allOf(IS_COVERAGE, since('@timestamp', RANGE_START)),
        aggs: {
          ...COUNTS,
          last: { filter: since('event.end', { ...RANGE_END, shift: -RECENT_MINUTES, unit: 'minute' }), aggs: COUNTS },
        },
      },
    }),
  },
  data: UNITS,
  source: 'units',
  rows: [
    ...set({ counts: 'datum.bucket.recent.counts' }),
    keep('datum.counts.doc_count'),
    ...set({
      attempts: attempts('datum.counts'),
      share: 'datum.counts.failed.value / datum.attempts',
      recent: `datum.counts.last.failed.value / (${attempts('datum.counts.last')})`,
      worst: 'max(datum.share || 0, datum.recent || 0)',
    }),
    sortBy({ worst: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...UNIT_COLUMNS,
    { label: 'Attempts', width: 3, text: whole('datum.attempts') },
    { label: 'Failures', width: 3, text: whole('datum.counts.failed.value') },
    { label: 'Share', width: 2, text: share('datum.share') },
    { label: `Share in the last ${RECENT_MINUTES} minutes`, width: 4, text: share('datum.recent') },
  ],
  alarm: `datum.worst >= ${ALARMING_SHARE}`,
  empty: NO_COVERAGE,
};
