import { expect, it, onTestFinished } from 'vitest';
import { cgnat } from '../../support/cli.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { A, B, both, C, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';
import { blockOf, every, HOUR, withOutages } from '../lookup/small-log.ts';
import { busy, configOf, imported, ONE, TWO } from './stated.ts';

const LOSSY = [withOutages(busy(0, HOUR), [900, 900], [1200, 1200]), both(800, 1500, A)];
const UNSHARED = { address: ONE, shares_ports: false };

it("goes by the cluster's shares_ports, whatever the reader's settings, and keeps it in a hold", async () => {
  const { run, ask, documents, request, stream } = await imported(LOSSY);
  const config = configOf(UNSHARED);
  expect(await ask(1000, ...config)).toBe(`probable ${A} sequence-gap`);
  expect((await run('lookup', `${PUBLIC}:1024`, '--at', iso(1000), ...config)).stderr).toContain(
    'cgnat exporters store',
  );

  expect((await run('exporters', 'store', ...config)).stdout).toContain('shares_ports is now false');
  expect(await ask(1000)).toBe(`certain ${A}`);
  expect((await run('doctor')).stdout).toContain(`shares_ports: false of ${ONE} counts`);
  await run('exporters', 'store');
  expect(await ask(1000)).toBe(`probable ${A} sequence-gap`);
  expect(await documents('audit', { term: { 'event.action': 'exporter-store' } })).toHaveLength(2);

  await run('exporters', 'store', ...config);
  await run('hold', 'add', '--public', PUBLIC, '--from', iso(900), '--to', iso(1100), '--case', 'C-1');
  for (const kind of ['translation', 'collector']) {
    const { old_index } = await request('POST', `/${stream(kind)}/_rollover`);
    await request('DELETE', `/${old_index}`);
  }
  expect(await ask(1000)).toBe(`certain ${A}`);
});

it('stops counting it once the log shows otherwise, and doctor says so', async () => {
  const { run, ask } = await imported(LOSSY, ...configOf(UNSHARED));
  expect(await ask(1000)).toBe(`certain ${A}`);
  const shared = [both(9000, 9200, B, { port: 77 }), both(9050, 9100, C, { port: 77, remote: '198.51.100.2' })];
  await run('import', captureOf(datagrams(shared)));
  expect(await ask(1000)).toBe(`probable ${A} sequence-gap`);
  expect((await run('doctor')).stdout).toMatch(/no longer counts, since two subscribers had 203\.0\.113\.1:77/);
});

it.each([
  ['a stream', { sourcePort: 50001 }, [ONE, '--port', '50001'], 'stream-silent'],
  ['a unit', { exporter: TWO }, [TWO], 'after-log'],
])('misses %s until it is retired, which is audited', async (_, dead, retiree, gap) => {
  const { run, ask, json, documents } = await imported([busy(0, 5 * HOUR), busy(0, HOUR, { port: 10, ...dead })]);
  const share = async () => (await json('coverage', '--from', iso(3 * HOUR), '--to', iso(4 * HOUR)))[0].complete_share;
  expect([await ask(3.5 * HOUR), await share()]).toEqual([`none ${gap}`, 0]);

  const early = await run('exporters', 'retire', ...retiree, '--from', iso(100));
  expect([early.code, early.stderr]).toEqual([2, expect.stringContaining('was still logging')]);
  expect((await run('exporters', 'retire', ...retiree, '--from', iso(2 * HOUR), '--case', 'CHG-1')).code).toBe(0);
  expect([await ask(3.5 * HOUR), await ask(1.5 * HOUR), await share()]).toEqual(['none', `none ${gap}`, 1]);
  expect((await run('exporters', 'list')).stdout).toMatch(new RegExp(`retired.*: ${iso(2 * HOUR)}`));
  expect(await documents('audit', { term: { 'event.action': 'exporter-retire' } })).toMatchObject([
    { cgnat: { audit: { case: 'CHG-1', from: iso(2 * HOUR) } } },
  ]);

  await run('exporters', 'retire', ...retiree, '--from', iso(4 * HOUR));
  expect(await ask(3.5 * HOUR)).toBe('none');
  await run('exporters', 'reinstate', ...retiree);
  expect(await ask(3.5 * HOUR)).toBe(`none ${gap}`);
});

it('takes no retirement for the whole truth where no unit is left, or the unit turns out to have gone on', async () => {
  const rows = busy(0, 6 * HOUR);
  const packets = datagrams(rows);
  const { run, ask } = await imported(rows.slice(0, 60));
  await run('exporters', 'retire', ONE, '--from', iso(2 * HOUR));
  expect(await ask(3 * HOUR)).toBe('none retired');
  await run('import', captureOf(packets.slice(600)));
  expect(await ask(3 * HOUR)).toBe('none not-collected');
});

it('retires nothing that it cannot audit', async () => {
  const { url, env, json } = await imported(busy(0, HOUR));
  const refusal = { status: 403, body: { error: { type: 'security_exception', reason: 'no' } } };
  const proxy = await startProxy(url, ({ path }) => (path.includes('cgnat.audit') ? refusal : undefined));
  onTestFinished(proxy.close);
  const done = await cgnat(['exporters', 'retire', ONE, '--from', iso(2 * HOUR)], {
    env: { ...env, CGNAT_URL: proxy.url },
  });
  expect([done.code, done.stderr]).toEqual([1, expect.stringContaining('could not be audited')]);
  expect(await json('exporters', 'list')).toMatchObject([{ exporter: ONE, statements: [] }]);
});

it('doubts a block that a retired stream may have taken with it', async () => {
  const churn = (until: number, sourcePort: number) =>
    every(60, 0, until, (at) => blockOf(at, at + 30, C, { first: sourcePort, sourcePort }));
  const { run, ask } = await imported([
    churn(3 * HOUR, 50000),
    churn(HOUR, 52000),
    blockOf(100, undefined, A, { sourcePort: 52000 }),
  ]);
  expect(await ask(HOUR / 2)).toBe(`certain ${A}`);
  expect((await run('exporters', 'retire', ONE, '--port', '52000', '--from', iso(HOUR + 30))).code).toBe(0);
  expect([await ask(HOUR / 2), await ask(2 * HOUR)]).toEqual([`certain ${A}`, `probable ${A}`]);
});
