import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../src/values/address/address.ts';
import { dataSet, message, T0, templateSet } from '../support/wire.ts';

// What the devices send, beside the truth about it as flat "facts" that owe nothing to the decoder.

export const RANGE = { from: T0 - 60_000, to: T0 + 3_600_000 };
export const EXPORTER_NAMES = { '192.0.2.1': 'f5-north' };
export const AWKWARD_ACCOUNT = `o'neil") or *:* <b>!`;

const PROTOCOLS = { 1: 'icmp', 6: 'tcp', 17: 'udp' };
const RFC_8158_EXPORTER = '192.0.2.50';

function simulated(seed: number, count: number, exporters: number, version: 9 | 10, firstAddress: string) {
  const events = traffic({ ...DEFAULT_TRAFFIC, seed, count, exporters, rate: 10, start: T0, subscribers: 130 });
  return [...exportMessages(events, { version, firstAddress })].map((sent) => ({
    ...sent,
    facts: sent.events.map(({ action, time, session }) => {
      const { subscriber, protocol, publicPort, inbound, remoteIp, remotePort } = session;
      const isSession = /created|deleted/.test(action);
      // A NAT64 subscriber sends to the far end's address inside the NAT's prefix.
      const hex = `64:ff9b::${(remoteIp >>> 16).toString(16)}:${(remoteIp & 0xffff).toString(16)}`;
      const farEnd = subscriber.type === 'nat64' ? hex : formatAddress(remoteIp);
      return {
        action,
        time,
        exporter: sent.origin.address,
        name: EXPORTER_NAMES[sent.origin.address],
        type: subscriber.type,
        ip: formatAddress(subscriber.address),
        vrf: subscriber.vrf,
        protocol: action.includes('quota') ? undefined : PROTOCOLS[protocol],
        pool: isSession || version === 9 ? undefined : subscriber.pool,
        publicIp: isSession ? formatAddress(subscriber.publicIp) : undefined,
        port: isSession ? publicPort : undefined,
        ...(isSession &&
          (inbound ? { caller: formatAddress(remoteIp) } : { farEnd, farPort: remotePort || undefined })),
      };
    }),
  }));
}

const QUOTA_HIT = [
  '230 466 473 8',
  [13, 3, 2000, '100.64.9.2'],
  { action: 'quota-exceeded', ip: '100.64.9.2', limit: 'entries-per-user', value: 2000 },
];

/** RFC 8158's records, none of which has a VRF: elements, values after the time, and the fact. */
const STANDARD = [
  [
    '230 8 225 361 362 371',
    [16, '100.64.9.1', '203.0.113.99', 2048, 2559, AWKWARD_ACCOUNT],
    {
      action: 'port-block-allocated',
      ip: '100.64.9.1',
      publicIp: '203.0.113.99',
      block: 2048,
      account: AWKWARD_ACCOUNT,
    },
  ],
  [
    '230 8 225 361 362 371',
    [16, '100.64.9.2', '203.0.113.99', 2560, 3071, 'acct42'],
    { action: 'port-block-allocated', ip: '100.64.9.2', publicIp: '203.0.113.99', block: 2560, account: 'acct42' },
  ],
  [
    '230 8 225 361 362',
    [17, '100.64.9.2', '203.0.113.99', 2560, 3071],
    { action: 'port-block-released', ip: '100.64.9.2', publicIp: '203.0.113.99', block: 2560 },
  ],
  [
    '230 8 225 58',
    [14, '100.64.9.3', '203.0.113.98', 7],
    { action: 'binding-created', ip: '100.64.9.3', realm: 'vlan 7', publicIp: '203.0.113.98' },
  ],
  QUOTA_HIT,
  QUOTA_HIT,
  ['230 283', [3, 12], { action: 'addresses-exhausted', poolId: 12, type: undefined }],
  [
    '230 225 4',
    [12, '203.0.113.99', 6],
    { action: 'ports-exhausted', publicIp: '203.0.113.99', protocol: 'tcp', type: undefined },
  ],
  [
    '230 467 283 476',
    [18, 1, 12, 90],
    { action: 'threshold-reached', poolId: 12, limit: 'address-pool-high', value: 90, type: undefined },
  ],
  [
    '230 8 225',
    [99, '100.64.9.2', '203.0.113.99'],
    {
      action: 'record-not-understood',
      ip: '100.64.9.2',
      publicIp: '203.0.113.99',
      reason: 'unknown-event',
      possible: true,
    },
  ],
];

function standard() {
  return STANDARD.map(([elements, values, fact], index) => {
    const [time, id, spec] = [T0 + index * 70_000, 256 + index, `323 ${elements}`];
    return {
      origin: { transport: 'udp', address: RFC_8158_EXPORTER, port: 4739 },
      receivedAt: time,
      bytes: message([templateSet(id, spec), dataSet(id, spec, [time, ...values])], { time, sequence: index }),
      facts: [{ time, exporter: RFC_8158_EXPORTER, type: 'nat44', ...fact }],
    };
  });
}

/** What only a live collector can see. */
export const NOTICES = [
  { action: 'collector-outage', start: T0 + 600_000, end: T0 + 660_000 },
  { action: 'collector-outage', start: T0 - 7_200_000, end: T0 - 30_000 },
  { action: 'socket-dropped', start: T0 + 120_000, end: T0 + 121_000, lost: { messages: 1 } },
  { action: 'clock-skewed', start: T0, end: T0, exporter: { address: '192.0.2.2' }, skewMs: -9000 },
  { action: 'clock-skewed', start: T0 + 1000, end: T0 + 1000, exporter: { address: '192.0.2.2' }, skewMs: -7000 },
].map((notice, index) => ({ ...notice, message: 'made by a test', collector: 'collector-1', key: String(index) }));

/** One account's two addresses, another's one, and a router's restart, which is no lease. */
export const LEASES = [
  { action: 'lease-started', account: 'acct42', networks: ['100.64.0.2/32'] },
  { action: 'lease-updated', account: 'acct43', networks: ['100.64.0.3/32'] },
  { action: 'lease-ended', account: 'acct42', networks: ['100.64.0.4/32', '2001:db8:7::/56'] },
  { action: 'accounting-on', networks: [] },
].map((lease, index) => ({
  ...lease,
  id: `lease${index}`,
  key: `session${index}`,
  source: 'radius',
  time: T0 + index * 1000,
}));

/** Two F5s over IPFIX, one over NetFlow v9 and an RFC 8158 device. One message of each protocol is lost on the way. */
export function scenario() {
  const ipfix = simulated(1, 10_000, 2, 10, '192.0.2.1');
  const netflow = simulated(1, 4000, 1, 9, '192.0.2.9');
  const [lostIpfix, lostNetflow] = [ipfix, netflow].map((all) => all.slice(500).find(({ facts }) => facts.length > 1));
  const junk = {
    origin: ipfix[0].origin,
    receivedAt: T0 + 5000,
    bytes: Buffer.from('not a flow record at all'),
    facts: [],
  };
  const messages = [...ipfix, ...netflow, ...standard(), junk]
    .filter((each) => each !== lostIpfix && each !== lostNetflow)
    .sort((a, b) => a.receivedAt - b.receivedAt);
  return {
    messages,
    facts: messages.flatMap(({ facts }) => facts),
    lost: { records: lostIpfix.facts.length, messages: 1 },
  };
}

export function noticeFact({ action, start, end, exporter, reason, lost, skewMs, collector }) {
  const possible = action !== 'clock-skewed' && action !== 'exporter-restarted';
  const from = { exporter: exporter?.address, name: exporter?.name, collector };
  return { action, time: start, start, end, reason, possible, skewMs, ...from, ...lost };
}
