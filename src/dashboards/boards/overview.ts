import type { Board, Chart } from '../model.ts';
import { exporterStatus } from '../sheets/exporters.ts';
import { count, counted, EXPORTER_FILTER, IS_COVERAGE, IS_FAILURE, IS_QUOTA } from './parts.ts';

// Coverage has counted the translations already, in a few documents a minute, and is there when only packs are kept.
const source = { view: 'collector', query: IS_COVERAGE } as const;
const COUNTS = [
  counted('started', 'New translations'),
  counted('deleted', 'Ended translations'),
  counted('failures', 'Refusals and warnings'),
];

const totals: Chart = {
  ...source,
  type: 'metric',
  name: 'totals',
  title: 'Events in the periods that coverage spans',
  metrics: [counted('records', 'Events'), ...COUNTS.slice(0, 2)],
};

const trouble: Chart = {
  type: 'metric',
  name: 'trouble',
  title: 'Refusals',
  view: 'failure',
  metrics: [count('Events')],
  splits: [{ label: 'Kind', queries: { Failures: IS_FAILURE, 'Quota hits': IS_QUOTA } }],
};

const rate: Chart = {
  ...source,
  type: 'histogram',
  name: 'rate',
  title: 'Event rate, per minute',
  metrics: COUNTS,
  // Periods begin within moments of each third of a minute, so a bar that began on the minute could get two or four.
  splits: [{ per: 'm', offset: '+5s' }],
};

export const overview: Board = {
  name: 'overview',
  title: 'Overview',
  description: 'Event rate, refusals, and which exporters are logging.',
  guide: () =>
    '**The rate falls away:** see which exporter stopped, below, then Log completeness. A standby or a retired unit is ' +
    'silent too. **Refusals:** open Translation failures or Quota events. The counts are those of *coverage*, so they are up to a minute behind, ' +
    'and leave out records beside a loss and those indexed by the first release.',
  guideHeight: 5,
  from: 'now-1h',
  rows: [
    [7, [30, totals], [18, trouble]],
    [13, [48, rate]],
    [13, [48, exporterStatus]],
    [5, [48, EXPORTER_FILTER]],
  ],
};
