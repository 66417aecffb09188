import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { Verification } from '../../../src/inquiry/integrity/verification.ts';
import { scratchDir } from '../../support/cli.ts';
import { formOf, serve } from '../../support/serve.ts';
import { load } from '../lookup/load.ts';
import { A, B, both, captureOf, DAY, datagrams, iso, ms, PUBLIC } from '../lookup/log.ts';
import { AROUND, heartbeats, INNOCENT, LOG, of, sealedCluster, trusting } from './sealed.ts';

const keyIn = (dir) => readFileSync(join(dir, 'seal.key.pub'), 'utf8').split('\n')[1];

test('the report says what was checked and by which key, and goes on from an unfinished one', async () => {
  const log = await sealedCluster();
  await log.load();
  expect(statSync(join(log.dir, 'seal.key')).mode & 0o777).toBe(0o600);
  const text = await log.run(['verify', ...AROUND]);
  expect(text).toMatch(/As sealed +124 records, .* by 2 seals/);
  expect(text).toContain(keyIn(log.dir));

  const whole = JSON.parse(await log.run(['verify', ...AROUND, '--json']));
  const hours = new Verification(log.cluster, log.settings, { from: ms(-1800), to: ms(1800) }).run();
  const [begun] = (await hours.next()).value;
  expect(begun).toMatchObject({
    finished: null,
    as_sealed: null,
    checked_through: iso(-0.001),
    checked: { records: 60 },
  });
  const path = join(log.dir, 'report.json');
  writeFileSync(path, JSON.stringify(begun));
  expect(await log.command(['verify', '--from', iso(0), '--to', iso(9), '--report', path])).toMatchObject({ code: 2 });
  const resumed = await log.command(['verify', ...AROUND, '--report', path]);
  expect([resumed.code, resumed.stderr]).toEqual([0, `Going on after ${iso(-0.001)}.\n`]);
  expect(JSON.parse(readFileSync(path, 'utf8'))).toMatchObject({ as_sealed: true, checked: whole.checked });
  expect((await log.command(['verify', ...AROUND, '--report', path])).stderr).toContain('no unfinished report');
  expect(await log.command(['verify', path, ...AROUND])).toMatchObject({ code: 2 });
});

test('records that outlive the maximum are reported, though they are as sealed', async () => {
  const log = await sealedCluster();
  await log.load();
  expect(await log.run(['verify', ...AROUND, '--retention-max', '36500d'])).toMatch(/Maximum +nothing is older/);
  const { code, stdout } = await log.command(['verify', ...AROUND, '--retention-max', '1d', '--json']);
  const { as_sealed, maximum } = JSON.parse(stdout);
  expect([code, as_sealed, maximum.ms]).toEqual([1, true, DAY * 1000]);
  expect(maximum.overdue).toContainEqual(expect.objectContaining({ stream: 'translation', records: 124 }));
});

test('what is gone has expired only if its retention has passed', async () => {
  const log = await sealedCluster();
  await log.load();
  await log.request('DELETE', `/${await log.rollOver('translation')}`);
  expect(await log.report({ retention: 1000 })).toMatchObject({ as_sealed: true, expired: { documents: 124 } });
  for (const retention of [undefined, DAY * 1000]) expect(await log.problems({ retention })).toEqual(['missing']);
  expect(await log.ask()).toBe('none records-gone');
});

test('with trusted_keys, a log that was sealed anew by another key proves nothing; a replaced key stays listed', async () => {
  const [log, next, forger] = [await sealedCluster(), scratchDir(), scratchDir()];
  await log.load();
  await log.load([both(DAY, DAY + 20, A), heartbeats(60, DAY - 600, DAY + 600)], { CGNAT_DATA_DIR: next });
  const pinned = trusting(join(log.dir, 'seal.key.pub'), keyIn(next));
  expect([await log.ask(150, {}, pinned), await log.problems(pinned)]).toEqual([`certain ${B}`, []]);
  expect(await log.problems(trusting(keyIn(next)))).toEqual(['not-sealed', 'untrusted']);

  for (const kind of ['translation', 'collector']) await log.remove(kind, { match_all: {} });
  await log.load([both(140, 160, INNOCENT), LOG[1]], { CGNAT_DATA_DIR: forger });
  expect(await log.ask()).toBe(`certain ${INNOCENT}`);
  expect(await log.ask(150, {}, pinned)).toMatch(/^probable .*key-untrusted/);
  const refused = await log.command(['verify', ...AROUND, '--trusted-keys', join(log.dir, 'seal.key.pub')]);
  expect([refused.code, refused.stdout]).toEqual([1, expect.stringContaining('not among trusted_keys')]);
});

test('records from before sealing keep their verdict, with a note; pinned keys need to be told when that was', async () => {
  const log = await sealedCluster();
  await load(log, captureOf(datagrams(LOG)), undefined, { sealed: false });
  await log.load([both(DAY, DAY + 20, A), heartbeats(60, DAY - 600, DAY + 600)]);
  const told = async (at, more = {}) => {
    const { verdict, notes } = await log.answer(at, {}, more);
    return [verdict, notes.some(({ code }) => code === 'before-seals')];
  };
  expect([await told(150), await told(DAY + 10)]).toEqual([
    ['certain', true],
    ['certain', false],
  ]);
  expect(await log.report()).toMatchObject({ as_sealed: true, before_seals: 124 });
  const pinned = trusting(keyIn(log.dir));
  expect(await told(150, pinned)).toEqual(['probable', false]);
  const dated = { ...pinned, sealed_since: ms(DAY / 2) };
  expect([await told(150, dated), await log.problems(dated)]).toEqual([['certain', true], []]);
  await log.plant('translation', of(A), (text) => text.replaceAll(':1024', ':60000'));
  for (const more of [{}, dated]) expect(await log.problems(more)).toEqual(['not-sealed']);
});

test('evidence carries the seals that its records and leases rest on', async () => {
  const log = await sealedCluster();
  await log.load();
  await log.accounts(`address,account\n${B},bob\n`);
  const path = join(log.dir, 'case.json');
  await log.run(['lookup', `${PUBLIC}:1024`, '--at', iso(150), '--evidence', path]);
  const seals = JSON.parse(readFileSync(path, 'utf8')).entries.flatMap(({ entry }) => entry.log_seal ?? []);
  // The row, and its import's summary.
  expect(seals.map(({ event }) => event.reason).sort()).toEqual(['row', 'row', 'translation']);
  expect(await log.run(['verify', path])).toContain(`3 seals by ${keyIn(log.dir)}`);

  const server = await serve([], { env: log.env });
  onTestFinished(server.stop);
  const rows = `ip,port,time\n${`${PUBLIC},1024,${iso(150)}\n`.repeat(30)}`;
  const batch = `batches/${(await server.call('POST', 'batches', formOf({ 'order.csv': rows }))).body.id}`;
  await expect.poll(async () => (await server.call('GET', batch)).body.state, { timeout: 60_000 }).toBe('done');
  writeFileSync(`${path}.batch`, (await server.call('GET', `${batch}/download?format=evidence`)).bytes);
  expect(await log.run(['verify', `${path}.batch`])).toContain('3 seals by');

  const other = scratchDir();
  await log.load(LOG, { CGNAT_DATA_DIR: other });
  expect(await log.command(['verify', path, '--trusted-keys', keyIn(other)])).toMatchObject({ code: 1 });
});

/** `openssl ts` behind HTTP on loopback. */
async function authority() {
  const dir = scratchDir();
  const openssl = (line, input?) => execFileSync('openssl', line.split(' '), { cwd: dir, input, stdio: 'pipe' });
  const config = ['[tsa]', 'default_tsa=own', '[own]', 'serial=serial', 'signer_digest=sha256', 'digests=sha256'];
  writeFileSync(join(dir, 'tsa.cnf'), [...config, 'default_policy=1.2.3.4', 'ess_cert_id_alg=sha256', ''].join('\n'));
  writeFileSync(join(dir, 'serial'), '01\n');
  openssl(
    'req -x509 -newkey rsa:2048 -nodes -keyout tsa.key -out tsa.crt -subj /CN=tsa -addext extendedKeyUsage=critical,timeStamping',
  );
  const server = createServer(async (request, response) => {
    writeFileSync(join(dir, 'query'), await buffer(request));
    if (request.url === '/down') return response.writeHead(503).end();
    response.end(openssl('ts -reply -config tsa.cnf -queryfile query -inkey tsa.key -signer tsa.crt'));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const verifies = (path) => openssl(`ts -verify -data ${path} -in ${path}.tsr -CAfile tsa.crt`).toString();
  return { url: `http://127.0.0.1:${server.address().port}`, verifies };
}

test.skipIf(spawnSync('openssl', ['version']).error)(
  'a kept and stamped digest shows that a whole import has gone',
  async () => {
    const [log, tsa, folder] = [await sealedCluster(), await authority(), scratchDir()];
    await log.load(LOG, { CGNAT_SEAL_DIGESTS: folder, CGNAT_TIMESTAMP_URL: tsa.url });
    const [name, ...rest] = readdirSync(folder).sort();
    expect(rest).toEqual([`${name}.tsr`]);
    expect(tsa.verifies(join(folder, name))).toContain('Verification: OK');
    const kept = { seal_digests: folder };
    const report = await log.report(kept);
    expect(report).toMatchObject({ as_sealed: true, kept: [{ file: name }] });
    expect(Math.abs(Date.parse(report.kept[0].stamped) - Date.now())).toBeLessThan(300_000);

    const env = { CGNAT_SEAL_DIGESTS: scratchDir(), CGNAT_TIMESTAMP_URL: `${tsa.url}/down` };
    const unstamped = await log.command(['import', captureOf(datagrams(LOG))], env);
    expect([unstamped.code, unstamped.stderr]).toEqual([0, expect.stringContaining('status 503')]);

    for (const kind of ['translation', 'collector']) await log.remove(kind, { match_all: {} });
    expect([await log.problems(), await log.problems(kept)]).toEqual([[], ['digest-differs']]);
    writeFileSync(join(folder, name), readFileSync(join(folder, name), 'utf8').replace('{', '{ '));
    expect((await log.report(kept)).findings).toMatchObject([{ message: 'its time stamp is of another file' }]);
  },
);
