import { createWriteStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { pcapOf } from '../../src/trial/simulate/pcap.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../src/values/address/address.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { T0 } from '../support/wire.ts';
import { rendererFor, shippedFor } from './load.ts';

test('where sessions are kept only as packs, Overview counts them and Subscriber search finds their addresses', async () => {
  const home = testCluster();
  const events = [...traffic({ ...DEFAULT_TRAFFIC, count: 3000, rate: 10, start: T0, subscribers: 200 })];
  const sessions = events.filter(({ action }) => /created|deleted/.test(action));
  const [capture, accounts] = ['nat.pcap', 'accounts.csv'].map((name) => join(scratchDir(), name));
  await pipeline(pcapOf(exportMessages(events, { firstAddress: '192.0.2.1' })), createWriteStream(capture));
  const { subscriber } = sessions.find(({ session }) => session.subscriber.type === 'nat64').session;
  const ip = formatAddress(subscriber.address);
  writeFileSync(accounts, `address,account\n${ip},acct7\n`);
  for (const args of [
    ['setup', '--archive', '--documents-for', '0'],
    ['import', '--accounts', accounts, capture],
  ])
    expect(await cgnat(args, { env: home.env })).toMatchObject({ code: 0 });
  expect(await home.count('translation')).toBe(0);

  const objects = shippedFor(home);
  const render = rendererFor(home, { from: T0 - 60_000, to: T0 + 3_600_000 });
  const chart = (name: string, typed?: string) =>
    render.chart(
      objects.find((object) => object.name === name),
      typed,
    );
  const counts = [/./, /created/, /deleted/].map((kind) => events.filter(({ action }) => kind.test(action)).length);
  expect(await chart('overview-totals')).toEqual([counts]);

  const times = sessions.filter(({ session }) => session.subscriber === subscriber).map(({ time }) => time);
  const publicIp = formatAddress(subscriber.publicIp);
  for (const query of [`cgnat.subscriber.ip:"${ip}"`, 'user.name:"acct7"']) {
    const [[address, , first, latest], ...others] = await chart('subscriber-packed-addresses', query);
    expect([address, others]).toEqual([publicIp, []]);
    expect([first <= times[0], latest >= times.at(-1)]).toEqual([true, true]);
    const bars = await chart('subscriber-packed-timeline', query);
    expect(new Set(bars.map(([, used]) => used))).toEqual(new Set([publicIp]));
  }
  const { source } = objects.find(({ name }) => name === 'subscriber');
  expect(await chart('subscriber-packed-addresses', source.query.query)).toEqual([]);
});
