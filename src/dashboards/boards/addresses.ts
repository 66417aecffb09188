import type { Board, Chart, Link, Metric } from '../model.ts';
import { count, distinct, EXPORTER_FILTER, MATCHES_NOTHING, subscribers } from './parts.ts';

const view = 'translation';
/** The id of these panels is from when they stood there. */
const idFrom = 'overview';
const name = 'addresses';
const EVENTS = count('Events');
const SUBSCRIBERS = subscribers('Subscribers');

/** Sessions are many, so their link reads little. Blocks are few, and last for hours. */
export const PORTS_IN_USE: Link = { board: name, query: 'cgnat.public.ip:*', from: 'now-2m' };
export const BLOCKS_IN_USE: Link = { board: name, query: 'event.action:"port-block-allocated"', from: 'now-24h' };

function fullest(metric: Metric): Pick<Chart, 'type' | 'view' | 'metrics' | 'order'> {
  return { type: 'table', view, metrics: [EVENTS, metric, SUBSCRIBERS], order: metric };
}

const ports: Chart = {
  ...fullest(distinct('cgnat.public.port', 'Ports seen, of 64,512')),
  name: 'ports',
  title: 'Nearest to running out of ports, for each protocol (top 100)',
  query: 'cgnat.public.port:*',
  splits: ['network.transport', 'cgnat.public.ip'],
};

const blocks: Chart = {
  ...fullest(distinct('cgnat.public.port_start', 'Different blocks')),
  name: 'blocks',
  title: 'Nearest to running out of port blocks (top 100)',
  query: 'cgnat.public.port_start:*',
  splits: ['cgnat.public.ip'],
};

const active: Chart = {
  type: 'histogram',
  name: 'active',
  idFrom,
  title: 'Active subscribers',
  view,
  metrics: [subscribers('Active subscribers')],
  splits: [{ per: 'auto' }],
};

const busiest: Chart = {
  type: 'table',
  name: 'addresses',
  idFrom,
  title: 'Subscribers and ports per public address (the 100 busiest)',
  view,
  metrics: [
    EVENTS,
    SUBSCRIBERS,
    distinct('cgnat.public.port', 'Ports'),
    distinct('cgnat.public.port_start', 'Port blocks'),
  ],
  splits: ['cgnat.public.ip'],
};

const types: Chart = {
  type: 'pie',
  name: 'types',
  idFrom,
  title: 'Events by NAT type',
  view,
  metrics: [EVENTS],
  splits: ['cgnat.type'],
};

export const addresses: Board = {
  name,
  title: 'Public addresses',
  description: 'Which public addresses are nearest to running out of ports, and how they are shared.',
  guide: (link) =>
    'This page reads every translation in the time range, so it opens empty. Read ' +
    `[the last 2 minutes](${link(PORTS_IN_USE)}) or [a day's port blocks](${link(BLOCKS_IN_USE)}). ` +
    '**One address far above the rest:** click it to see who fills it. **All are high:** add addresses. ' +
    'Ports are those *seen* in the range: a quiet long session is missed, and short ones count though not held at ' +
    'once. Sessions that are kept only as packs do not show.',
  guideHeight: 6,
  query: MATCHES_NOTHING,
  rows: [
    [17, [26, ports], [22, blocks]],
    [5, [48, EXPORTER_FILTER]],
    [13, [32, active], [16, types]],
    [17, [48, busiest]],
  ],
};
