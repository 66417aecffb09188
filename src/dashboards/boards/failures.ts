import type { Board, Chart, Search, Split } from '../model.ts';
import { failureShare } from '../sheets/exporters.ts';
import { poolUse } from '../sheets/pools.ts';
import { BLOCKS_IN_USE, PORTS_IN_USE } from './addresses.ts';
import {
  actions,
  count,
  EXPORTER,
  FIRST,
  IS_FAILURE,
  IS_THRESHOLD,
  LATEST,
  POOL,
  POOL_CAVEAT,
  REFUSAL_COLUMNS,
  REFUSAL_FILTERS,
  SUBSCRIBER,
  subscribers,
} from './parts.ts';

const source = { view: 'failure', query: IS_FAILURE } as const;
const FAILURES = count('Failures');
const HIT = subscribers('Subscribers hit');

function breakdown(name: string, title: string, ...splits: Split[]): Chart {
  return { ...source, type: 'table', name, title, splits, metrics: [FAILURES, HIT] };
}

const total: Chart = { ...source, type: 'metric', name: 'total', title: 'How many', metrics: [FAILURES, HIT] };
const since: Chart = { ...source, type: 'metric', name: 'since', title: 'Since when', metrics: [FIRST, LATEST] };

const timeline: Chart = {
  ...source,
  type: 'histogram',
  name: 'timeline',
  title: 'Failures over time, by pool',
  metrics: [count('Failures per minute')],
  splits: [{ per: 'm' }, 'cgnat.pool.name'],
};

const pools: Chart = {
  ...breakdown('pools', 'One pool, or all of them?', ...POOL),
  metrics: [FAILURES, HIT, FIRST, LATEST],
};

const causes: Chart = {
  type: 'table',
  name: 'causes',
  title: 'What the devices report',
  view: 'failure',
  metrics: [count('Events'), LATEST],
  splits: [
    {
      label: 'Report',
      queries: {
        'Translation failed': actions('translation-failed'),
        'Pool out of addresses': actions('addresses-exhausted'),
        'Address out of ports': actions('ports-exhausted'),
        'Threshold reached (a warning)': IS_THRESHOLD,
      },
    },
  ],
};

const worstHit: Chart = {
  ...breakdown('subscribers', 'Subscribers hit most (top 100 addresses)', ...SUBSCRIBER),
  metrics: [FAILURES, LATEST],
};

const shortOfPorts: Chart = {
  type: 'table',
  name: 'addresses',
  title: 'Public addresses out of ports or near it, where the device names them (F5 does not: see the link above)',
  view: 'failure',
  query: `${IS_FAILURE} or ${IS_THRESHOLD}`,
  metrics: [count('Reports'), FIRST, LATEST],
  splits: ['cgnat.public.ip', 'network.transport', 'event.action'],
};

const latest: Search = {
  type: 'search',
  name: 'latest',
  title: 'Latest failures and threshold warnings',
  view: 'failure',
  query: `${IS_FAILURE} or ${IS_THRESHOLD}`,
  columns: [...REFUSAL_COLUMNS, 'network.transport', 'cgnat.public.ip'],
};

export const failures: Board = {
  name: 'failures',
  title: 'Translation failures',
  description: 'Who could not get a public address or port, since when, and where.',
  guide: (link, page) =>
    `**For the cause, ask ${page ? `[the page's Health tab](${page}#health)` : '`cgnat failures`'}.** ` +
    '**One pool, many subscribers:** see how full it is, below. **Every pool of one exporter:** look at that ' +
    'device. **A few subscribers:** click one to see what it is doing, and look for a full public address among the ' +
    `[ports of the last 2 minutes](${link(PORTS_IN_USE)}) or [a day's port blocks](${link(BLOCKS_IN_USE)}). ` +
    'An *attempt* is a failure or a new session, binding or block, so the share is too high where only blocks are ' +
    `logged. If *First* is at the start of the time range, widen the range. ${POOL_CAVEAT}`,
  guideHeight: 7,
  from: 'now-24h',
  rows: [
    [7, [20, total], [28, since]],
    [9, [48, poolUse]],
    [9, [48, failureShare]],
    [13, [22, timeline], [26, pools]],
    [7, [48, REFUSAL_FILTERS]],
    [
      11,
      [20, breakdown('exporters', 'By exporter', ...EXPORTER)],
      [14, breakdown('protocols', 'By protocol', 'network.transport')],
      [14, breakdown('types', 'By NAT type', 'cgnat.type')],
    ],
    [17, [30, worstHit], [18, causes]],
    [11, [48, shortOfPorts]],
    [20, [48, latest]],
  ],
};
