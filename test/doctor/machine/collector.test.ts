import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { settingsSchema } from '../../../src/config/schema.ts';
import { checkNotices } from '../../../src/doctor/losses.ts';
import { checkCertificates } from '../../../src/doctor/machine/certificates.ts';
import { checkCollector } from '../../../src/doctor/machine/collector.ts';
import { certificateIn } from '../../support/certificate.ts';
import { scratchDir } from '../../support/cli.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { device, udpSender } from '../../support/device.ts';

const found = async (check, settings) =>
  (await check(settingsSchema.parse({ listen: 'udp://127.0.0.1:0', ...settings })))
    .map(({ level, text }) => `${level}: ${text}`)
    .join('\n');

test('a running collector is asked, with no metrics port and no cluster, and a dead one is missed', async () => {
  const dir = scratchDir();
  const files = certificateIn(dir, { days: 60 });
  const settings = { ...files, data_dir: join(dir, 'data'), listen: 'udp://127.0.0.1:0,tls://127.0.0.1:0' };
  expect(await found(checkCollector, settings)).toMatch(/^warning: no collector is running/);
  const collector = await startCollector(settings.data_dir, {
    ...(await noCluster()),
    ...Object.fromEntries(Object.entries(settings).map(([key, value]) => [`CGNAT_${key.toUpperCase()}`, value])),
    CGNAT_METRICS: 'off',
    CGNAT_ALLOW: '127.0.0.1',
    CGNAT_JOURNAL_SIZE: '64kb',
  });
  const finds = (check, pattern) => until(async () => pattern.test(await found(check, settings)));
  await finds(checkCollector, /^ok: process \d+ is receiving\nproblem: .*cannot deliver.*ECONNREFUSED/);

  await (await udpSender(collector.port(), '127.0.0.7'))(device().template());
  await finds(checkNotices, /^problem: data-discarded \(not-allowed\) from 127.0.0.7, .*allow setting/);

  certificateIn(dir, { days: 90 });
  expect(await found(checkCertificates, settings)).toMatch(/^ok: .*\nwarning: .*earlier certificate.*SIGHUP/);

  const [exporter, send] = [device(), await udpSender(collector.port())];
  await send(exporter.template(), ...Array.from({ length: 150 }, () => exporter.data()));
  await finds(checkCollector, /problem: the journal is full/);

  await collector.kill();
  expect(await found(checkCollector, settings)).toMatch(/^problem: .* is not running: it ended without warning/);
});

test.runIf(process.platform === 'linux')(
  'a port that is taken is named, for that transport and address only',
  async () => {
    const [udp, tcp] = [createSocket('udp4').bind(0, '127.0.0.1'), createServer().listen(0, '127.0.0.1')];
    await Promise.all([once(udp, 'listening'), once(tcp, 'listening')]);
    onTestFinished(() => void [udp.close(), tcp.close()]);
    const [udpPort, tcpPort] = [udp.address().port, tcp.address().port];
    const problems = async (settings) =>
      (await found(checkCollector, { data_dir: scratchDir(), ...settings })).match(/^problem: .*/gm) ?? [];
    const taken = [expect.stringContaining('the port is in use')];
    expect(await problems({ listen: `udp://127.0.0.1:${udpPort}` })).toEqual(taken);
    expect(await problems({ listen: `radius://0.0.0.0:${udpPort}` })).toEqual(taken);
    expect(await problems({ metrics: `127.0.0.1:${tcpPort}` })).toEqual(taken);
    expect(await problems({ listen: `udp://127.0.0.201:${udpPort},tcp://127.0.0.201:${tcpPort}` })).toEqual([]);
  },
);

test.each([
  [0, /^ok: listen_cert_file is valid until/],
  [40, /^warning: .* expires on/],
  [61, /^problem: .* expired on/],
  [-2, /^problem: .* not valid before .*clock/],
])('a certificate of 60 days, %i days on', async (days, expected) => {
  const dir = scratchDir();
  const settings = { ...certificateIn(dir, { days: 60 }), data_dir: dir, listen: 'tls://127.0.0.1:0' };
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000 + 1000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await found(checkCertificates, settings)).toMatch(expected);
});
