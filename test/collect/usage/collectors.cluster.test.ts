import { expect, test } from 'vitest';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startCollector, until } from '../../support/collector.ts';
import { udpSender } from '../../support/device.ts';
import { heldAt, incident, POOL } from '../../support/incidents.ts';

test('two collectors, of which one is killed, add up to the pool in the cluster and in their metrics', async () => {
  const home = testCluster();
  const start = Math.floor(Date.now() / 60_000) * 60_000 - 600_000;
  const simulated = incident('exhausted', { start, rate: 2, count: 850 });
  const env = { ...home.env, CGNAT_CONFIG: simulated.write(scratchDir()).config };
  const folders = [scratchDir(), scratchDir()];
  const collectors = await Promise.all(folders.map((folder) => startCollector(folder, env)));
  const sent = [0, 0];
  const senders = await Promise.all(collectors.map((each) => udpSender(each.port())));
  async function send(from, to) {
    for (const { origin, bytes, receivedAt } of simulated.messages) {
      const at = origin.port % 2;
      if (receivedAt < from || receivedAt >= to) continue;
      await senders[at](bytes);
      if (++sent[at] % 100 === 0) await collectors[at].reaches('received_messages_total', undefined, sent[at]);
    }
  }

  await send(start, start + 330_000);
  await collectors[0].journalled(sent[0]);
  const listen = `udp://127.0.0.1:${collectors[0].port()}`;
  await collectors[0].kill();
  [collectors[0], sent[0]] = [await startCollector(folders[0], { ...env, CGNAT_LISTEN: listen }), 0];
  await send(start + 330_000, Infinity);

  const [from, to] = [start, start + 419_999].map((time) => new Date(time).toISOString());
  const ask = async (command) =>
    JSON.parse((await cgnat([command, '--from', from, '--to', to, '--json'], { env: home.env })).stdout);
  await until(async () => (await home.count('collector', { term: { 'event.action': 'pool-usage' } })) >= 14);
  const [{ latest, failed }] = (await ask('pools')).pools;
  const [pool] = (await ask('failures')).pools;
  expect(Math.abs(latest.in_use - heldAt(simulated.events, start + 420_000))).toBeLessThan(30);
  expect([pool.name, pool.cause, Math.abs(failed - pool.count) < 10]).toEqual([POOL, 'exhausted', true]);
  const [first, second] = await Promise.all(collectors.map((each) => each.metric('pool_ports_in_use', 'tcp')));
  expect(Math.abs(first + second - latest.in_use)).toBeLessThan(30);
  expect(await collectors[1].metric('refusals_total', POOL)).toBeGreaterThan(100);
});
