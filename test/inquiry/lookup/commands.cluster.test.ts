import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { dataSet, message, templateSet } from '../../support/wire.ts';
import { answersFromCluster, load } from './load.ts';
import { A, B, both, captureOf, create, datagrams, gap, iso, ms, PUBLIC, question, remove, row } from './log.ts';

const V6 = '2001:db8:7:1::9';
const LOG = [
  both(0, 60, A),
  both(100, 160, B),
  create(110, A, { port: 2000, vrf: 2 }),
  create(115, V6, { port: 3000 }),
  row(120, { 323: ms(120), 234: 1, 8: A, 230: 11, 284: 'pool\u001b[31m' }),
  gap(130),
];
const ASK = ['lookup', `${PUBLIC}:1024`, '--at', iso(30), '--json'];
const PERIOD = ['--from', iso(0), '--to', iso(200)];

async function loaded(rows = LOG) {
  const target = testCluster();
  const path = captureOf(datagrams(rows));
  await load(target, path, { nameAt: (address) => (address === V6 ? 'zoë "z" *' : undefined) });
  const run = (args, env = {}) => cgnat(args, { env: { ...target.env, ...env } });
  const through = async (handle) => {
    const proxy = await startProxy(target.url, handle);
    onTestFinished(proxy.close);
    return { CGNAT_URL: proxy.url };
  };
  return { ...target, path, run, through };
}

describe('lookup', () => {
  it('audits a question, each row of a batch, and a history', async () => {
    const { run, documents } = await loaded();
    const batch = join(scratchDir(), 'requests.csv');
    writeFileSync(batch, `ip,port,time\n${PUBLIC},1024,${iso(150)}\n${PUBLIC},7,${iso(150)}\nbad,1,2\n`);
    const [answer] = jsonLines((await run([...ASK, '--case', 'C-1'])).stdout);
    expect(answer).toMatchObject({ verdict: 'certain', audited: true, candidates: [{ subscriber: { ip: A } }] });
    expect((await run(['lookup', '--batch', batch, '--case', 'C-2'])).code).toBe(0);
    expect((await run(['history', A, ...PERIOD, '--case', 'C-3'])).code).toBe(0);

    const log = await documents('audit');
    expect(log.map(({ event, cgnat: { audit } }) => `${audit.case} ${event.action} ${audit.query}`).sort()).toEqual([
      `C-1 lookup ${PUBLIC}:1024`,
      `C-2 lookup ${PUBLIC}:1024`,
      `C-2 lookup ${PUBLIC}:7`,
      `C-3 history ${A}`,
    ]);
    expect(log.every(({ user, host }) => user.name && host.name)).toBe(true);
  });

  it.each([
    ['is refused', () => ({ status: 403, body: { error: { type: 'security_exception', reason: 'no' } } })],
    ['is never answered', () => new Promise(() => {})],
  ])('answers only in an emergency, and says so, when the audit write %s', async (_, reply) => {
    const { run, through } = await loaded();
    const env = await through(({ path }) => (path === '/_bulk' ? reply() : undefined));
    const [refused, { code, stdout, stderr }] = await Promise.all([run(ASK, env), run([...ASK, '--unaudited'], env)]);
    expect([refused.code, refused.stdout]).toEqual([1, '']);
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { verdict: 'certain', audited: false }]);
    expect(stderr).toMatch(/could not be written to the audit log/);
  });

  it('fails rather than answer from a search that is incomplete', async () => {
    const { run, through } = await loaded();
    const faults = [
      [{ timed_out: true }, /timed out/],
      [{ _shards: { total: 2, successful: 1, failed: 1 } }, /failed on 1 of 2 shards/],
      [{ _shards: { total: 2, successful: 1, failed: 0 } }, /failed on 1 of 2 shards/],
    ];
    for (const [fault, cause] of faults) {
      const env = await through(async ({ path }, forward) => {
        const reply = await forward();
        if (path === '/_msearch') for (const each of reply.body.responses) Object.assign(each, fault);
        return reply;
      });
      expect(await run(ASK, env)).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
    }
    // As when retention deletes an index during a search.
    let searches = 0;
    const once = await through(async ({ path }, forward) => {
      const reply = await forward();
      if (path === '/_msearch' && ++searches === 3) Object.assign(reply.body.responses[0], faults[1][0]);
      return reply;
    });
    expect(JSON.parse((await run(ASK, once)).stdout).verdict).toBe('certain');
  });

  it('names a mistyped namespace, and says when the collector stream is missing', async () => {
    const { run, namespace, request, stream } = await loaded();
    const mistyped = await run([...ASK, '--namespace', `${namespace}x`]);
    expect(mistyped).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(`--namespace .*${namespace}`) });
    await request('DELETE', `/_data_stream/${stream('collector')}`);
    expect(JSON.parse((await run(ASK)).stdout)).toMatchObject({
      verdict: 'probable',
      gaps: [{ reason: 'not-sealed' }, { reason: 'no-coverage' }],
      notes: [{ code: 'no-coverage' }, { code: 'stream-missing' }, { code: 'not-as-sealed' }],
    });
  });

  it('drops what a rollover stored twice', async () => {
    const target = await loaded();
    const before = await answersFromCluster(target, [question(30)]);
    await target.request('POST', `/${target.stream('translation')}/_rollover`);
    await load(target, target.path);
    expect(await target.count('translation', { term: { 'cgnat.subscriber.ip': B } })).toBe(4);
    expect(await answersFromCluster(target, [question(30)])).toEqual(before);
    expect(jsonLines((await target.run(['history', B, ...PERIOD, '--json'])).stdout)).toHaveLength(2);
  });

  it('reads a busy port to the end, with more records in one millisecond than a search can return', async () => {
    const target = testCluster();
    const sessions = Array.from({ length: 10_500 }, (_, inside) =>
      remove(inside === 0 ? 0 : 50, 100, inside === 0 ? B : A, { inside }),
    );
    const spec = Object.keys(sessions[0].fields).join(' ');
    const packets = Array.from({ length: 21 }, (_, index) => {
      const values = sessions.slice(index * 500, index * 500 + 500).map(({ fields }) => Object.values(fields));
      return message([templateSet(256, spec), dataSet(256, spec, ...values)], { time: ms(100), sequence: index * 500 });
    });
    await load(target, captureOf(packets));
    const [{ candidates }] = await answersFromCluster(target, [question(70)]);
    expect(candidates.map(({ subscriber, evidence }) => [subscriber.ip, evidence.length])).toEqual([
      [A, 10_499],
      [B, 1],
    ]);
    const { stdout } = await cgnat(['history', A, ...PERIOD, '--json'], { env: target.env });
    expect(new Set(jsonLines(stdout).map(({ _id }) => _id)).size).toBe(10_499);
  });
});

describe('history', () => {
  it('finds a subscriber by address, VRF, prefix or account', async () => {
    const { run } = await loaded();
    const actions = async (...args) =>
      jsonLines((await run(['history', ...args, ...PERIOD, '--json'])).stdout).map(({ event }) => event.action);
    expect(await actions(A)).toEqual([
      'session-created',
      'session-deleted',
      'session-created',
      'session-quota-exceeded',
    ]);
    expect(await actions(A, '--vrf', '2')).toHaveLength(1);
    expect(await actions('100.64.0.2/31')).toHaveLength(4);
    expect(await actions('2001:DB8:7::/56')).toHaveLength(1);
    expect(await actions('zoë "z" *')).toHaveLength(1);
    expect(await actions('zo*')).toHaveLength(0);
  });

  it('shows a person the records, the gaps and what is outside the log, and keeps them as evidence', async () => {
    const { run } = await loaded();
    const path = join(scratchDir(), 'evidence.json');
    const { stdout } = await run([
      'history',
      A,
      '--from',
      '2026-03-01',
      '--to',
      '2026-03-01',
      '--timezone',
      'UTC',
      '--evidence',
      path,
    ]);
    expect(stdout).toMatch(
      /^4 records of .* to 2026-03-01T23:59:59.999Z.*Pools +pool\\u001b.*pool pool\\u001b.*sequence-gap.*outside/s,
    );
    const kinds = JSON.parse(readFileSync(path, 'utf8')).entries.map(({ entry }) => Object.keys(entry)[0]);
    expect(kinds).toEqual([
      'question',
      'record',
      'record',
      'record',
      'record',
      'gap',
      'gap',
      'gap',
      'notes',
      'log_seal',
    ]);
    expect((await run(['verify', path])).code).toBe(0);
  });
});
