import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { certificateIn } from '../../support/certificate.ts';
import { scratchDir } from '../../support/cli.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { device, tcpSender, udpSender } from '../../support/device.ts';
import { hasRadclient, radclient, SAMPLE_REQUESTS } from '../../support/radius.ts';

test('SIGHUP takes up a certificate and allow, and bad settings change nothing', async () => {
  const dir = scratchDir();
  const config = join(dir, 'cgnat.yaml');
  const files = certificateIn(dir, { days: 10 });
  const write = (settings) => writeFileSync(config, stringify({ ...files, ...settings }));
  write({ allow: '127.0.0.1' });
  const CGNAT_LISTEN = 'udp://127.0.0.1:0,tcp://127.0.0.1:0,tls://127.0.0.1:0';
  const env = { ...(await noCluster()), CGNAT_CONFIG: config, CGNAT_LISTEN, CGNAT_ALOW: 'x' };
  const collector = await startCollector(join(dir, 'data'), { ...env, NODE_OPTIONS: '--inspect-port=127.0.0.1:0' });
  const reload = async (outcome) => {
    const seen = collector.logs.length;
    collector.child.kill('SIGHUP');
    await until(() => collector.logs.slice(seen).some(({ msg }) => outcome.test(msg)));
  };
  const daysServed = async () => {
    const socket = connect({ host: '127.0.0.1', port: collector.port('tls'), rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    const { valid_to } = socket.getPeerCertificate();
    socket.destroy();
    return Math.round((Date.parse(valid_to) - Date.now()) / 86_400_000);
  };
  expect(collector.text()).toMatch(/did you mean CGNAT_ALLOW.*listen_cert_file expires on/s);
  for (const signal of ['SIGUSR1', 'SIGUSR2']) collector.child.kill(signal);
  const second = await udpSender(collector.port(), '127.0.0.2');
  await second(device().template());
  await collector.reaches('discards_total', 'not-allowed', 1);

  certificateIn(dir, { days: 90 });
  write({ allow: '127.0.0.0/8', journal_size: '1gb' });
  await reload(/only a restart changes journal_size/);
  await second(device().template());
  await collector.reaches('received_messages_total', '127.0.0.2', 1);
  expect(await daysServed()).toBe(90);
  expect(await collector.metric('certificate_expiry_timestamp_seconds')).toBeGreaterThan(
    Date.now() / 1000 + 89 * 86_400,
  );

  const key = readFileSync(files.listen_key_file);
  write({ allow: 'nonsense' });
  await reload(/old ones stay.*allow/);
  write({ allow: '127.0.0.1' });
  writeFileSync(files.listen_key_file, 'half written');
  await reload(/old ones stay.*listen_key_file/);
  await second(device().template());
  await collector.reaches('received_messages_total', '127.0.0.2', 2);
  expect([await daysServed(), await collector.metric('reload_ok')]).toEqual([90, 0]);

  const connection = await tcpSender(collector.port('tcp'), { localAddress: '127.0.0.2' });
  onTestFinished(() => void connection.destroy());
  connection.write(device().template());
  await collector.reaches('received_messages_total', '127.0.0.2', 3);
  writeFileSync(files.listen_key_file, key);
  await reload(/^reloaded/);
  await until(() => connection.destroyed);
  expect(await collector.metric('reload_ok')).toBe(1);
  expect(collector.text()).not.toContain('Debugger');
});

test.runIf(hasRadclient)("SIGHUP takes up a RADIUS client's new secret", async () => {
  const dir = scratchDir();
  const file = join(dir, 'secret');
  writeFileSync(file, 'the first');
  const env = { CGNAT_LISTEN: 'radius://127.0.0.1:0', CGNAT_RADIUS_SECRET_FILE: file };
  const collector = await startCollector(join(dir, 'data'), { ...(await noCluster()), ...env });
  const answers = (secret) => radclient(collector.port('radius'), SAMPLE_REQUESTS.slice(0, 1), { secret });
  expect(await answers('the first')).toBe(1);
  writeFileSync(file, 'the second');
  collector.child.kill('SIGHUP');
  await until(() => collector.text().includes('reloaded the settings'));
  expect(await answers('the second')).toBe(1);
});
