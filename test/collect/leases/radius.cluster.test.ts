import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { replyTo, sign } from '../../../src/decode/radius/packet.ts';
import { leaseRecordOf } from '../../../src/ecs/lease.ts';
import { accounting, requestOf, SIMULATED_NAS } from '../../../src/trial/simulate/accounting.ts';
import { sendAccounting } from '../../../src/trial/simulate/radius-client.ts';
import { DEFAULT_TRAFFIC } from '../../../src/trial/simulate/traffic.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { hasFreeradius, startFreeradius } from '../../support/freeradius.ts';
import {
  fileWith,
  hasRadclient,
  radclient,
  readLeaseFile,
  request,
  SAMPLE_REQUESTS,
  SECRET,
  sample,
} from '../../support/radius.ts';

const RADIUS = { CGNAT_LISTEN: 'udp://127.0.0.1:0,radius://127.0.0.1:0', CGNAT_RADIUS_SECRET: SECRET };
/** The one request that is dated by its arrival is left out. */
const STAMPED = SAMPLE_REQUESTS.slice(0, 16).filter((text) => text.includes('Event-Timestamp ='));
const config = (settings) => ({ CGNAT_CONFIG: fileWith(JSON.stringify(settings), 'cgnat.yaml') });

/** What the records say, whenever and however they came. */
function said(records) {
  const texts = records.map(({ id: _, imported: __, skewMs: ___, ...rest }) =>
    JSON.stringify(
      Object.entries({ ...rest, networks: rest.networks.toSorted() })
        .filter(([, value]) => value !== undefined)
        .sort(),
    ),
  );
  return [...new Set(texts)].sort();
}

async function stored(home, count) {
  await until(async () => (await home.count('account').catch(() => 0)) >= count);
  return (await home.search('account', { size: 10_000 })).hits.hits.map(({ _id, _source }) =>
    leaseRecordOf(_id, _source),
  );
}

async function sampleRecords() {
  return (await readLeaseFile(sample('accounting.pcap'))).records.filter(({ account }) => account !== 'acct-0003');
}

describe.skipIf(!hasRadclient)('from radclient', () => {
  test('the samples give what their capture does, and the secret is kept nowhere', async () => {
    const [home, dataDir] = [testCluster(), scratchDir()];
    const collector = await startCollector(dataDir, { ...home.env, ...RADIUS });
    const port = collector.port('radius');
    expect(await radclient(port, STAMPED)).toBe(15);
    expect(
      await radclient(port, SAMPLE_REQUESTS.slice(16), { secret: 'wrong-secret', flags: ['-r', '1', '-t', '0.3'] }),
    ).toBe(0);
    expect(await radclient(port, ['Message-Authenticator = 0x00'], { type: 'status' })).toBe(1);
    expect(await radclient(port, ['Acct-Status-Type = Failed'])).toBe(1);

    const records = await stored(home, 14);
    expect([records.length, said(records)]).toEqual([14, said(await sampleRecords())]);
    await until(async () => (await home.count('translation')) === 5);
    await collector.reaches('radius_records_skipped_total', 'other-status', 1);
    expect(await collector.metric('radius_requests_total', '127.0.0.1')).toBe(16);
    expect(await collector.metric('radius_discards_total', 'wrong-secret')).toBe(1);
    expect(await collector.metric('lease_records_total', 'lease-started')).toBe(8);
    expect(collector.text()).toMatch(/from 127.0.0.1 was not answered: it is not signed/);
    expect(await home.count('collector')).toBe(0);

    const files = readdirSync(dataDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    const disk = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join();
    expect(disk).toContain('acct-0001');
    expect(disk + JSON.stringify([collector.logs, records])).not.toContain(SECRET);
  });

  test.skipIf(!hasFreeradius).each(['replicate', 'queue'])('FreeRADIUS passes them on by its %s', async (way) => {
    const home = testCluster();
    const secret = 'another secret';
    const collector = await startCollector(scratchDir(), { ...home.env, ...RADIUS, CGNAT_RADIUS_SECRET: secret });
    const server = await startFreeradius(way, { port: collector.port('radius'), secret });
    expect(await radclient(server.port, STAMPED)).toBe(15);
    const expected = said(await sampleRecords());
    expect(said(await stored(home, 14))).toEqual(expected);
    expect(said((await readLeaseFile(server.detail)).records)).toEqual(expected);
  });
});

test('only a sound request of a known client is answered, and a retransmission is stored once', async () => {
  const radius_clients = [{ address: '127.0.0.1', secret: 'its own' }, { address: '127.0.0.2/31' }];
  const collector = await startCollector(scratchDir(), {
    ...(await noCluster()),
    ...RADIUS,
    ...config({ radius_clients }),
  });
  const replies = [];
  const send = async (from, bytes) => {
    const socket = createSocket('udp4').on('message', (reply) => replies.push(reply));
    onTestFinished(() => void socket.close());
    await once(socket.bind(0, from), 'listening');
    socket.send(bytes, collector.port('radius'), '127.0.0.1');
  };
  const { attributes } = request('start', 0, 'alice');
  const signed = (secret, bytes = requestOf(attributes, 1)) => sign(bytes, Buffer.from(secret));
  await send('127.0.0.9', signed(SECRET));
  await send('127.0.0.1', signed(SECRET));
  await send('127.0.0.1', signed('its own').subarray(0, 30));
  await send('127.0.0.1', signed('its own', requestOf([...attributes, ['Framed-IP-Address', '::1']], 1)));
  await send('127.0.0.1', signed('its own', requestOf(attributes, 1).fill(1, 0, 1)));
  await send('127.0.0.2', signed(SECRET));
  await until(() => replies.length === 1);
  await send('127.0.0.2', signed(SECRET));
  await until(() => replies.length === 2);
  const counts = ['unknown-client', 'wrong-secret', 'damaged', 'not-accounting'].map((reason) =>
    collector.metric('radius_discards_total', reason),
  );
  expect(await Promise.all(counts)).toEqual([1, 1, 2, 1]);
  expect([await collector.metric('radius_requests_total'), await collector.metric('radius_repeats_total')]).toEqual([
    1, 1,
  ]);
  expect(replies).toEqual(Array(2).fill(replyTo(signed(SECRET), Buffer.from(SECRET))));
});

test('a full journal answers nothing, and all that was answered survives kill -9', async () => {
  const [home, dataDir] = [testCluster(), scratchDir()];
  const answered = new Set();
  async function sendUntil(env, subscribers, enough) {
    const collector = await startCollector(dataDir, { ...(await noCluster()), ...RADIUS, ...env });
    const stop = new AbortController();
    const sending = sendAccounting(
      accounting({ ...DEFAULT_TRAFFIC, subscribers: 100_000, start: Date.now() - subscribers }),
      { host: '127.0.0.1', port: collector.port('radius') },
      {
        secret: SECRET,
        dueAt: () => 0,
        signal: stop.signal,
        answered: ({ attributes }) => {
          answered.add(Object.fromEntries(attributes)['Acct-Session-Id']);
          // In the very turn in which a reply is seen.
          if (answered.size === enough) collector.child.kill('SIGKILL');
        },
      },
    );
    await (enough ? collector.exited : collector.reaches('radius_discards_total', 'journal-full', 1));
    await collector.kill();
    stop.abort();
    await sending;
  }
  await sendUntil({ CGNAT_JOURNAL_SIZE: '64kb' }, 0);
  expect(answered.size).toBeLessThan(600);
  await sendUntil({}, 600_000, 2000);

  // With no RADIUS listener now, the journal's requests still get their stream.
  await startCollector(dataDir, home.env);
  const missing = async () => {
    const kept = new Set((await stored(home, answered.size)).map(({ sessionId }) => sessionId));
    return [...answered].filter((id) => !kept.has(id));
  };
  await expect.poll(missing, { timeout: 60_000 }).toEqual([]);
  expect((await home.request('GET', `/_data_stream/${home.stream('account')}`)).data_streams).toHaveLength(1);
});

test('live leases fill user.name, though the accounts file is missing; doctor sees the router', async () => {
  const home = testCluster();
  const env = { ...home.env, ...RADIUS, ...config({ radius_nas: SIMULATED_NAS }) };
  const collector = await startCollector(scratchDir(), { ...env, CGNAT_ACCOUNTS: join(scratchDir(), 'absent.csv') });
  const simulate = (...to) =>
    cgnat(['simulate', '--subscribers', '30', '--count', '100', '--start', new Date(start).toISOString(), ...to], {
      env,
    });
  const start = Date.now() - 1000;
  expect(await simulate('--radius', `radius://127.0.0.1:${collector.port('radius')}`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('60 accounting requests'),
  });
  await simulate('--to', `udp://127.0.0.1:${collector.port()}`);
  const records = await stored(home, 60);
  await until(async () => (await home.count('translation')) + (await home.count('failure')) === 100);
  const names = new Map(
    records.map(({ networks, vrf, account }) => [`${networks[0].replace(/\/32|::\/64/, '')} ${vrf}`, account]),
  );
  const documents = await home.documents('translation');
  const lineOf = ({ ip, vrf }) => `${ip.split(':').slice(0, 4).join(':').replace(/:0?$/, '')} ${vrf}`;
  expect(documents.map(({ user }) => user?.name)).toEqual(
    documents.map(({ cgnat }) => names.get(lineOf(cgnat.subscriber)) ?? 'a lease'),
  );
  expect([await collector.metric('accounts_file_ok'), collector.text()]).toEqual([
    0,
    expect.stringContaining('cannot read the accounts file'),
  ]);

  const { stdout } = await cgnat(['doctor'], { env });
  expect(stdout).toMatch(/ok +leases +the last RADIUS record of 192.0.2.10/);
  expect(stdout).toContain('a RADIUS secret has under 16 characters');
});

test('a listener with no secret is refused', async () => {
  const result = await cgnat(
    ['collect', '--listen', 'radius://127.0.0.1:0', '--data-dir', scratchDir(), '--metrics', 'off'],
    { env: await noCluster() },
  );
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('CGNAT_RADIUS_SECRET') });
});
