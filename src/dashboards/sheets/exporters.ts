import { COVERAGE } from '../../ecs/coverage.ts';
import type { Sheet } from '../model.ts';
import {
  IS_COVERAGE,
  isAction,
  measure,
  perExporter,
  RANGE_END,
  RANGE_START,
  REMEMBERED_DAYS,
  since,
  WITH_DAYS_BEFORE,
} from './requests.ts';
import { EACH_EXPORTER, EXPORTER_COLUMNS, lasting, percent, set, sortBy, utc, whole } from './transforms.ts';

const RECENT_MINUTES = 10;
/** Where the failure alert starts to count it as a spike. */
const ALARMING_SHARE = 0.01;
const NO_COVERAGE =
  'No coverage matches. A filter on a pool, NAT type or subscriber hides it, and the first release wrote none.';

const sum = (count: string): object => measure('sum', `cgnat.coverage.${count}`);

/** It reads the days before the range too, so that an exporter keeps its row when it falls silent. */
export const exporterStatus: Sheet = {
  type: 'sheet',
  name: 'exporters',
  title: `By exporter, the longest silent first (all that were heard since ${REMEMBERED_DAYS} days before the range)`,
  stream: 'collector',
  // A collector of release 1 reports silence, but writes no coverage.
  filter: [isAction(COVERAGE, 'exporter-silent'), WITH_DAYS_BEFORE],
  aggs: {
    exporters: perExporter({
      covered: { filter: IS_COVERAGE, aggs: { until: measure('max', 'event.end') } },
      counts: {
        filter: since('@timestamp', RANGE_START),
        aggs: { records: sum('records'), started: sum('started'), failed: sum('failed') },
      },
    }),
  },
  rows: [
    ...EACH_EXPORTER,
    ...set({
      until: 'datum.bucket.covered.until.value',
      // In whole minutes, or the rows of exporters that are logging would change places at each refresh.
      minutes: 'floor(max(0, rangeEnd - datum.until) / 60000)',
    }),
    sortBy({ minutes: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...EXPORTER_COLUMNS,
    { label: 'Covered until (UTC)', width: 4, text: utc('datum.until') },
    {
      label: 'Nothing for',
      width: 3,
      text: `!datum.until ? 'No coverage' : datum.minutes ? ${lasting('rangeEnd - datum.until')} : '-'`,
    },
    { label: 'Events', width: 3, text: whole('datum.bucket.counts.records.value') },
    { label: 'New translations', width: 3, text: whole('datum.bucket.counts.started.value') },
    { label: 'Failures', width: 3, text: whole('datum.bucket.counts.failed.value') },
  ],
  empty: NO_COVERAGE,
};

const COUNTS = { started: sum('started'), deleted: sum('deleted'), failed: sum('failed') };
/** A device that logs only ends, as with flow records, has one for each attempt that succeeded. */
const attempts = (counts: string): string =>
  `(${counts}.started.value || ${counts}.deleted.value) + ${counts}.failed.value`;

/** Both sides of the share are coverage's counts, so a loss or a filter cannot thin out one alone. */
export const failureShare: Sheet = {
  type: 'sheet',
  name: 'share',
  title: 'How bad: failures as a share of attempts, in the periods that coverage spans',
  stream: 'collector',
  filter: [IS_COVERAGE, { range: { '@timestamp': { '%timefilter%': true } } }],
  aggs: {
    exporters: perExporter({
      ...COUNTS,
      last: { filter: since('event.end', { ...RANGE_END, shift: -RECENT_MINUTES, unit: 'minute' }), aggs: COUNTS },
    }),
  },
  rows: [
    ...EACH_EXPORTER,
    ...set({ counts: 'datum.bucket' }),
    ...set({
      attempts: attempts('datum.counts'),
      share: 'datum.counts.failed.value / datum.attempts',
      recent: `datum.counts.last.failed.value / (${attempts('datum.counts.last')})`,
      worst: 'max(datum.share || 0, datum.recent || 0)',
    }),
    sortBy({ worst: 'descending', exporter: 'ascending' }),
  ],
  columns: [
    ...EXPORTER_COLUMNS,
    { label: 'Attempts', width: 3, text: whole('datum.attempts') },
    { label: 'Failures', width: 3, text: whole('datum.counts.failed.value') },
    { label: 'Share', width: 2, text: percent('datum.share') },
    { label: `Share in the last ${RECENT_MINUTES} minutes`, width: 4, text: percent('datum.recent') },
  ],
  alarm: `datum.worst >= ${ALARMING_SHARE}`,
  empty: NO_COVERAGE,
};
