import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { expect, it } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { fileWith } from '../../support/radius.ts';
import { A, alive, B, block, both, captureOf, datagrams, gap, iso, PUBLIC } from '../lookup/log.ts';

const LOG = [
  alive(-50),
  both(-10, 500, A),
  both(20, 30.25, A, { port: 1025, inside: 5 }),
  gap(60),
  block(70, B, 16, { 361: 4096, 362: 5119 }),
  alive(900),
];
const PERIOD = ['--from', iso(0), '--to', iso(100)];

async function imported(...setup) {
  const target = testCluster();
  const cwd = scratchDir();
  const run = (...args) => cgnat(args, { env: target.env, cwd });
  if (setup.length > 0) expect(await run('setup', ...setup)).toMatchObject({ code: 0 });
  expect(await run('import', captureOf(datagrams(LOG)))).toMatchObject({ code: 0 });
  return { ...target, run, cwd };
}

it('writes each format, lists gaps, is audited and seals what it wrote', async () => {
  const { run, cwd, documents } = await imported();
  const accounts = fileWith(`address,account\n${A},=1+1\n`);
  const [csv, dot, xlsx] = await Promise.all([
    run('export', A, ...PERIOD, '--accounts', accounts, '--case', '2026/114'),
    run('export', '--public', PUBLIC, ...PERIOD, '--format', 'in-dot'),
    run('export', A, ...PERIOD, '--out', 'a.xlsx', '--evidence', 'a.json'),
  ]);
  expect(csv.stdout.split('\n').slice(1)).toEqual([
    `${iso(-10)},${iso(500)},,session,tcp,outbound,${A},40000,1,,'=1+1,certain,,${PUBLIC},1024,100,198.51.100.1,443,192.0.2.1`,
    `${iso(20)},${iso(30.25)},,session,tcp,outbound,${A},5,1,,'=1+1,certain,,${PUBLIC},1025,100,198.51.100.1,443,192.0.2.1`,
    '',
  ]);
  expect(csv.stderr).toMatch(/^2 sessions of 100.64.0.1 .*Gaps in the log.*sequence-gap/s);

  const india = (at) =>
    new Date(iso(at))
      .toLocaleString('en-US', {
        timeZone: 'Asia/Kolkata',
        hour12: false,
        year: 'numeric',
        month: '2-digit',
        day: '2-digit',
        hour: '2-digit',
        minute: '2-digit',
        second: '2-digit',
      })
      .replaceAll('/', ':')
      .replace(' ', '');
  expect(dot.stdout).toContain(`\n${india(20)},${india(30)},${A},5,${PUBLIC},1025,198.51.100.1,443\n`);
  expect(dot.stdout).toContain(`\n${india(70)},,,${B},,${PUBLIC},4096-5119,,\n`);
  expect(dot.stderr).toContain('requires a destination');

  const bytes = readFileSync(join(cwd, 'a.xlsx'));
  const sheets = [1, 2, 3].map((at) => strFromU8(unzipSync(bytes)[`xl/worksheets/sheet${at}.xml`]));
  expect(sheets).toEqual([iso(30.25), 'sequence-gap', A].map((text) => expect.stringContaining(text)));
  expect(statSync(join(cwd, 'a.xlsx')).mode & 0o777).toBe(0o600);
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  expect(xlsx).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining(sha256) });
  const entries = JSON.parse(readFileSync(join(cwd, 'a.json'), 'utf8')).entries.map(({ entry }) => entry);
  expect(entries.flatMap(({ records = [] }) => records)).toHaveLength(4);
  expect(entries.at(-1)).toEqual({ export: { format: 'xlsx', sessions: 2, sha256 } });
  expect(await run('verify', 'a.json')).toMatchObject({ code: 0 });

  const audit = (await documents('audit')).map(
    ({ event, cgnat }) => `${event.action} ${cgnat.audit.query} ${cgnat.audit.case}`,
  );
  // A further record names those whom it came to show.
  expect([...new Set(audit)].sort()).toEqual([
    `export ${A} 2026/114`,
    `export ${A} undefined`,
    `export public ${PUBLIC} undefined`,
  ]);
});

it('gives the same rows from packs as from documents', async () => {
  const rows = async (...setup) => {
    const { run, count } = await imported(...setup);
    const { stdout } = await run('export', '--public', PUBLIC, ...PERIOD, '--json');
    return {
      rows: jsonLines(stdout).map((each) => ({ ...each, records: each.records.length })),
      documents: await count('translation'),
    };
  };
  const [plain, packed] = await Promise.all([rows(), rows('--archive', '--documents-for', '0')]);
  expect(plain.rows.length).toBeGreaterThan(3);
  expect(packed).toEqual({ rows: plain.rows, documents: 1 });
});

it('refuses what it cannot be sure of, and leaves no file behind', async () => {
  const { env } = testCluster();
  const cwd = scratchDir();
  const refusals = [
    [[], 2, 'either a subscriber'],
    [[A, '--public', PUBLIC], 2, 'either a subscriber'],
    [['--public', `${PUBLIC}:80`], 2, 'whole address'],
    [[A, '--format', 'pdf'], 2, 'in-dot'],
    [[A, '--format', 'csv', '--out', 'a.xlsx'], 2, 'would not open'],
    [[A, '--out', '.'], 2, 'never written over'],
    [[A, '--out', 'a.csv', '--evidence', 'a.json'], 1, 'no data stream'],
  ];
  for (const [args, code, text] of refusals) {
    expect(await cgnat(['export', ...args, ...PERIOD], { env, cwd })).toMatchObject({
      code,
      stderr: expect.stringContaining(text),
    });
  }
  expect(readdirSync(cwd)).toEqual([]);
});
