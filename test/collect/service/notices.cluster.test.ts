import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { byAction, device, udpSender } from '../../support/device.ts';

test('notices raised while the cluster is down survive a kill, and each arrives once', async () => {
  const config = join(scratchDir(), 'cgnat.yaml');
  writeFileSync(config, 'allow: 127.0.0.0/31\nexporters:\n  - { address: 127.0.0.1, name: bigip-1 }\n');
  const cluster = testCluster({ exporter_silence: '0' });
  const dir = scratchDir();
  const first = await startCollector(dir, { ...(await noCluster()), CGNAT_CONFIG: config });
  const send = await udpSender(first.port());
  const exporter = device({ version: 9, skew: 600_000 });
  await send(exporter.template(), exporter.data());
  exporter.data();
  await send(exporter.data(), Buffer.from('no message'));
  await (await udpSender(first.port(), '127.0.0.9'))(device().template());
  await first.reaches('discards_total', 'not-allowed', 1);
  await first.journalled(4);
  await first.kill();

  const second = await startCollector(dir, { ...cluster.env, CGNAT_CONFIG: config });
  await second.reaches('documents_total', 'created', 55);
  const notices = await cluster.documents('collector', { exists: { field: 'cgnat.loss.possible' } });
  const named = ({ event }) => [event.action, event.reason].join(' ').trim();
  expect(notices).toHaveLength(5);
  expect(Object.fromEntries(notices.map((notice) => [named(notice), notice]))).toMatchObject({
    'collector-outage crashed': { agent: { name: hostname() } },
    'sequence-gap': { observer: { name: 'bigip-1' }, cgnat: { loss: { messages: 1 } } },
    'clock-skewed': { cgnat: { exporter: { skew_ms: expect.closeTo(600_000, -4) }, loss: { possible: false } } },
    'data-discarded bad-header': { cgnat: { loss: { messages: 1, bytes: 10 } } },
    'data-discarded not-allowed': { cgnat: { loss: { messages: 1 } } },
  });
  expect(await second.metric('exporter_last_seen_timestamp_seconds', '127.0.0.1')).toBeGreaterThan(0);
  expect(await second.metric('exporter_clock_skew_seconds', '127.0.0.1')).toBeCloseTo(600, -1);
});

test('an exporter that falls silent is reported', async () => {
  const cluster = testCluster({ exporter_silence: '1s' });
  const collector = await startCollector(scratchDir(), cluster.env);
  await (await udpSender(collector.port()))(device().template());
  await collector.reaches('documents_total', 'created', 1);
  const began = await until(async () =>
    (await cluster.documents('collector')).find(({ event }) => event.reason === 'began'),
  );
  expect(began.event.action).toBe('exporter-silent');
  expect(Date.parse(began.event.end) - Date.parse(began.event.start)).toBe(1000);
});

test("a pair's settings are stated, reloaded and withdrawn, and its standby is known after a restart", async () => {
  const [dir, config, cluster] = [scratchDir(), join(scratchDir(), 'cgnat.yaml'), testCluster()];
  const configure = (rest) => writeFileSync(config, `exporters:\n  - { address: 127.0.0.0/30, ${rest} }\n`);
  const stated = async (count) => {
    const query = { bool: { filter: [byAction('statement'), { term: { 'observer.ip': '127.0.0.2' } }] } };
    const found = () => cluster.documents('collector', query).catch(() => []);
    await until(async () => (await found()).length >= count);
    const inOrder = (await found()).sort((a, b) => a['@timestamp'].localeCompare(b['@timestamp']));
    return inOrder.map(({ event, cgnat }) => `${event.reason} ${cgnat?.statement?.value}`);
  };
  configure('group: north');
  const first = await startCollector(dir, { ...cluster.env, CGNAT_CONFIG: config });
  const active = device();
  await (await udpSender(first.port()))(active.template(), active.data());
  await (await udpSender(first.port(), '127.0.0.2'))(device().template());
  await stated(1);
  configure('group: north, shares_ports: false');
  first.child.kill('SIGHUP');
  await stated(2);
  await first.stop();

  configure('group: north');
  const second = await startCollector(dir, { ...cluster.env, CGNAT_CONFIG: config });
  expect(await stated(3)).toEqual(['group north', 'shares_ports false', 'shares_ports undefined']);
  expect((await (await second.get('/metrics')).text()).match(/^cgnat_exporter_serving.*/gm)).toEqual([
    'cgnat_exporter_serving{exporter="127.0.0.1",nat="north"} 1',
    'cgnat_exporter_serving{exporter="127.0.0.2",nat="north"} 0',
  ]);
});
