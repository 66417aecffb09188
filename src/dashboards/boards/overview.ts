import type { Board, Chart } from '../model.ts';
import { count, distinct, EXPORTER, filters, IS_FAILURE, IS_QUOTA, LATEST, POOL_CAVEAT, subscribers } from './parts.ts';

const view = 'translation';
const EVENTS = count('Events');
const ACTIVE = subscribers('Active subscribers');

const totals: Chart = {
  type: 'metric',
  name: 'totals',
  title: 'Translations',
  view,
  metrics: [EVENTS, ACTIVE, distinct('cgnat.public.ip', 'Public addresses')],
};

const trouble: Chart = {
  type: 'metric',
  name: 'trouble',
  title: 'Refusals',
  view: 'failure',
  metrics: [EVENTS],
  splits: [{ label: 'Kind', queries: { Failures: IS_FAILURE, 'Quota hits': IS_QUOTA } }],
};

const rate: Chart = {
  type: 'histogram',
  name: 'rate',
  title: 'Event rate',
  view,
  metrics: [count('Events per second')],
  splits: [{ per: 's' }, 'event.action'],
};

const active: Chart = {
  type: 'histogram',
  name: 'active',
  title: 'Active subscribers',
  view,
  metrics: [ACTIVE],
  splits: [{ per: 'auto' }],
};

const addresses: Chart = {
  type: 'table',
  name: 'addresses',
  title: 'Subscribers and ports per public address (the 100 busiest)',
  view,
  metrics: [
    EVENTS,
    subscribers('Subscribers'),
    distinct('cgnat.public.port', 'Ports'),
    distinct('cgnat.public.port_start', 'Port blocks'),
  ],
  splits: ['cgnat.public.ip'],
  sort: EVENTS,
};

const types: Chart = {
  type: 'pie',
  name: 'types',
  title: 'Events by NAT type',
  view,
  metrics: [EVENTS],
  splits: ['cgnat.type'],
};

const exporters: Chart = {
  type: 'table',
  name: 'exporters',
  title: 'By exporter',
  view,
  metrics: [EVENTS, ACTIVE, LATEST],
  splits: EXPORTER,
  sort: EVENTS,
};

export const overview: Board = {
  name: 'overview',
  title: 'Overview',
  description: 'Event rate, active subscribers, and how public addresses are shared.',
  guide: () =>
    '**The rate falls away:** see which exporter stopped, below, then Log completeness. **Refusals:** open ' +
    'Translation failures or Quota events. *Active* means with an event in that time, and *Ports* are those seen in ' +
    `the time range, not those held at once. ${POOL_CAVEAT}`,
  guideHeight: 5,
  from: 'now-1h',
  rows: [
    [7, [30, totals], [18, trouble]],
    [13, [28, rate], [20, active]],
    [7, [48, filters(view)]],
    [17, [32, addresses], [16, types]],
    [11, [48, exporters]],
  ],
};
