import type { Board, Chart, Metric, Search, Split } from '../model.ts';
import { repeatOffenders } from '../sheets/repeat-offenders.ts';
import {
  actions,
  count,
  FIRST,
  IS_QUOTA,
  IS_THRESHOLD,
  LATEST,
  LIMIT,
  POOL,
  POOL_CAVEAT,
  REFUSAL_COLUMNS,
  REFUSAL_FILTERS,
  SUBSCRIBER,
  subscribers,
} from './parts.ts';

const source = { view: 'failure', query: IS_QUOTA } as const;
const withThresholds = { view: 'failure', query: `${IS_QUOTA} or ${IS_THRESHOLD}` } as const;
const HITS = count('Hits');

const KINDS: Split = {
  label: 'Quota',
  queries: {
    'Session quota': actions('session-quota-exceeded'),
    'Port quota': actions('port-quota-exceeded'),
    'Other quotas': actions('quota-exceeded'),
  },
};

/** In one subscriber's row, each time slot with a hit holds one distinct address. */
const SLOTS: Metric = {
  type: 'sum_bucket',
  field: 'cgnat.subscriber.ip',
  over: { per: 'auto' },
  label: 'Time slots with a hit',
};

function overTime(name: string, title: string, split: Split): Chart {
  return {
    ...source,
    type: 'histogram',
    name,
    title,
    metrics: [count('Hits per minute')],
    splits: [{ per: 'm' }, split],
  };
}

const total: Chart = { ...source, type: 'metric', name: 'total', title: 'How many', metrics: [HITS], splits: [KINDS] };

const who: Chart = {
  ...source,
  type: 'metric',
  name: 'subscribers',
  title: 'How widespread',
  metrics: [subscribers('Subscribers over a quota')],
};

const top: Chart = {
  ...source,
  type: 'table',
  name: 'top',
  title: 'Top offenders (top 100 addresses)',
  metrics: [HITS, SLOTS, LATEST],
  splits: SUBSCRIBER,
};

const pools: Chart = {
  ...source,
  type: 'table',
  name: 'pools',
  title: 'By pool and quota',
  metrics: [HITS, subscribers('Subscribers')],
  splits: [...POOL, 'event.action'],
};

const limits: Chart = {
  ...withThresholds,
  type: 'table',
  name: 'limits',
  title: 'Which quota or threshold, and its setting',
  metrics: [HITS, FIRST, LATEST],
  splits: ['event.action', ...LIMIT],
};

const latest: Search = {
  ...withThresholds,
  type: 'search',
  name: 'latest',
  title: 'Latest quota and threshold events',
  columns: REFUSAL_COLUMNS,
};

export const quotas: Board = {
  name: 'quotas',
  title: 'Quota events',
  description: 'Which subscribers run into session and port quotas, and how often.',
  guide: (_, page) =>
    `**For the cause, ask ${page ? `[the page's Health tab](${page}#health?kind=quotas)` : '`cgnat quotas`'}.** ` +
    '**Many subscribers:** the quota is too low for ordinary use; raise it. **A few, in slot after slot:** suspect ' +
    'malware or peer-to-peer traffic, and click the address in *Top offenders* to see the far ends and ports that it ' +
    'talks to. A time slot is about a fiftieth of the time range. ' +
    POOL_CAVEAT,
  guideHeight: 6,
  from: 'now-24h',
  rows: [
    [7, [32, total], [16, who]],
    [
      13,
      [24, overTime('timeline', 'Session against port quota', KINDS)],
      [24, overTime('timeline-pools', 'Quota hits by pool', 'cgnat.pool.name')],
    ],
    [7, [48, REFUSAL_FILTERS]],
    [17, [27, top], [21, repeatOffenders]],
    [13, [20, pools], [28, limits]],
    [20, [48, latest]],
  ],
};
