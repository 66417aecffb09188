import { expect, it } from 'vitest';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';
import { A, block, C, captureOf, datagrams, iso } from '../lookup/log.ts';
import { HOUR } from '../lookup/small-log.ts';
import { busy, configOf, imported, ONE, TWO } from './stated.ts';

it('reads the latest on each topic, however many came before', async () => {
  const { cluster, namespace, refresh } = await imported(busy(0, 60));
  const batch = new BatchBuilder(namespace, 0);
  batch.addStatement({ exporter: { address: TWO }, subject: 'group', value: 'old', time: 1000 });
  for (let day = 1; day < 500; day++)
    batch.addStatement({ exporter: { address: ONE }, subject: 'group', value: `day ${day}`, time: day * 86_400_000 });
  await cluster.bulk(batch.take());
  await refresh();
  const statements = await clusterReader(cluster, namespace).statements();
  expect([ONE, TWO].map((each) => statements.value(each, 'group'))).toEqual(['day 499', 'old']);
});

it.each([
  [
    'its own later numbers',
    (run) => run('import', captureOf(datagrams([block(5 * HOUR, C, 15, { 361: 9000, 362: 9001 })]))),
  ],
  ['a stored setting', (run) => run('exporters', 'store', ...configOf({ address: ONE, dialect: 'juniper' }))],
])('counts records that were not understood, once %s show the dialect', async (_, settle) => {
  const { run, ask, json } = await imported([busy(0, HOUR), block(100, A, 14, { 361: 1024, 362: 2047 })]);
  expect(await ask(500)).toBe('none record-not-understood');
  await settle(run);
  expect(await ask(500)).toMatch(new RegExp(`^(certain|probable) ${A}$`));
  const period = ['--from', iso(0), '--to', iso(HOUR)];
  expect((await json('history', A, ...period)).map(({ event }) => event.action)).toEqual(['port-block-allocated']);
  expect(await json('export', A, ...period)).toHaveLength(1);
});
