import { PACK_ACTION } from '../../archive/document.ts';
import { NOT_UNDERSTOOD, OPENING_ACTIONS, TAG_UPDATE } from '../../decode/nat/event.ts';
import type { Board, Chart, Search, Split } from '../model.ts';
import {
  actions,
  count,
  distinct,
  EXPORTER_FILTER,
  FIRST,
  IS_FAILURE,
  IS_QUOTA,
  LATEST,
  MATCHES_NOTHING,
  REFUSAL_COLUMNS,
  SUBSCRIBER,
} from './parts.ts';

// Of the collector stream, only records that are not understood can name a subscriber or a public address.
const source = { view: 'all', query: 'cgnat.subscriber.ip:* or cgnat.public.ip:*' } as const;
const EVENTS = count('Events');
const name = 'subscriber';

const EXAMPLES = {
  Address: 'cgnat.subscriber.ip:"100.64.3.9"',
  'Address in one VRF': 'cgnat.subscriber.ip:"100.64.3.9" and cgnat.subscriber.vrf:1',
  'Range of addresses': 'cgnat.subscriber.ip:"100.64.0.0/24"',
  Account: 'user.name:"account-1234"',
  // A session or binding on that port, a block around it, or a binding of the whole address. Blocks have no protocol.
  'Public address, port and protocol':
    'cgnat.public.ip:"203.0.113.7" and (network.transport:"tcp" or not network.transport:*) and ' +
    '(cgnat.public.port:40123 or (cgnat.public.port_start <= 40123 and cgnat.public.port_end >= 40123) or ' +
    'not (cgnat.public.port:* or cgnat.public.port_start:*))',
};

const matches: Chart = {
  ...source,
  type: 'table',
  name: 'matches',
  title: 'Who matches: each row is a different subscriber or account (top 100 addresses)',
  metrics: [EVENTS, FIRST, LATEST],
  splits: SUBSCRIBER,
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
        'Sessions, bindings and blocks opened': `${actions(...OPENING_ACTIONS)} and not tags:"${TAG_UPDATE}"`,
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
};

// A pack lists all subscribers of its address and minute, so a split by subscriber would show their neighbours too.
const packs = { view: 'archive', query: actions(PACK_ACTION) } as const;
const PACKS = count('Packs');

const packedAddresses: Chart = {
  ...packs,
  type: 'table',
  name: 'packed-addresses',
  title: 'From the archive: public addresses used, to about a minute (top 100)',
  metrics: [PACKS, FIRST, { type: 'max', field: 'event.end', label: 'Latest' }],
  splits: ['cgnat.public.ip'],
};

const packedTimeline: Chart = {
  ...packs,
  type: 'histogram',
  name: 'packed-timeline',
  title: 'From the archive: when each public address was used',
  metrics: [PACKS],
  splits: [{ per: 'auto' }, 'cgnat.public.ip'],
};

// The destination of an inbound session is the public address, not a far end.
const OUTBOUND = 'destination.ip:* and not network.direction:"inbound"';

function farEnds(name: string, title: string, query: string, splits: Split[], more: Chart['metrics']): Chart {
  return { type: 'table', name, title, view: 'translation', query, splits, metrics: [EVENTS, ...more] };
}

const destinations = farEnds(
  'destinations',
  'Far ends talked to (top 50)',
  OUTBOUND,
  ['destination.ip'],
  [distinct('destination.port', 'Ports')],
);
const services = farEnds(
  'services',
  'Ports talked to (top 50)',
  OUTBOUND,
  ['network.transport', 'destination.port'],
  [distinct('destination.ip', 'Far ends')],
);
const callers = farEnds(
  'callers',
  'Far ends that called in (top 50)',
  'network.direction:"inbound"',
  ['source.ip'],
  [],
);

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
    'destination.ip',
    'destination.port',
    'observer.ip',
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
  name,
  title: 'Subscriber search',
  description: "One subscriber's timeline, public addresses, failures and quota hits; or who used a public address.",
  guide: (link) =>
    [
      'Type in the search bar above, or click an example and change its values. `203.0.113.7:40123` and `100.64.0.*` ' +
        'do **not** work, and an empty search reads every translation in the time range. One address in two VRFs is ' +
        'two subscribers: if *Who matches* has several rows, add the VRF.',
      '',
      ...Object.entries(EXAMPLES).map(
        ([label, query]) => `- [${label}](${link({ board: name, query })}): \`${query}\``,
      ),
      '',
      '**Many far ends on one port** (23, 25, 445) suggests malware, **many ports** peer-to-peer traffic. ' +
        '**To name someone, use `cgnat lookup`.** This page shows only what was logged within the time range: a port ' +
        'block may have been allocated long before it, and one with a step skips ports. Sessions that are kept only as ' +
        'packs show only *from the archive*, which cannot tell ports, protocols or one address in two VRFs apart.',
    ].join('\n'),
  guideHeight: 14,
  query: MATCHES_NOTHING,
  rows: [
    [11, [34, matches], [14, totals]],
    [13, [22, timeline], [26, addresses]],
    [13, [22, packedTimeline], [26, packedAddresses]],
    [15, [17, destinations], [18, services], [13, callers]],
    [5, [48, EXPORTER_FILTER]],
    [12, [48, leases]],
    [20, [48, translations]],
    [16, [48, refusals]],
  ],
};
