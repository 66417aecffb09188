import { expect, test } from 'vitest';
import { jsonLines } from '../../support/cli.ts';
import { A, B, both, C, create, gap, iso, PUBLIC, remove } from '../lookup/log.ts';
import { blockOf, every, HOUR } from '../lookup/small-log.ts';
import { AROUND, action, heartbeats, INNOCENT, LOG, of, reasons, sealedCluster, toInnocent } from './sealed.ts';

test('records that are edited, planted or removed leave no answer certain, and verify names each', async () => {
  const log = await sealedCluster();
  await log.load();
  expect([await log.ask(), await log.ask(150, { port: 60000 }), await log.problems()]).toEqual([
    `certain ${B}`,
    'none',
    [],
  ]);

  await log.plant('translation', of(B), (text) => toInnocent(text).replaceAll(':1024', ':60000'));
  const destination = { ip: '198.51.100.1', port: 443 };
  expect(await log.ask(150, { port: 60000, destination })).toBe(`probable ${INNOCENT} not-sealed`);
  expect([await log.ask(), await log.problems()]).toEqual([`certain ${B}`, ['not-sealed']]);
  await log.remove('translation', of(INNOCENT));

  await log.edit('translation', of(B), (text) => text.replace('"tcp"', '"udp"'));
  expect(await log.ask()).toBe(`probable ${B} not-as-sealed not-sealed`);
  await log.edit('translation', of(B), toInnocent);
  expect(await log.ask()).toBe(`probable ${INNOCENT} not-as-sealed not-sealed`);
  expect(await log.problems()).toEqual(['missing', 'not-sealed']);
  const history = async (who) => (await log.command(['history', who, ...AROUND, '--json'])).stderr;
  expect(await history(B)).toContain('have been changed or removed');
  expect(await history(INNOCENT)).toContain('is in no seal');

  await log.remove('translation', of(INNOCENT));
  expect(await log.ask()).toBe('none not-as-sealed');
  expect((await log.report()).findings).toMatchObject([
    { kind: 'missing', count: 2, where: [`${PUBLIC} port 1024`, `${PUBLIC} port 1024`] },
  ]);
  const [coverage] = jsonLines(await log.run(['coverage', '--from', iso(0), '--to', iso(600), '--json']));
  expect([coverage.complete_share, reasons(coverage)]).toEqual([0, ['not-as-sealed']]);
  const exported = await log.command(['export', '--public', PUBLIC, ...AROUND]);
  expect(exported.stderr).toContain('have been changed or removed');
});

test('a removed release is seen days from the time asked about, beyond the seals that are read', async () => {
  const log = await sealedCluster();
  await log.load([blockOf(0, 30 * HOUR, A), blockOf(-HOUR, -60, C), heartbeats(1200, -2 * HOUR, 80 * HOUR)]);
  expect(await log.ask(20 * HOUR)).toBe(`certain ${A}`);
  await log.remove('translation', { bool: { filter: [of(A), action('port-block-released')] } });
  expect(await log.ask(70 * HOUR)).toBe(`probable ${A} not-as-sealed`);
});

test('a holding that is removed whole is missed, though nothing that is left lasted as long', async () => {
  const log = await sealedCluster();
  const short = every(1800, -HOUR, 30 * HOUR, (at) => both(at, at + 20, C, { port: 5000 + at / 100 }));
  await log.load([
    short,
    both(0, 20 * HOUR, B),
    both(10 * HOUR - 9, 10 * HOUR + 9, A),
    both(0, 20 * HOUR, B, { port: 2000 }),
  ]);
  await log.remove('translation', of(B));
  const asked = [{}, { port: 2000 }, { port: 2001 }].map((rest) => log.ask(10 * HOUR, rest));
  expect(await Promise.all(asked)).toEqual([`probable ${A} not-as-sealed`, 'none not-as-sealed', 'none']);
});

test('a block or a long session that is edited out of the question is missed, however far away', async () => {
  const [log, packed] = await Promise.all([sealedCluster(), sealedCluster({ archive: true, documents_for: 0 })]);
  // Its own seal for each hour, with ports on both sides of those asked about.
  const busy = (from, to) =>
    every(HOUR, from, to, (at) => [100, 60_000].map((port) => both(at + 100, at + 120, C, { port })));
  const long = [both(0, 40 * HOUR, B, { port: 3000 }), both(20 * HOUR - 9, 20 * HOUR + 9, A, { port: 3000 })];
  const blocks = [blockOf(0, HOUR, A), blockOf(2 * HOUR, undefined, B)];
  const noStart = [create(0, B, { port: 4000 }), remove(undefined, 40 * HOUR, B, { port: 4000 })];
  await Promise.all([
    log.load([long, noStart, blocks, busy(-2 * HOUR, 220 * HOUR)]),
    packed.load([long, busy(-HOUR, 42 * HOUR)]),
  ]);
  expect([await log.ask(200 * HOUR), await packed.ask(10 * HOUR, { port: 3000 })]).toEqual(
    Array(2).fill(`certain ${B}`),
  );

  const elsewhere = (text) => text.replaceAll(`"${PUBLIC}"`, '"203.0.113.99"');
  await log.edit('translation', { bool: { should: [of(B), action('port-block-released')] } }, elsewhere);
  await packed.edit('archive', of(B), elsewhere);
  expect(await log.ask(200 * HOUR)).toBe(`probable ${A} not-as-sealed`);
  for (const each of [log, packed])
    expect(await each.ask(20 * HOUR, { port: 3000 })).toBe(`probable ${A} not-as-sealed`);
  const others = [4000, 3001].map((port) => log.answer(20 * HOUR, { port }).then(reasons));
  expect((await Promise.all(others)).map((each) => each.includes('not-as-sealed'))).toEqual([true, false]);
});

test('removing or editing the seals with the records is seen, and so is removing them all', async () => {
  const log = await sealedCluster();
  await log.load();
  const later = { bool: { filter: [action('seal'), { range: { '@timestamp': { gte: iso(0) } } }] } };
  await log.remove('translation', of(B));
  await log.edit('collector', later, (text) => text.replace(/"stored":\d+/, '"stored":1'));
  expect(reasons(await log.answer())).toContain('seal-broken');
  expect(await log.problems()).toContain('forged');

  await log.remove('collector', later);
  expect(reasons(await log.answer())).toContain('seal-broken');
  expect(await log.problems()).toEqual(['not-sealed', 'seal-removed']);

  await log.remove('collector', action('seal'));
  expect(await log.ask(-1790, { port: 3200 })).toMatch(/^probable .*not-sealed/);
  await log.remove('collector', { match_all: {} });
  expect(await log.problems()).toEqual(['seal-removed']);
});

test('coverage that is stretched over a loss, with its signature or without, proves nothing', async () => {
  const log = await sealedCluster();
  await log.load([LOG, gap(1000), both(999.5, 1000.5, A, { lost: true })]);
  expect(await log.ask(1000)).toBe('none sequence-gap');
  await log.remove('collector', action('sequence-gap'));
  const before = {
    bool: { filter: [action('coverage'), { range: { 'event.end': { gt: iso(800), lt: iso(1000) } } }] },
  };
  const stretched = (text) => text.replace(/"end":"[^"]+"/, `"end":"${iso(1100)}"`);
  await log.edit('collector', before, stretched);
  expect(reasons(await log.answer(1000))).toEqual(expect.arrayContaining(['seal-broken', 'not-as-sealed']));
  expect(await log.problems()).toEqual(['forged', 'missing']);
  const atEnd = { term: { 'event.end': iso(1100) } };
  await log.edit('collector', atEnd, (text) => text.replace(/,?"seal":\{[^}]*\}/, ''));
  expect(reasons(await log.answer(1000))).toContain('seal-broken');
});

test('where a pack has the record, the answer gives that and says that the document differs', async () => {
  const log = await sealedCluster({ archive: true });
  await log.load();
  expect([await log.ask(), await log.problems()]).toEqual([`certain ${B}`, []]);
  await log.edit('translation', of(B), toInnocent);
  expect([await log.ask(), await log.problems()]).toEqual([`probable ${B} not-sealed`, ['not-sealed']]);
  const { code, stderr } = await log.command(['archive', ...AROUND]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('not as they were sealed')]);
});

test('a pack that is hidden from searches, removed, or brought from another log is seen', async () => {
  const [log, other] = await Promise.all([0, 1].map(() => sealedCluster({ archive: true, documents_for: 0 })));
  await Promise.all([log.load(), other.load([both(140, 160, INNOCENT)])]);
  expect([await log.ask(), await log.problems()]).toEqual([`certain ${B}`, []]);
  await log.edit('archive', of(B), (text) => text.replace(/"lowest_port":\d+/, '"lowest_port":2000'));
  expect([await log.ask(), await log.problems()]).toEqual(['none not-as-sealed', ['missing', 'not-sealed']]);
  await log.remove('archive', of(B));
  const [pack] = await other.documents('archive');
  await log.request('POST', `/${log.stream('archive')}/_doc`, pack);
  expect(await log.ask()).toMatch(new RegExp(`^probable ${INNOCENT} .*not-sealed`));
});

test('a lease that is edited, removed or planted under an old date names nobody for certain', async () => {
  const log = await sealedCluster();
  await log.load([LOG, both(400, 420, A)]);
  await log.accounts(`address,account\n${B},wrong\n`);
  await log.accounts(`address,account\n${B},bob\n`);
  const account = async (at = 150) => {
    const { candidates, notes } = await log.answer(at);
    const doubted = notes.some(({ code }) => code === 'account-not-as-sealed');
    return [candidates[0].account, candidates[0].account_verdict, doubted];
  };
  const named = (name) => ({ term: { 'user.name': name } });
  expect([await account(), await log.problems()]).toEqual([['bob', 'certain', false], []]);

  const backdated = (text) =>
    text.replaceAll(B, A).replace(/"@timestamp":"[^"]+"/, '"@timestamp":"2020-01-01T00:00:00.000Z"');
  await log.plant('account', named('bob'), (text) =>
    backdated(text)
      .replace('"bob"', '"eve"')
      .replace(/"key":"/, '$&x'),
  );
  expect([await account(410), await log.problems()]).toEqual([['eve', 'probable', true], ['not-sealed']]);
  await log.remove('account', named('eve'));

  await log.edit('account', named('bob'), (text) => text.replace('"bob"', '"eve"'));
  expect(await account()).toEqual(['eve', 'probable', true]);
  expect((await log.command(['history', 'bob', ...AROUND, '--json'])).stderr).toContain('changed or removed (leases)');
  await log.remove('account', named('eve'));
  expect([await account(), await log.problems()]).toEqual([['wrong', 'probable', true], ['missing']]);
  await log.remove('account', action('seal'));
  expect([await account(), await log.problems()]).toEqual([
    ['wrong', 'probable', true],
    ['not-sealed', 'seal-removed'],
  ]);
});

test("a hold's copies are sealed beyond their originals, and one of an edited record is not", async () => {
  const log = await sealedCluster();
  await log.load([LOG, both(400, 420, A)]);
  await log.edit('translation', of(A), (text) => text.replaceAll(`"${A}"`, `"${INNOCENT}"`));
  const added = await log.command(['hold', 'add', '--public', PUBLIC, ...AROUND, '--case', 'one']);
  expect(added.stderr).toContain('in no seal');
  for (const kind of ['translation', 'collector']) await log.request('DELETE', `/${await log.rollOver(kind)}`);
  const destination = { ip: '198.51.100.1', port: 443 };
  expect(await log.ask(410, { destination })).toMatch(new RegExp(`^probable ${INNOCENT} .*not-sealed`));
  expect(await log.ask(150, { destination })).toBe(`certain ${B}`);
  const held = async () => (await log.report()).findings.map(({ kind, hold }) => hold && kind).filter(Boolean);
  expect(await held()).toEqual(['not-sealed', 'not-sealed']);
  await log.remove('hold', { term: { 'cgnat.public.port': 6500 } });
  expect(await held()).toEqual(['forged', 'not-sealed', 'not-sealed', 'missing']);
  expect(await log.ask(150, { port: 2001 })).toBe('none records-gone');
  await log.edit('hold', of(B), toInnocent);
  expect(await log.ask(150, { destination })).toMatch(new RegExp(`^probable ${INNOCENT} .*not-sealed`));
  await log.remove('hold', of(INNOCENT));
  expect(reasons(await log.answer())).toContain('not-as-sealed');
});
