import { describe, expect, it } from 'vitest';
import { answersFromFile, captureOf } from './log.ts';
import { natModel } from './model.ts';
import { accountsDetail, accountsTable } from './model-accounts.ts';
import { certainAccounts, expectPromiseKept, judged, SEEDS, seeds } from './promise.ts';

// Every VRF of every NAT uses the same three inside addresses. `vrfs` has each NAT's, and only `routers` send accounting.

const LOGS = ['both', 'blocks', 'startless', 'deletes', 'creates'];
const router = (nat, vrf, ...says) => ({ nat, vrf, says });

/** Each lease can be meant for one place only. */
const CLEAR = [
  { name: 'one VRF, and leases that name none', vrfs: [[1]], routers: [router(0, 1)] },
  { name: 'an HA pair, and leases that name no VRF', vrfs: [[1]], routers: [router(0, 1)], pairs: true },
  {
    name: 'three VRFs, and leases that name two',
    vrfs: [[1, 2, 3]],
    routers: [router(0, 1, 'vrf'), router(0, 2, 'vrf')],
  },
  { name: 'two NATs, and leases that name the VRF of one', vrfs: [[1], [2]], routers: [router(0, 1, 'vrf')] },
  { name: 'two NATs, and leases that name one', vrfs: [[1], [1]], routers: [router(0, 1, 'vrf', 'exporter')] },
];

const UNCLEAR = [
  { name: 'two VRFs, and leases of one that name none', vrfs: [[1, 2]], routers: [router(0, 1)] },
  { name: 'two VRFs, and leases of both that name none', vrfs: [[1, 2]], routers: [router(0, 1), router(0, 2)] },
  {
    name: 'three VRFs, and leases of two, of which one is named',
    vrfs: [[1, 2, 3]],
    routers: [router(0, 1, 'vrf'), router(0, 2)],
  },
  { name: 'two NATs with a VRF each, and leases of one that name none', vrfs: [[1], [2]], routers: [router(0, 1)] },
  { name: 'two NATs with the same VRF, and leases of one that name none', vrfs: [[1], [1]], routers: [router(0, 1)] },
  {
    name: 'two NATs with the same VRF, and leases of one that name the VRF alone',
    vrfs: [[1], [1]],
    routers: [router(0, 1, 'vrf')],
  },
];

const SOURCES = {
  'a table': accountsTable,
  RADIUS: accountsDetail,
  'RADIUS with losses and wrong clocks': (model, routers, seed) =>
    accountsDetail(model, routers, { faults: true, seed }),
};

const sourcesFor = ({ routers }) =>
  Object.keys(SOURCES).filter((name) => name !== 'a table' || routers.every(({ says }) => !says.includes('exporter')));

async function ask(seed, { vrfs, routers, pairs }, source, kinds) {
  const nats = vrfs.map((own, index) => ({ vrfs: own, logs: kinds[(seed + index) % kinds.length] }));
  const model = natModel(seed, { nats, pairs, clocks: source.includes('clocks') });
  const questions = model.questions(200);
  const settings = SOURCES[source](model, routers, seed);
  const results = judged(questions, await answersFromFile(captureOf(model.packets), questions, settings));
  const isReported = ({ device, holders }) =>
    routers.some(({ nat, vrf }) => device === model.devices[nat] && holders[0].endsWith(` ${vrf}`));
  return { results, reported: results.filter((result) => result.midSession && isReported(result)) };
}

const runs = (networks, first) =>
  seeds(Math.ceil(SEEDS / 4))
    .flatMap(() => networks.flatMap((network) => sourcesFor(network).map((source) => [network.name, source, network])))
    .map(([name, source, network], index) => [name, source, first + index, network]);

describe('an account that is certain is the true one', () => {
  it.each(runs(CLEAR, 10_000))('with %s, from %s, and most are certain (%i)', async (_, source, seed, network) => {
    const { results, reported } = await ask(seed, network, source, LOGS.slice(0, -1));
    expectPromiseKept(results);
    expect(reported.length).toBeGreaterThan(5);
    const sure = reported.filter((result) => certainAccounts(result).length > 0);
    expect(sure.length / reported.length).toBeGreaterThanOrEqual(source.includes('losses') ? 0.2 : 0.9);
  });

  it.each(runs(UNCLEAR, 20_000))('with %s, from %s (%i)', async (_, source, seed, network) => {
    const { results, reported } = await ask(seed, network, source, LOGS);
    expectPromiseKept(results);
    expect(
      reported.some(({ namedAccounts }) => namedAccounts[0]?.verdict !== undefined),
      'the leases were joined',
    ).toBe(true);
  });
});
