import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cgnat, jsonLines, ROOT, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startCollector, until } from '../../support/collector.ts';
import { subscriberOf } from '../../support/device.ts';

// data-v1 was left by a killed collector of format 1, less its files' spare room. It must never be made again.
// It holds record 0 as a dead letter, 1 and 6 to 9 in the journal, 3 to 5 waiting in the checkpoint, 10 and 11 undecoded.
test('a data directory of format 1 is delivered in full', async () => {
  const cluster = testCluster({ exporter_silence: '0' });
  const dir = scratchDir();
  cpSync(join(ROOT, 'test/collect/service/data-v1'), dir, { recursive: true });
  for (const kind of ['dead-letters', 'undecoded']) {
    const [name] = readdirSync(join(dir, kind));
    const lines = readFileSync(join(dir, kind, name), 'utf8').replaceAll('default', cluster.namespace);
    writeFileSync(join(dir, kind, name.replace('default', cluster.namespace)), lines);
    rmSync(join(dir, kind, name));
  }
  const collector = await startCollector(dir, cluster.env);
  await collector.reaches('events_total', undefined, 8);
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  expect(await cgnat(['replay', '--data-dir', dir], { env: cluster.env })).toMatchObject({ code: 0 });

  const subscribers = (await cluster.documents('translation')).map(({ cgnat }) => cgnat.subscriber.ip);
  expect(subscribers.sort()).toEqual([0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11].map(subscriberOf).sort());
  expect(await collector.metric('notices_total', 'collector-outage')).toBe(1);
  expect(collector.text()).not.toMatch(/damaged|cut short/);
});

test('one with open coverage, waiting data and RADIUS gives the documents that its own release did', async () => {
  const fixture = join(ROOT, 'test/fixtures/data-v1-radius');
  const cluster = testCluster({ exporter_silence: '0' });
  const dir = scratchDir();
  cpSync(join(fixture, 'data'), dir, { recursive: true });
  const collector = await startCollector(dir, {
    ...cluster.env,
    CGNAT_LISTEN: 'udp://127.0.0.1:0,radius://127.0.0.1:0',
    CGNAT_RADIUS_SECRET: 'testing123',
  });
  await collector.reaches('events_total', undefined, 6);
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  expect(await collector.stop()).toBe(0);

  const query = { bool: { must_not: { term: { 'event.action': 'collector-outage' } } } };
  const { hits } = await cluster.search('*', { query, size: 100 });
  const delivered = jsonLines(readFileSync(join(fixture, 'delivered.ndjson'), 'utf8'));
  // The rest names the machine and the namespace.
  const expected = delivered.map(({ _id, '@timestamp': time, event: { action, end }, user, cgnat }) => {
    delete cgnat.coverage?.index;
    return [_id, { '@timestamp': time, event: { action, ...(end && { end }) }, ...(user && { user }), cgnat }];
  });
  expect(Object.fromEntries(hits.hits.map((hit) => [hit._id, hit._source]))).toMatchObject(
    Object.fromEntries(expected),
  );
  expect(hits.hits).toHaveLength(delivered.length);
  expect(collector.text()).not.toMatch(/damaged|cut short|bug/);
});
