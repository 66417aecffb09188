import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { cgnat, jsonLines, ROOT, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { loadReleased } from '../support/released.ts';

const FOLDER = join(ROOT, 'test/fixtures/documents-v2');
const at = (seconds) => new Date(Date.UTC(2026, 2, 1, 10, 0, seconds)).toISOString();
const period = (from, to) => ['--from', at(from), '--to', at(to)];

/** As the fixture's README describes them. The first 30 are documents, and the rest are in packs. */
const SESSIONS = Array.from({ length: 60 }, (_, n) => ({
  start: at(20 * n),
  end: at(20 * n + 10),
  subscriber: { ip: `100.64.0.${(n % 3) + 1}`, vrf: 1 },
  account: ['alice', 'bob', 'carol'][n % 3],
  public: { ip: `203.0.113.${(n % 2) + 1}`, port: 2000 + n },
}));
const HOLD_PERIOD = period(300, 900);
const IN_HOLD_PERIOD = SESSIONS.slice(15, 46);
const onAddress = (sessions, ip) => sessions.filter((each) => each.public.ip === ip);

function commands(cluster) {
  const run = async (...args) => {
    const { code, stdout, stderr } = await cgnat(args, { env: cluster.env, cwd: FOLDER });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const json = async (...args) => jsonLines(await run(...args, '--json'));
  return {
    run,
    json,
    exported: async (...args) => jsonLines(await run('export', ...args, '--format', 'ndjson')),
    async lookup(n) {
      const { ip, port } = SESSIONS[n].public;
      return (await json('lookup', `${ip}:${port}`, '--at', at(20 * n + 5)))[0];
    },
  };
}

function certain(n) {
  const { subscriber, account, start, end } = SESSIONS[n];
  return { verdict: 'certain', candidates: [{ subscriber, account, start, end }], gaps: [] };
}

describe("the second release's cluster, before any setup", () => {
  const cluster = testCluster();
  const { json, exported, lookup } = commands(cluster);
  beforeAll(() => loadReleased(cluster, FOLDER, ({ kind }) => kind !== 'hold'));

  test.each([
    ['documents', 12],
    ['a pack', 36],
  ])('answers a lookup from %s', async (_, n) => {
    expect(await lookup(n)).toMatchObject(certain(n));
  });

  test('exports every session, with the account that a detail file, radacct or a table gave', async () => {
    for (const ip of ['203.0.113.1', '203.0.113.2']) {
      expect(await exported('--public', ip, ...period(0, 1200))).toMatchObject(onAddress(SESSIONS, ip));
    }
    expect(await exported('--public', '203.0.113.3', ...period(0, 1200))).toMatchObject([
      { start: at(652), end: at(772), subscriber: { ip: '100.64.0.4' }, public: { port_start: 4096, port_end: 4607 } },
    ]);
  });

  test('finds the lease that a collector received', async () => {
    const day = ['--from', '2026-12-31', '--to', '2026-12-31', '--timezone', 'UTC'];
    const { stdout, stderr } = await cgnat(['history', 'dave', ...day], { env: cluster.env });
    expect(stdout + stderr).toMatch(
      /dave +100\.64\.0\.9 +from 2026-12-31T12:01:48.000Z, until 2026-12-31T12:01:54.000Z/,
    );
  });

  test('has a complete log across both imports, but for the lost message', async () => {
    expect(await json('coverage', ...period(0, 1170))).toMatchObject([
      {
        exporter: '192.0.2.1',
        complete: [
          { start: at(0), end: at(1110) },
          { start: at(1131), end: at(1170) },
        ],
        gaps: [{ action: 'sequence-gap', records: 1 }],
      },
    ]);
  });
});

describe("the second release's holds, once the originals are gone", () => {
  const cluster = testCluster();
  const { json, exported, lookup } = commands(cluster);
  beforeAll(() => loadReleased(cluster, FOLDER, ({ kind }) => kind === 'hold'));

  test('are listed, as due for a top-up that may find the missing message', async () => {
    const both = { from: at(300), to: at(900), state: 'growing' };
    expect(await json('hold', 'list')).toMatchObject([
      { ...both, case: '2026/114', public: '203.0.113.1', until: null, documents: 130 },
      { ...both, case: '2026/115', subscriber: 'bob', until: '2099-01-01T00:00:00.000Z', documents: 85 },
    ]);
  });

  test.each([
    ['documents', 18],
    ['a pack', 36],
  ])('answer for the address from copies of %s', async (_, n) => {
    expect(await lookup(n)).toMatchObject(certain(n));
  });

  test("name the account's subscriber on another address, but not as certain", async () => {
    expect(await lookup(37)).toMatchObject({ verdict: 'probable', candidates: certain(37).candidates });
  });

  test('export all sessions of their targets', async () => {
    const ofBob = IN_HOLD_PERIOD.filter(({ account }) => account === 'bob');
    expect(await exported('bob', ...HOLD_PERIOD)).toMatchObject(ofBob);
    expect(await exported('--public', '203.0.113.1', ...HOLD_PERIOD)).toMatchObject(
      onAddress(IN_HOLD_PERIOD, '203.0.113.1'),
    );
  });
});

test("import, setup and hold release work on the second release's cluster", async () => {
  const cluster = testCluster();
  const { run, json, lookup } = commands(cluster);
  const released = await loadReleased(cluster, FOLDER);
  const dataDir = ['--data-dir', scratchDir()];
  const counts = () => Promise.all(['translation', 'failure', 'archive'].map((kind) => cluster.count(kind)));

  await run('import', ...dataDir, '--dialect', 'f5', 'packs.pcap');
  expect(await counts()).toEqual([62, 1, 2]);

  await run('setup');
  for (const kind of new Set(released.map((each) => each.kind))) {
    const values = released.filter((each) => each.kind === kind).map(({ id }) => id);
    expect(await cluster.count(kind, { ids: { values } }), kind).toBe(values.length);
  }
  expect(await lookup(36)).toMatchObject(certain(36));

  const later = join(scratchDir(), 'later.pcap');
  await run('simulate', '--out', later, '--count', '100', '--start', '2026-04-01T00:00:00Z');
  expect(await run('import', ...dataDir, later)).toMatch(/^Packed \d+ session records/);

  await run('hold', 'release', '--case', '2026/114', '--yes');
  expect(await json('hold', 'list')).toMatchObject([{ case: '2026/115' }]);
  expect(await cluster.count('hold', { term: { 'cgnat.hold.id': '5f2a07748d83' } })).toBe(0);
  expect(await cluster.count('hold', { term: { 'cgnat.hold.id': 'fdde33439f07' } })).toBe(85);
});

test("the second release's evidence verifies", async () => {
  expect(await cgnat(['verify', join(FOLDER, 'lookup.evidence')])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('2026/114'),
  });
});
