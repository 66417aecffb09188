import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { expect, test } from 'vitest';
import { Losses } from '../../../src/collect/receive/losses.ts';
import { socketBufferWarning } from '../../../src/collect/receive/socket-buffer.ts';
import { scratchDir } from '../../support/cli.ts';
import { journalMessages, noCluster, spawnCollector, startCollector } from '../../support/collector.ts';
import { device, tcpSender, udpSender } from '../../support/device.ts';

// The cluster is down throughout: receiving does not depend on it.

const hasIPv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

async function start(env = {}) {
  const dir = scratchDir();
  return { dir, collector: await startCollector(dir, { ...(await noCluster()), ...env }) };
}

function certificate(name) {
  const [cert, key] = ['cert', 'key'].map((part) => join(scratchDir(), `${part}.pem`));
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${name}`.split(' ');
  execFileSync('openssl', [...request, '-addext', 'subjectAltName=IP:127.0.0.1', '-out', cert, '-keyout', key], {
    stdio: 'ignore',
  });
  return { paths: { cert, key }, cert: readFileSync(cert), key: readFileSync(key) };
}

test.runIf(hasIPv6)('several listeners take IPv4 and IPv6 at once', async () => {
  const { dir, collector } = await start({ CGNAT_LISTEN: 'udp://127.0.0.1:0,udp://[::1]:0,tcp://[::1]:0' });
  const [first, second, third] = [1, 2, 3].map((domain) => device({ domain }).data());
  await (await udpSender(collector.port('udp://127')))(first);
  await (await udpSender(collector.port('udp://['), '::1'))(second);
  (await tcpSender(collector.port('tcp'), { host: '::1' })).write(third);
  await collector.journalled(3);
  expect(journalMessages(dir).sort((a, b) => a.bytes[15] - b.bytes[15])).toMatchObject([
    { origin: { transport: 'udp', address: '127.0.0.1' }, bytes: first },
    { origin: { transport: 'udp', address: '::1' }, bytes: second },
    { origin: { transport: 'tcp', address: '::1' }, bytes: third },
  ]);
});

test.each([10, 9])(
  'version %i over TCP may be split at any byte, and needs nothing after its last message',
  async (version) => {
    const { collector } = await start();
    const exporter = device({ version });
    const socket = await tcpSender(collector.port('tcp'));
    for (const byte of Buffer.concat([exporter.template(), exporter.data(2), exporter.data(3)])) {
      socket.write(Buffer.of(byte));
      await sleep(1);
    }
    await collector.reaches('events_total', 'session-created', 5);
    expect(await collector.metric('discards_total')).toBe(0);
  },
);

test('a template lasts as long as its connection, and stray bytes cost only themselves', async () => {
  const { collector } = await start();
  const exporter = device();
  const first = await tcpSender(collector.port('tcp'));
  first.end(Buffer.concat([exporter.template(), Buffer.from('stray bytes'), exporter.data(3)]));
  await once(first, 'close');
  await collector.journalled(2);
  (await tcpSender(collector.port('tcp'))).end(exporter.data(4));
  await collector.reaches('discards_total', 'template-missing', 1);
  expect(await collector.metric('events_total')).toBe(3);
  expect(await collector.metric('discards_total', 'bad-framing')).toBe(1);
});

test('the allow-list and the limits on connections refuse, and count', async () => {
  const { dir, collector } = await start({ CGNAT_ALLOW: '127.0.0.0/30', CGNAT_MAX_CONNECTIONS: '2' });
  const connect = (localAddress) => tcpSender(collector.port('tcp'), { localAddress });
  const refused = async (address) => once(await connect(address), 'close');
  await (await udpSender(collector.port(), '127.0.0.9'))(device().template());
  await refused('127.0.0.9');
  const admitted = await connect('127.0.0.1');
  await refused('127.0.0.1');
  await connect('127.0.0.2');
  await refused('127.0.0.3');
  admitted.write(device().data());
  await collector.journalled(1);
  expect(journalMessages(dir).map(({ origin }) => origin.address)).toEqual(['127.0.0.1']);
  expect(await collector.metric('discards_total', 'not-allowed')).toBe(2);
  expect(await collector.metric('discards_total', 'connection-limit')).toBe(2);
  expect(await collector.metric('connections')).toBe(2);
});

test.each([false, true])('TLS, with client certificates required: %s', async (required) => {
  const [server, known, stranger] = ['collector', 'bigip', 'stranger'].map(certificate);
  const { collector } = await start({
    CGNAT_LISTEN: 'tls://127.0.0.1:0',
    CGNAT_LISTEN_CERT_FILE: server.paths.cert,
    CGNAT_LISTEN_KEY_FILE: server.paths.key,
    CGNAT_LISTEN_CA_FILE: required ? known.paths.cert : '',
  });
  const port = collector.port('tls');
  const send = (socket, records) => {
    const exporter = device();
    socket.on('error', () => {}).resume();
    return new Promise((done) =>
      socket.end(Buffer.concat([exporter.template(), exporter.data(records)])).on('close', done),
    );
  };
  await once((await tcpSender(port)).end(), 'close');
  await send(await tcpSender(port), 8);
  for (const [{ cert, key }, records] of [
    [{}, 4],
    [stranger, 2],
    [known, 1],
  ]) {
    await send(connectTls({ host: '127.0.0.1', port, ca: server.cert, cert, key }), records);
  }
  await collector.reaches('events_total', undefined, required ? 1 : 7);
  await collector.journalled(2);
  expect(await collector.metric('events_total')).toBe(required ? 1 : 7);
  expect(await collector.metric('discards_total', 'tls-handshake')).toBe(required ? 3 : 1);
});

test('a TLS listener without a matching certificate and key is a usage error', async () => {
  const env = { ...(await noCluster()), CGNAT_LISTEN: 'tls://127.0.0.1:0' };
  const mismatched = {
    CGNAT_LISTEN_CERT_FILE: certificate('a').paths.cert,
    CGNAT_LISTEN_KEY_FILE: certificate('b').paths.key,
  };
  for (const [files, message] of [
    [{}, /needs --listen-cert-file/],
    [mismatched, /listen_key_file .* cannot be used/],
  ]) {
    const collector = spawnCollector(scratchDir(), { ...env, ...files });
    expect(await collector.exited).toBe(2);
    expect(collector.text()).toMatch(message);
  }
});

test.runIf(process.platform === 'linux')(
  'the socket buffer is read back, and the sysctl named if it is too small',
  async () => {
    const wanted = Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')) + 4096;
    const { collector } = await start({ CGNAT_SOCKET_BUFFER: String(wanted) });
    expect(collector.text()).toContain(`is ${wanted - 4096} bytes instead of ${wanted}`);
    expect(collector.text()).toContain(`sysctl -w net.core.rmem_max=${wanted}`);
    expect(socketBufferWarning(wanted, wanted)).toBeUndefined();
  },
);

test('a flood from many addresses makes few notices, and all of it is counted', () => {
  const losses = new Losses('run', () => {});
  for (let index = 0; index < 10_000; index++)
    losses.add('not-allowed', `10.0.${index >> 8}.${index & 255}`, { messages: 1 });
  const notices = losses.take(Infinity);
  expect(notices).toHaveLength(129);
  expect(notices.reduce((sum, { lost }) => sum + lost.messages, 0)).toBe(10_000);
});
