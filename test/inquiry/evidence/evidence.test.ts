import { createHash, generateKeyPairSync } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { Failure } from '../../../src/errors.ts';
import { verifyEvidence } from '../../../src/inquiry/evidence/verify.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { A, both, captureOf, datagrams, gap, iso, PUBLIC } from '../lookup/log.ts';

const VERSION_1 = fileURLToPath(new URL('version-1.evidence', import.meta.url));

function setUp() {
  const folder = scratchDir();
  const capture = captureOf(datagrams([both(0, 60, A), gap(30)]), folder);
  const keys = (name, type = 'ed25519') => {
    const { privateKey, publicKey } = generateKeyPairSync(type);
    writeFileSync(join(folder, `${name}.key`), privateKey.export({ type: 'pkcs8', format: 'pem' }));
    writeFileSync(join(folder, `${name}.pub`), publicKey.export({ type: 'spki', format: 'pem' }));
  };
  const run = (...args) => cgnat(args, { cwd: folder });
  const ask = (...args) => run('lookup', `${PUBLIC}:1024`, '--file', capture, '--at', iso(30), '--json', ...args);
  return { folder, capture, keys, run, ask };
}

it('holds the question, the answer, its records and gaps, and what they came from', async () => {
  const { folder, capture, run, ask } = setUp();
  const { stdout } = await ask('--evidence', 'e.json', '--case', 'C-1');
  expect(JSON.parse(stdout)).toMatchObject({
    candidates: [{ evidence: { length: 2 } }],
    gaps: expect.arrayContaining([expect.objectContaining({ action: 'sequence-gap' })]),
  });
  expect(JSON.parse(readFileSync(join(folder, 'e.json'), 'utf8'))).toMatchObject({
    version: 1,
    case: 'C-1',
    tool: { version: expect.any(String) },
    source: { files: [{ sha256: createHash('sha256').update(readFileSync(capture)).digest('hex') }] },
    entries: [{ entry: JSON.parse(stdout) }],
  });
  expect(statSync(join(folder, 'e.json')).mode & 0o077).toBe(0);
  expect(await run('verify', 'e.json')).toMatchObject({ code: 0, stdout: expect.stringMatching(/Signature +none/) });
});

it('is signed by the key given, and by no other', async () => {
  const { keys, run, ask } = setUp();
  keys('ours');
  keys('theirs');
  await ask('--evidence', 'signed.json', '--signing-key', 'ours.key');
  await ask('--evidence', 'plain.json');
  expect((await run('verify', 'signed.json', '--public-key', 'ours.pub')).code).toBe(0);
  expect(await run('verify', 'signed.json', '--public-key', 'theirs.pub')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another key'),
  });
  expect(await run('verify', 'plain.json', '--public-key', 'ours.pub')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not signed'),
  });
});

it('refuses a wrong key and an existing file, and still answers where it cannot write', async () => {
  const { folder, keys, ask } = setUp();
  keys('other', 'ed448');
  expect(await ask('--evidence', 'e.json', '--signing-key', 'other.key')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Ed25519'),
  });
  expect(existsSync(join(folder, 'e.json'))).toBe(false);
  expect(await ask('--evidence', 'other.key')).toMatchObject({ code: 2, stderr: expect.stringContaining('exists') });
  expect(await ask('--evidence', 'absent/e.json')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('"verdict"'),
    stderr: expect.stringContaining('no evidence was written'),
  });
});

it('verifies a file of format version 1', async () => {
  expect(await verifyEvidence(VERSION_1)).toMatchObject({ head: { case: '2026/114' }, seal: { signature: {} } });
});

it('notices a change to any byte, a cut and an addition', async () => {
  const original = readFileSync(VERSION_1);
  const path = join(scratchDir(), 'changed.json');
  const flipped = [...original.keys()].map((at) => original.map((byte, index) => (index === at ? byte ^ 1 : byte)));
  const cut = original.subarray(0, original.lastIndexOf('],"seal"'));
  for (const content of [...flipped, cut, Buffer.concat([original, Buffer.from('\n')])]) {
    writeFileSync(path, content);
    await expect(verifyEvidence(path)).rejects.toThrow(Failure);
  }
});
