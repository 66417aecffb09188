import { expect, it } from 'vitest';
import { testCluster } from '../../support/cluster.ts';
import { load } from '../lookup/load.ts';
import { captureOf } from '../lookup/log.ts';
import { natModel } from '../lookup/model.ts';
import { SEEDS, seeds } from '../lookup/promise.ts';
import { accountOrdersOf, exportOf, faultsOf, importAccounts, ordersAtLosses, ordersOf } from './truth.ts';

const ROUNDS = seeds(Math.ceil(SEEDS / 4));

async function loaded(model) {
  const target = testCluster();
  await load(target, captureOf(model.packets));
  return target;
}

async function exportsOf(seed: number, options, count: number) {
  const model = natModel(seed, { apart: true, ...options });
  const target = await loaded(model);
  const results = [];
  for (const order of [...ordersOf(model, seed, count), ...ordersAtLosses(model, 3)])
    results.push({ order, result: await exportOf(target, order) });
  return { model, results };
}

it.each(
  ROUNDS.flatMap((seed) => [
    ['HA pairs', seed, { pairs: true, devices: 5 }],
    ['NATs whose clocks are a little wrong', seed, { clocks: true, devices: 5 }],
  ]),
)('lists every session from the clean logs of %s, mostly with no gap (%i)', async (_, seed, options) => {
  const { model, results } = await exportsOf(4000 + seed, options, 9);
  expect(results.flatMap(({ order, result }) => faultsOf(model, order, result, { whole: true }))).toEqual([]);
  expect(results.filter(({ result }) => result.gaps.length === 0).length).toBeGreaterThan(results.length / 2);
});

it.each(
  ROUNDS.flatMap((seed) => [
    ['single devices', seed, {}],
    ['HA pairs', seed, { pairs: true, devices: 5 }],
  ]),
)("with faults on %s, lists every session or a gap, and none of another's (%i)", async (_, seed, options) => {
  const { model, results } = await exportsOf(5000 + seed, { faults: true, ...options }, 6);
  expect(results.flatMap(({ order, result }) => faultsOf(model, order, result))).toEqual([]);
  expect(results.filter(({ result }) => result.rows.length > 0).length).toBeGreaterThan(results.length / 4);
});

it.each(ROUNDS)('gives an account its own sessions, where addresses are used in several places (%i)', async (seed) => {
  const nats = [
    { logs: 'both', vrfs: [1, 2, 3] },
    { logs: 'blocks', vrfs: [1] },
  ];
  const routers = [
    { nat: 0, vrf: 1, says: ['vrf', 'exporter'] },
    { nat: 1, vrf: 1, says: ['vrf', 'exporter'] },
    { nat: 0, vrf: 2, says: [] },
  ];
  const model = natModel(6000 + seed, { nats, clocks: true });
  const target = await loaded(model);
  await importAccounts(target, model, routers);
  const [faults, sure] = [[], []];
  for (const router of routers) {
    const isMapped = router.says.length > 0;
    for (const { order, wanted } of accountOrdersOf(model, router, 2)) {
      const result = await exportOf(target, order);
      faults.push(...faultsOf(model, order, result, { whole: isMapped, wanted }));
      if (isMapped) sure.push(...result.rows.map((row) => row.account_verdict === 'certain'));
    }
  }
  const everyone = { device: model.devices[0], target: { public: model.devices[0].ip }, from: 1000, to: 1500 };
  faults.push(...faultsOf(model, everyone, await exportOf(target, everyone), { whole: true }));
  expect(faults).toEqual([]);
  expect(sure.filter(Boolean).length).toBeGreaterThan(sure.length / 4);
});
