import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { auditedHistory } from '../../../src/inquiry/history/history.ts';
import { actionsOf } from '../../../src/inquiry/history/selection.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';
import { archiveCluster } from '../../support/archive.ts';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { request, T0 } from '../../support/radius.ts';
import { loadRequests } from '../accounts/accounting.ts';
import { load } from '../lookup/load.ts';
import { A, alive, B, block, both, captureOf, create, datagrams, iso, ms, PUBLIC, row } from '../lookup/log.ts';

const [SECOND_LINE, NAMELESS, BUSY, TWICE] = ['100.64.1.1', '100.64.1.2', '100.64.1.3', '100.64.1.4'];
const V6 = '2001:db8:7:1::9';
const refusal = (at, who, code) => row(at, { 323: ms(at), 234: 1, 8: who, 230: code, 284: 'north' });
const LOG = [
  alive(-100),
  both(10, 20, A),
  both(30, 40, A, { port: 1025, remote: '198.51.100.2', more: { 11: 25 } }),
  create(50, A, { port: 1026, remote: '192.0.2.77', more: { 11: 25 } }),
  block(55, A, 16, { 361: 4096, 362: 4607 }),
  refusal(60, A, 10),
  refusal(61, A, 11),
  create(70, V6, { port: 3000 }),
  create(80, SECOND_LINE, { port: 3001 }),
  create(90, NAMELESS, { port: 3002 }),
  create(95, TWICE, { port: 3003 }),
  create(96, TWICE, { port: 3004, vrf: 2 }),
  create(700, A, { port: 1027 }),
  create(710, NAMELESS, { port: 3005 }),
  create(800, B, { port: 1028 }),
  alive(5000),
];

const shift = (ms(0) - T0) / 1000;
const session = (user, began, end, address, more, inStopToo = true) => {
  const own = { began: began + shift, 'Framed-IP-Address': address, 'Acct-Session-Id': `${address}-${began}` };
  return [
    request('start', began + shift, user, { ...own, ...more }),
    request('stop', end + shift, user, { ...own, ...(inStopToo && more) }),
  ];
};
const station = (mac) => ({ 'Calling-Station-Id': mac });
const nameless = (mac) => ({ 'User-Name': undefined, ...station(mac) });
const LEASES = [
  session('alice', 0, 600, A, { ...station('0000.5e00.53af'), 'NAS-Port-Id': 'olt7 eth 1/2:33' }),
  session('alice', 750, 900, B, station('00-00-5E-00-53-AF')),
  session('alice', 0, 900, SECOND_LINE, { ...station('00:00:5e:00:53:02'), 'NAS-Port-Id': 'bob' }),
  session('bob', 650, 900, A, { 'NAS-Port-Id': 'olt7 eth 1/2:33', 'ADSL-Agent-Remote-Id': 'LINE-4711' }, false),
  session('-', 0, 600, NAMELESS, nameless('00005e005303')),
  session('-', 650, 900, NAMELESS, nameless('00005e005304')),
  session('-', 0, 900, TWICE, nameless('00005e005305')),
  session('00005E005306', 0, 900, '100.64.1.9', {}),
].flat();

const PERIOD = { from: ms(0), to: ms(1000) };
const FLAGS = ['--from', iso(0), '--to', iso(1000)];

async function historyIn({ cluster, namespace }, subscriber, more = {}) {
  const inquiry = { reader: clusterReader(cluster, namespace), audit: async () => ({ notes: [] }) };
  const times = [];
  const history = await auditedHistory(
    inquiry,
    { subscriber, period: PERIOD, ...more },
    {
      keep() {},
      records: (page) => times.push(...page.map((each) => (Date.parse(each['@timestamp']) - ms(0)) / 1000)),
    },
  );
  return { ...history, times, codes: history.notes.map(({ code }) => code) };
}

const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

const home = testCluster();
const history = (subscriber, more?) => historyIn(home, subscriber, more);
const run = (...args) => cgnat(args, { env: home.env });

beforeAll(async () => {
  await load(home, captureOf(datagrams(LOG), folder));
  await loadRequests(home, LEASES);
});

describe('the summary', () => {
  test('is of the whole period, however little is listed', async () => {
    const { summary, times, next } = await history(A, { limit: 2 });
    expect([times, next]).toEqual([[10, 20], iso(30)]);
    expect(summary).toMatchObject({ records: 9, first: iso(10), last: iso(700), through: undefined });
    const counts = ({ top }) => Object.fromEntries(top.map(({ value, count }) => [value, count]));
    expect(counts(summary.events)).toEqual({
      'session-created': 4,
      'session-deleted': 2,
      'port-block-allocated': 1,
      'translation-failed': 1,
      'session-quota-exceeded': 1,
    });
    expect(counts(summary.far_ports)).toEqual({ 443: 3, 25: 3 });
    expect(counts(summary.far_ends)).toEqual({ '198.51.100.1': 3, '198.51.100.2': 2, '192.0.2.77': 1 });
    expect([counts(summary.public_addresses), counts(summary.pools)]).toEqual([{ [PUBLIC]: 7 }, { north: 2 }]);
  });

  test('opens the output, stays off stdout with --json, and can be had alone', async () => {
    const { stdout } = await run('history', 'alice', ...FLAGS);
    expect(stdout).toMatch(
      /^10 records of alice from .*\n {2}Events +session-created ×5, .*\nLeases:\n.*\nRecords:\n/s,
    );
    expect(jsonLines((await run('history', 'alice', ...FLAGS, '--json')).stdout)).toHaveLength(10);
    const alone = await run('history', 'alice', ...FLAGS, '--summary', '--json', '--kind', 'failures');
    expect(jsonLines(alone.stdout)).toMatchObject([{ summary: { records: 1 }, question: { read_as: 'account' } }]);
  });

  describe('of a busy host', () => {
    const busy = testCluster();
    const TIMES = Array.from({ length: 24_000 }, (_, index) => Math.floor(index / 2) / 20);
    beforeAll(() => {
      const rows = TIMES.map((at, port) => create(at, BUSY, { port: port + 1, more: { 11: at < 590 ? 443 : 25 } }));
      return load(busy, captureOf(datagrams(rows), folder));
    });

    test('comes before records that are too many to keep, each of which is listed once', async () => {
      const { summary, times } = await historyIn(busy, BUSY);
      expect(summary.records).toBe(TIMES.length);
      expect(times).toEqual(TIMES);
    });

    test('says where it ends, if there is no time to read on', async () => {
      const { summary, times, next } = await historyIn(busy, BUSY, { limit: 10, readOnMs: 0 });
      expect([times, next]).toEqual([TIMES.slice(0, 10), iso(TIMES[10])]);
      expect(summary.records).toBe(TIMES.filter((at) => iso(at) <= summary.through).length);
      expect(summary.records).toBeLessThan(TIMES.length);
    });

    test('a search for a rare far end that runs out of time can be taken up again', async () => {
      const found = [];
      let turns = 0;
      for (let from = iso(0); from; turns++) {
        const period = { ...PERIOD, from: Date.parse(from) };
        const { times, next, codes } = await historyIn(busy, BUSY, { period, destination: '25', searchMs: 0 });
        expect(codes.includes('more-records')).toBe(next !== undefined);
        found.push(...times);
        from = next;
      }
      expect(turns).toBeGreaterThan(1);
      expect(found).toEqual(TIMES.filter((at) => at >= 590));
    });
  });
});

const FILTERS = [
  [{ actions: actionsOf(['Failures, quota']) }, [60, 61]],
  [{ actions: actionsOf(['block', 'session-deleted']) }, [20, 40, 55]],
  [{ actions: actionsOf(['translations']) }, [10, 20, 30, 40, 50, 55, 700]],
  [{ destination: '198.51.100.2' }, [30, 40]],
  [{ destination: '198.51.100.0/24' }, [10, 20, 30, 40, 700]],
  [{ destination: '198.51.100.2:443' }, []],
  [{ destination: ':25' }, [30, 40, 50]],
  [{ destination: '25', actions: actionsOf(['session-created']) }, [30, 50]],
];

describe('a filter', () => {
  test.each(FILTERS)('%j leaves %j, in the list and the summary', async (filter, expected) => {
    const { times, summary } = await history(A, filter);
    expect([times, summary.records]).toEqual([expected, expected.length]);
  });

  test('finds the same in packs', async () => {
    const packed = await archiveCluster();
    await packed.run('import', captureOf(datagrams(LOG)));
    expect((await packed.packed()).length).toBeGreaterThan(0);
    for (const [filter, expected] of FILTERS) expect((await historyIn(packed, A, filter)).times).toEqual(expected);
    expect((await historyIn(packed, PUBLIC)).codes).toEqual(['public-address']);
    expect((await historyIn(packed, 'alice')).notes[0].message).toContain('No leases are stored');
  });

  test.each(['198.51.100.1', '[64:ff9b::c633:6401]:443'])(
    "finds a NAT64 client's far end as %s",
    async (destination) => {
      expect((await history(V6, { destination })).times).toEqual([70]);
    },
  );

  test('says what it could not judge, and that it left nothing', async () => {
    const { notes } = await history(A, { destination: '203.0.113.200' });
    expect(notes).toMatchObject([
      { code: 'filtered-out' },
      { code: 'no-far-end', message: expect.stringMatching(/: 3\.$/) },
    ]);
  });

  test.each([
    ['--kind', 'quotas,other', 'the kind "other" is unknown'],
    ['--destination', 'example.org', 'is no address'],
    ['--destination', '70000', 'is not a number from 0 to 65535'],
    ['--destination', '198.51.100.0/40', 'is no prefix'],
  ])('%s %s is refused', async (flag, value, message) => {
    expect(await run('history', A, ...FLAGS, flag, value)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('a line', () => {
  const AT_HOME = [10, 20, 30, 40, 50, 55, 60, 61];

  test.each([
    '00:00:5e:00:53:af',
    '00-00-5E-00-53-AF',
    '0000.5E00.53aF',
    '0000-5e00-53af',
    ' 00005e0053af ',
    '0:0:5e:0:53:af',
    '00 00 5e 00 53 af',
  ])(
    "is found as %j however its routers spell it, without the account's other line or the address's next holder",
    async (mac) => {
      const { times, question, leases, codes } = await history(mac);
      expect([times, question.read_as, codes]).toEqual([[...AT_HOME, 800], 'mac', []]);
      expect(leases.map(({ account, network }) => `${account} ${network}`)).toEqual([`alice ${A}/32`, `alice ${B}/32`]);
    },
  );

  test('is found by an id that only the Start has', async () => {
    expect(await history('LINE-4711')).toMatchObject({ times: [700], question: { read_as: 'line' }, codes: [] });
  });

  test('says that it had several customers', async () => {
    expect(await history('olt7 eth 1/2:33')).toMatchObject({ times: [...AT_HOME, 700], codes: ['line-shared'] });
  });

  test('needs no account', async () => {
    expect(await history('00:00:5e:00:53:03')).toMatchObject({ times: [90], codes: [] });
    expect(await history('00:00:5e:00:53:04')).toMatchObject({ times: [710], codes: [] });
  });

  test("gets nobody else's records, if its address is in two VRFs and its lease does not say which", async () => {
    expect(await history('00:00:5e:00:53:05')).toMatchObject({ times: [], codes: ['account-contested'] });
  });

  test('gives way to an account of the same name', async () => {
    expect(await history('bob')).toMatchObject({ times: [700], question: { read_as: 'account' } });
  });

  test('is not what an export is of', async () => {
    const { stderr } = await run('export', 'LINE-4711', ...FLAGS);
    expect(stderr).toMatch(/^0 sessions.*is no account, but names a line/s);
  });
});

describe('no records come with a hint', () => {
  const LATER = { period: { from: ms(2000), to: ms(3000) } };

  test.each([
    ['carol', {}, 'unknown-account', 'must match exactly'],
    ['ALICE', {}, 'unknown-account', 'Did you mean "alice"?'],
    ['00:00:5e:00:53:06', {}, 'unknown-account', 'Did you mean "00005E005306"?'],
    ['00:00:5e:00:53:99', {}, 'unknown-account', 'MAC address or line id'],
    ['alice', LATER, 'no-lease', 'no lease in that period'],
    ['00:00:5e:00:53:af', LATER, 'no-lease', 'no lease in that period'],
    ['alice', { vrf: 7 }, 'other-vrf', 'leave the VRF out'],
    [PUBLIC, {}, 'public-address', 'cgnat lookup'],
    [PUBLIC, { actions: ['translation-failed'] }, 'public-address', 'cgnat lookup'],
    ['203.0.113.0/24', {}, 'public-address', 'export --public'],
    ['198.51.100.1', {}, 'unknown-address', 'If the internet saw it'],
    ['100.64.200.1', {}, 'unknown-address', 'Check the address'],
    [B, { vrf: 7 }, 'other-vrf', 'has some in VRF 1'],
    [B, LATER, 'other-times', `before it at ${iso(800)}`],
  ])('%s with %j: %s', async (subscriber, more, code, text) => {
    expect(await history(subscriber, more)).toMatchObject({
      times: [],
      notes: [{ code, message: expect.stringContaining(text) }],
    });
  });

  test.each([
    ['history', `${PUBLIC}:1024`, 'cgnat lookup'],
    ['history', `[${V6}]:443`, `give ${V6} alone`],
    ['history', `${A}:40000`, `has none; give ${A} alone`],
    ['export', '203.0.113[.]1:1024', 'cgnat lookup'],
  ])('%s %s is refused', async (command, subscriber, text) => {
    expect(await run(command, subscriber, ...FLAGS)).toMatchObject({ code: 2, stderr: expect.stringContaining(text) });
  });

  test('but an export says nothing of other times', async () => {
    const { stderr } = await run('export', B, '--from', iso(0), '--to', iso(100));
    expect(stderr).toMatch(/^0 sessions/);
    expect(stderr).not.toContain('nearest');
  });
});

test('the evidence, the audit log and a hold have the times that --last came to', async () => {
  const [path, before] = [join(scratchDir(), 'evidence.json'), Date.now()];
  await run('history', A, '--last', '1h', '--case', 'last', '--evidence', path);
  const { question } = JSON.parse(readFileSync(path, 'utf8')).entries[0].entry;
  const audit = (await home.documents('audit')).find(({ cgnat }) => cgnat.audit.case === 'last').cgnat.audit;
  expect(audit).toMatchObject({ from: question.from, to: question.to });
  const [hold] = jsonLines((await run('hold', 'add', A, '--last', '1h', '--case', 'last', '--json')).stdout);
  for (const { from, to } of [question, hold]) {
    expect(Date.parse(to) - Date.parse(from)).toBe(3_600_000);
    expect(Date.parse(to)).toBeGreaterThanOrEqual(before);
  }
});
