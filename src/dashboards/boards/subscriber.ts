import { NOT_UNDERSTOOD, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import type { Board, Chart, Search } from '../model.ts';
import {
  actions,
  count,
  distinct,
  FIRST,
  filters,
  IS_FAILURE,
  IS_QUOTA,
  LATEST,
  POOL_CAVEAT,
  REFUSAL_COLUMNS,
  SUBSCRIBER,
} from './parts.ts';

// Of the collector stream, only records that are not understood can name a subscriber or a public address.
const source = { view: 'all', query: 'cgnat.subscriber.ip:* or cgnat.public.ip:*' } as const;
const EVENTS = count('Events');

const EXAMPLES = {
  Address: 'cgnat.subscriber.ip:"100.64.3.9"',
  'Address in one VRF': 'cgnat.subscriber.ip:"100.64.3.9" and cgnat.subscriber.vrf:1',
  Account: 'user.name:"account-1234"',
  // A session or binding on that port, a block around it, or a binding of the whole address.
  'Public address and port':
    'cgnat.public.ip:"203.0.113.7" and (cgnat.public.port:40123 or ' +
    '(cgnat.public.port_start <= 40123 and cgnat.public.port_end >= 40123) or ' +
    'not (cgnat.public.port:* or cgnat.public.port_start:*))',
};

const matches: Chart = {
  ...source,
  type: 'table',
  name: 'matches',
  title: 'Who matches: each row is a different subscriber or account (top 100 addresses)',
  metrics: [EVENTS, FIRST, LATEST],
  splits: SUBSCRIBER,
  sort: EVENTS,
};

const totals: Chart = {
  ...source,
  type: 'table',
  name: 'totals',
  title: 'What happened',
  metrics: [EVENTS],
  splits: [
    {
      label: 'Kind',
      queries: {
        'Sessions, bindings and blocks opened': actions(...OPENING_ACTIONS),
        Failures: IS_FAILURE,
        'Quota hits': IS_QUOTA,
        'Records not understood': actions(NOT_UNDERSTOOD),
      },
    },
  ],
};

const timeline: Chart = {
  ...source,
  type: 'histogram',
  name: 'timeline',
  title: 'Timeline',
  metrics: [count('Events per minute')],
  splits: [{ per: 'm' }, 'event.action'],
};

const addresses: Chart = {
  type: 'table',
  name: 'addresses',
  title: 'Public addresses used (top 100)',
  view: 'translation',
  metrics: [
    EVENTS,
    distinct('cgnat.public.port', 'Ports'),
    distinct('cgnat.public.port_start', 'Port blocks'),
    FIRST,
    LATEST,
  ],
  splits: ['cgnat.public.ip'],
  sort: EVENTS,
};

const translations: Search = {
  type: 'search',
  name: 'translations',
  title: 'Sessions, bindings and port blocks',
  view: 'translation',
  columns: [
    'event.action',
    'cgnat.subscriber.ip',
    'cgnat.subscriber.vrf',
    'user.name',
    'cgnat.public.ip',
    'cgnat.public.port',
    'cgnat.public.port_start',
    'cgnat.public.port_end',
    'cgnat.public.port_step',
    'network.transport',
    'event.duration',
    'tags',
  ],
};

const refusals: Search = {
  type: 'search',
  name: 'refusals',
  title: 'Failures and quota hits',
  view: 'failure',
  columns: REFUSAL_COLUMNS,
};

const leases: Search = {
  type: 'search',
  name: 'leases',
  title: 'Leases: what RADIUS reported, or a file that was imported, in this time range',
  view: 'account',
  query: 'cgnat.lease.network:*',
  columns: [
    'event.action',
    'user.name',
    'cgnat.lease.network',
    'cgnat.subscriber.vrf',
    'event.start',
    'event.end',
    'cgnat.lease.nas',
    'cgnat.lease.session_id',
    'cgnat.lease.calling_station',
    'cgnat.lease.line_id',
    'cgnat.import.file',
  ],
};

export const subscriber: Board = {
  name: 'subscriber',
  title: 'Subscriber search',
  description: "One subscriber's timeline, public addresses, failures and quota hits; or who used a public address.",
  guide: (search) =>
    [
      'Type in the search bar above, or click an example and change its values. One address in two VRFs is two ' +
        'subscribers: if *Who matches* has several rows, choose a VRF.',
      '',
      ...Object.entries(EXAMPLES).map(([label, query]) => `- [${label}](${search(query)}): \`${query}\``),
      '',
      '**To name someone, use `cgnat lookup`.** This page shows only what was logged within the time range: a port ' +
        `block may have been allocated long before it, and one with a step skips ports. ${POOL_CAVEAT}`,
    ].join('\n'),
  guideHeight: 10,
  rows: [
    [11, [34, matches], [14, totals]],
    [13, [22, timeline], [26, addresses]],
    [7, [48, filters('all', 'user.name')]],
    [12, [48, leases]],
    [20, [48, translations]],
    [16, [48, refusals]],
  ],
};
