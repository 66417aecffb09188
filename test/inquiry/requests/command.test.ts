import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { Sightings } from '../../../src/inquiry/requests/common.ts';
import { Allowance } from '../../../src/values/allowance.ts';
import { readWorkbook } from '../../../src/values/xlsx/read.ts';
import { xlsxChunks } from '../../../src/values/xlsx/write.ts';
import { openZip } from '../../../src/values/zip.ts';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { A, B, both, C, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';

/** A is on the address at 100 and at 1000; B and C at one of those each. */
const LOG = [
  both(-600, -599, C, { port: 9 }),
  both(60, 120, A),
  both(130, 140, A, { port: 1025 }),
  both(90, 110, B, { port: 2000 }),
  both(990, 1010, A, { port: 1026 }),
  both(995, 1005, C, { port: 3000 }),
  both(3000, 3001, C, { port: 9 }),
];

function desk(files = {}) {
  const cwd = scratchDir();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const capture = captureOf(datagrams(LOG), cwd);
  return { cwd, ask: (...args) => cgnat(['lookup', ...args, '--file', capture], { cwd }) };
}

it('lists every holder of a period, with their ports and times, and picks none', async () => {
  const { ask } = desk({ 'a.csv': `IP;Time (UTC)\n${PUBLIC};2026-03-01 10:01–10:02\n` });
  const { stdout } = await ask(PUBLIC, '--at', '2026-03-01 11:01', '--until', '11:02', '--timezone', 'Europe/Berlin');
  expect(stdout).toMatch(
    /^ambiguous: 2 subscribers .* none is picked.*10:01:00.000Z to .*10:02:59.999Z.*tcp 1024.*tcp 1025.*tcp 2000/s,
  );
  const rows = parse((await ask('--batch', 'a.csv')).stdout, { columns: true, delimiter: ';', bom: true });
  expect(
    rows.map((row) => [row.verdict, row.candidates, row.subscriber_ip, row.public_ports, row.start_utc, row.end_utc]),
  ).toEqual([
    ['ambiguous', '2', A, '1024', iso(60), iso(120)],
    ['ambiguous', '2', A, '1025', iso(130), iso(140)],
    ['ambiguous', '2', B, '2000', iso(90), iso(110)],
  ]);
});

it('finds who is common to several sightings, over several files', async () => {
  const report = { xarf_version: '4.0.0', source_identifier: PUBLIC, timestamp: iso(1000) };
  const { ask } = desk({ 'a.csv': `ip,time\n${PUBLIC},${iso(100)}\n`, 'b.json': JSON.stringify(report) });
  const { stdout, stderr } = await ask('--batch', 'a.csv', 'b.json', '--same-user', '--json');
  expect(jsonLines(stdout)).toMatchObject([
    { verdict: 'ambiguous', reading: { file: 'a.csv', columns: { time: 'time' }, zone_from: 'time' } },
    { verdict: 'ambiguous', reading: { format: 'xarf' } },
    { same_user: { sightings: 2, common: [{ subscribers: [{ ip: A }] }], not_excluded: [] } },
  ]);
  expect(stderr).toContain(`Common to all 2 sightings: 1 subscriber\n  ${A}`);
});

it('lets no sighting with a gap exclude anyone, and follows accounts across addresses', () => {
  const sightings = new Sightings();
  const add = (gaps, ...who) =>
    sightings.add({ gaps, notes: [], candidates: who.map(([ip, account]) => ({ subscriber: { ip }, account })) });
  add([], [A, 'alice'], [B, 'bob'], [C, 'carol']);
  add([], [C, 'alice'], [B], [A, 'dave']);
  sightings.add(undefined);
  add([{}], [C, 'alice']);
  expect(sightings.result()).toMatchObject({
    common: [{ account: 'alice', subscribers: [{ ip: A }, { ip: C }] }],
    not_excluded: [{ account: 'bob', missing_from: [4] }],
    with_gaps: [4],
    unread: [3],
  });
});

it("answers a workbook with a workbook, and names both of the evidence's digests", async () => {
  const rows = [['=1+1', `${PUBLIC}:1024`, '2026-03-01 10:01:40']];
  const { ask, cwd } = desk({
    'a.xlsx': await buffer(xlsxChunks([{ name: 'Logins', header: ['Ref', 'IP', 'Time'], rows }])),
  });
  const { stderr } = await ask('--batch', 'a.xlsx', '--timezone', 'UTC', '--output', 'answers', '--evidence', 'e.json');
  const allowance = new Allowance(1 << 20);
  const [sheet] = await readWorkbook(await openZip(readFileSync(join(cwd, 'answers')), 'x', allowance), 'x', allowance);
  const [header, cells] = sheet.rows.map((row) => row.cells);
  expect(Object.fromEntries(header.map((title, index) => [title, cells[index]]))).toMatchObject({
    Ref: '=1+1',
    verdict: 'certain',
    subscriber_ip: A,
    protocol: 'tcp',
    exporter: '192.0.2.1',
    zone_assumed: 'UTC',
  });
  const evidence = readFileSync(join(cwd, 'e.json'));
  const digests = new RegExp(
    `File +SHA-256 ${createHash('sha256').update(evidence).digest('hex')} .*\nSeal +SHA-256 ${JSON.parse(evidence).seal.sha256} `,
  );
  expect(stderr).toMatch(digests);
  expect((await cgnat(['verify', 'e.json'], { cwd })).stdout).toMatch(digests);
});

it('writes a reply that names a subscriber only where there is one, or the order asks for all', async () => {
  const { ask, cwd } = desk({
    'a.csv': `ip,port,time\n${PUBLIC},1024,${iso(100)}\n${PUBLIC},,${iso(100)}\n${PUBLIC},1,noon\n`,
  });
  const reply = async (name, ...flags) => {
    const { stdout } = await ask('--batch', 'a.csv', '--reply', name, ...flags);
    expect(stdout).toContain(B);
    return readFileSync(join(cwd, name), 'utf8');
  };
  const text = await reply('reply.csv');
  expect(text).not.toContain(B);
  expect(parse(text, { columns: true })).toMatchObject([
    { verdict: 'certain', subscriber_ip: A, remark: '' },
    {
      verdict: 'ambiguous',
      subscriber_ip: '',
      remark: expect.stringMatching(/^2 subscribers .* give the source port/),
    },
    { verdict: 'error', remark: expect.stringMatching(/give the date/) },
  ]);
  const all = parse(await reply('all.csv', '--all-holders'), { columns: true });
  expect(all.map((row) => row.subscriber_ip).sort()).toEqual(['', A, A, B]);
});

it('writes a draft, answers it only with a name in it, and says so in the evidence', async () => {
  const { ask, cwd } = desk({
    'a.txt': `Your host ${PUBLIC}:1024 hit our port 22 at 2026-03-01 11:01:40. We log in CET.`,
  });
  const first = await ask('--batch', 'a.txt');
  expect([first.code, first.stderr]).toEqual([2, expect.stringContaining(`,${PUBLIC},1024,2026-03-01 11:01:40,CET,`)]);
  await ask('--batch', 'a.txt', '--drafts', 'd.csv');
  expect(await ask('--batch', 'd.csv')).toMatchObject({ code: 2, stderr: expect.stringContaining('put your name') });
  writeFileSync(join(cwd, 'd.csv'), readFileSync(join(cwd, 'd.csv'), 'utf8').replace('\n,', '\ndesk 2,'));
  expect((await ask('--batch', 'd.csv', '--timezone', 'UTC', '--evidence', 'e.json')).code).toBe(0);
  expect(JSON.parse(readFileSync(join(cwd, 'e.json'))).entries[0].entry).toMatchObject({
    verdict: 'certain',
    at: iso(100),
    question: { confirmed: true },
    request: { confirmed_by: 'desk 2' },
  });
});

it('exits with 2 when no row can be read, and says what would settle it', async () => {
  const { code, stdout } = await desk({ 'a.csv': `ip,time\n${PUBLIC},01/03/2026 10:01Z\n` }).ask(
    '--batch',
    'a.csv',
    '--json',
  );
  expect([code, JSON.parse(stdout).refusal]).toMatchObject([
    2,
    { field: 'time', setting: 'date_order', choices: ['dmy', 'mdy'] },
  ]);
});
