import { expect, test } from 'vitest';
import { B, C, PUBLIC } from '../lookup/log.ts';
import { AROUND, INNOCENT, of, reasons, sealedCluster, toInnocent } from './sealed.ts';

test("a hold's order excuses nothing that is missing, unless it is as signed and has its seals", async () => {
  const log = await sealedCluster();
  await log.load();
  await log.run(['hold', 'add', '--public', PUBLIC, ...AROUND, '--case', 'one']);
  const part = (name) => ({ term: { 'cgnat.hold.part': name } });
  for (const kind of ['translation', 'hold']) await log.remove(kind, of(B));
  await log.remove('hold', part('seal'));
  expect(reasons(await log.answer())).toContain('not-as-sealed');
  expect((await log.command(['hold', 'top-up', '--case', 'one'])).stderr).toContain('not as it was signed');
  await log.edit('hold', part('order'), (text) => text.replace(/,"signature":\{[^}]*\}|,"sealed":true/g, ''));
  expect(reasons(await log.answer())).toContain('not-as-sealed');
});

test('where a hold has the record, answers give that, and say that the original differs', async () => {
  const log = await sealedCluster();
  await log.load();
  await log.accounts(`address,account\n${B},bob\n`);
  await log.run(['hold', 'add', '--public', PUBLIC, ...AROUND, '--case', 'one']);
  await log.edit('translation', of(B), toInnocent);
  await log.edit('account', { term: { 'user.name': 'bob' } }, (text) => text.replace('"bob"', '"eve"'));
  const { candidates, notes } = await log.answer();
  expect(candidates).toMatchObject([{ subscriber: { ip: B }, account: 'bob' }]);
  expect(notes.map(({ code }) => code)).toContain('not-as-sealed');
  const { stdout, stderr } = await log.command(['export', '--public', PUBLIC, ...AROUND]);
  expect([stdout.includes(B), stdout.includes(INNOCENT), stderr]).toEqual([
    true,
    false,
    expect.stringContaining('in no seal'),
  ]);
});

test('a hold whose seals have gone proves nothing once the originals have', async () => {
  const log = await sealedCluster();
  await log.load();
  await log.run(['hold', 'add', '--public', PUBLIC, ...AROUND, '--case', 'one']);
  for (const kind of ['translation', 'collector']) await log.request('DELETE', `/${await log.rollOver(kind)}`);
  expect(await log.ask(150, { port: 2001 })).toBe('none');
  await log.remove('hold', { bool: { should: [of(B), { term: { 'cgnat.hold.part': 'seal' } }] } });
  expect(await log.ask()).toBe('none records-gone');
  expect(await log.command(['verify', ...AROUND])).toMatchObject({ code: 1 });
});

test('a removed lease is a gap in exports and for a fixed address, and a hold does not make up for it', async () => {
  const log = await sealedCluster();
  await log.load();
  await log.accounts(`address,account\n${B},wrong\n${C},carol\n`);
  await log.accounts(`address,account\n${B},bob\n198.18.5.5,bob\n`);
  await log.remove('account', { term: { 'user.name': 'bob' } });
  const fixed = await Promise.all(['198.18.5.5', '198.18.5.6'].map((ip) => log.ask(150, { ip })));
  expect(fixed).toEqual(['none not-as-sealed', 'none']);
  for (const command of [['export'], ['hold', 'add', '--case', 'one']])
    expect((await log.command([...command, '--public', PUBLIC, ...AROUND])).stderr).toContain('removed (leases)');
  for (const kind of ['translation', 'account', 'collector'])
    await log.request('DELETE', `/${await log.rollOver(kind)}`);
  const held = await Promise.all([log.answer(), log.answer(10, { port: 5000 })]);
  expect(held.map(({ candidates: [own] }) => `${own.account_verdict} ${own.account}`)).toEqual([
    'probable wrong',
    'certain carol',
  ]);
});
