import { generateKeyPairSync } from 'node:crypto';
import { ACTIONS, NatEvent, NOT_UNDERSTOOD } from '../../src/decode/nat/event.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, coverageId, NO_COUNTS } from '../../src/ecs/coverage.ts';
import { digestOf, LEASE_ACTIONS } from '../../src/ecs/lease.ts';
import { NOTICE_ACTIONS } from '../../src/ecs/notice.ts';
import { streamOf } from '../../src/ecs/streams.ts';
import { usageDocument, usageId } from '../../src/ecs/usage.ts';
import { LANES } from '../../src/seal/items.ts';
import { Chain } from '../../src/seal/seal.ts';
import { parseAddress } from '../../src/values/address/address.ts';

const TIME = Date.UTC(2026, 2, 1, 10, 15, 0, 123);
const observer = { address: '192.0.2.1', name: 'bigip "one"' };

const FULL_USAGE = {
  ...{ exporter: observer, pool: 'north', nat: '192.0.2.1', minute: TIME - 123, key: 'one' },
  ...{ attempts: 9, failed: 2, quotaHits: 1, capacity: 2 ** 33, addressCapacity: 64_512 },
  level: {
    basis: 'measured',
    ports: { tcp: 1, udp: 2, blocks: 512 },
    blocks: 1,
    fullest: [{ ip: '203.0.113.7', kind: 'tcp', ports: 1 }],
  },
};

/** Every member set, to the largest value that the wire can give it. */
const FULL = {
  code: 255,
  start: TIME - 5000,
  end: TIME,
  durationMs: 5000,
  type: 'dslite',
  direction: 'outbound',
  protocol: 6,
  sourceIp: parseAddress('192.0.0.2'),
  sourcePort: 65_535,
  sourceNatIp: parseAddress('203.0.113.7'),
  sourceNatPort: 40_123,
  destinationIp: parseAddress('198.51.100.9'),
  destinationPort: 443,
  destinationNatIp: parseAddress('198.51.100.10'),
  destinationNatPort: 8443,
  subscriberIp: parseAddress('2001:db8::9'),
  subscriberVrf: 2 ** 32 - 1,
  subscriberRealm: 'réalm',
  publicIp: parseAddress('203.0.113.7'),
  publicPort: 40_123,
  publicVrf: 2 ** 32 - 1,
  portStart: 1024,
  portEnd: 65_535,
  portStep: 2,
  poolName: '/Common/pool\n',
  poolId: 2 ** 32 - 1,
  userName: 'account-1',
  tags: ['borrowed-template', 'export-time', 'flow-record'],
};

const FULL_LEASE = {
  ...Object.fromEntries(
    'account key sessionId nas nasName vrfName login callingStation lineId remoteId imsi cause'
      .split(' ')
      .map((member) => [member, `the "${member}"`]),
  ),
  start: TIME - 5000,
  end: TIME,
  lastSeen: TIME - 1000,
  sessionTimeMs: 5000,
  networks: ['100.64.0.1/32', '2001:db8:7::/56'],
  vrf: 2 ** 32 - 1,
  exporters: ['192.0.2.1'],
  skewMs: -(2 ** 40),
  imported: { id: 'one', time: TIME, file: 'detail', sha256: 'ab', line: 2, records: 3, replaces: ['ab', 'cd'] },
};

const FULL_COVERAGE = {
  ...NO_COUNTS,
  exporter: { ...observer, port: 65_535, domain: 2 ** 32 - 1 },
  run: 'one',
  runStart: 'loss',
  start: TIME - 5000,
  end: TIME,
  firstSequence: 2 ** 32 - 1,
  nextSequence: 0,
  longestSessionMs: 2 ** 40,
  skewMs: -(2 ** 40),
  bootTime: TIME - 9000,
  lastRecord: { id: 'one', time: TIME, ip: '203.0.113.7' },
  index: '.ds-one',
  collector: 'one',
};

function eventsOf(action) {
  const problem = action === NOT_UNDERSTOOD && {
    problem: { reason: 'unknown-event', message: 'Unknown.' },
    original: JSON.stringify({ long: 'x'.repeat(40_000) }),
  };
  const limit = streamOf(action) === 'failure' && { limitKind: 'entries-per-user', limit: 2 ** 32 - 1 };
  return [{ ...FULL, ...limit }, {}].map((members) =>
    Object.assign(new NatEvent(), { action, time: TIME }, members, problem),
  );
}

/** A bulk body with each action's fullest and barest document. */
export function everyDocument(namespace: string, { leases = false, coverage = false, seals = false } = {}) {
  const builder = new BatchBuilder(namespace, 1 << 20);
  const message = { origin: { transport: 'udp', address: observer.address, port: 1 }, bytes: Buffer.alloc(16) };
  for (const [offset, event] of [...ACTIONS, NOT_UNDERSTOOD].flatMap(eventsOf).entries()) {
    builder.addEvent(event, { observer, message, offset });
  }
  for (const action of Object.keys(NOTICE_ACTIONS)) {
    const bare = { action, message: 'Something happened.', start: TIME, end: TIME + 1, key: 'bare' };
    const exporter = { ...observer, port: 65_535, domain: 2 ** 32 - 1 };
    const lost = { records: 2 ** 40, messages: 2, bytes: 3 };
    builder.addNotice(bare);
    builder.addNotice({ ...bare, key: 'full', reason: 'why', exporter, lost, skewMs: -(2 ** 40), collector: 'one' });
  }
  for (const action of leases ? Object.keys(LEASE_ACTIONS) : []) {
    const bare = { id: digestOf(action), action, source: 'radius', time: TIME, networks: [] };
    builder.addLease(bare);
    builder.addLease({ ...bare, ...FULL_LEASE, id: digestOf(action, 'full') });
  }
  if (coverage)
    builder.addStatement({
      exporter: { address: '192.0.2.1' },
      subject: 'group',
      value: 'north',
      time: FULL_COVERAGE.start,
    });
  if (coverage) builder.addDocument('collector', coverageId(FULL_COVERAGE), coverageDocument(FULL_COVERAGE, namespace));
  if (coverage) builder.addDocument('collector', usageId(FULL_USAGE), usageDocument(FULL_USAGE, namespace));
  for (const lane of seals ? (['notice', 'lease'] as const) : []) {
    const chain = new Chain(lane, generateKeyPairSync('ed25519').privateKey, namespace);
    const spots = [{ place: 2, low: 1, high: 9 }];
    const item = { lane, spots, lasting: spots, time: TIME, last: TIME, content: '', varying: '' };
    for (const copies of [1, 0])
      for (const { id, document } of chain.seal([{ item, copies }]))
        builder.addDocument(LANES[lane].stream, id, document);
  }
  return builder.take();
}
