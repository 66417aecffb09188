import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, relative } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { cleanEnv, jsonLines, ROOT } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { askLinked } from '../support/serve.ts';

const README = readFileSync(join(ROOT, 'README.md'), 'utf8');
const blocks = (language: string) =>
  Array.from(README.matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g')), (match) => match[1]);
const [FRESH, INSTALL, [FIRST], RUN, TRY] = blocks('sh').map((block) => block.trim().split('\n'));

// A clone with nothing installed, and a folder far from it to work in.
const folder = mkdtempSync(join(tmpdir(), 'cgnat-readme-'));
const [clone, prefix, elsewhere] = ['clone', 'prefix', 'elsewhere'].map((name) => join(folder, name));
cpSync(ROOT, clone, {
  recursive: true,
  filter: (path) => !/^(node_modules|dist|\.git|cgnat-data)$|\.tgz$/.test(relative(ROOT, path)),
});
mkdirSync(elsewhere);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** A user's shell: not the one that npm has prepared for this test run. */
function shellEnv(extra = {}) {
  const env = Object.fromEntries(
    Object.entries(cleanEnv()).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
  );
  const path = env.PATH.split(delimiter).filter((each) => !each.includes('node_modules/.bin'));
  return {
    ...env,
    PATH: [join(prefix, 'bin'), ...path].join(delimiter),
    NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
    npm_config_prefix: prefix,
    npm_config_prefer_offline: 'true',
    ...extra,
  };
}

function shell(command: string, cwd: string, env = {}) {
  return new Promise((resolve) =>
    execFile('bash', ['-c', command], { cwd, env: shellEnv(env), maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

/** In a process group of its own, as a terminal's job is. */
function job(command: string, cwd: string, env = {}) {
  const child = spawn('bash', ['-c', `exec ${command}`], { cwd, env: shellEnv(env), detached: true });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const interrupt = () => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGINT');
    return closed;
  };
  onTestFinished(interrupt);
  return {
    interrupt,
    async until(pattern: RegExp) {
      await expect
        .poll(() => pattern.test(output) || child.exitCode !== null, { timeout: 300_000, interval: 200 })
        .toBe(true);
      expect(output).toMatch(pattern);
      return output;
    },
  };
}

test('the demo installs, runs, and leaves nothing after Ctrl-C', async () => {
  // The second command is this test run.
  expect(FRESH[1]).toMatch(/^npm test +#/);
  const demo = job(FRESH[0], clone);
  const output = await demo.until(/Ctrl-C stops them/);
  const [sent, lost, indexed] = /([\d,]+) events to .* losing (\d+)[\s\S]*?([\d,]+) +indexed in all/
    .exec(output)
    .slice(1)
    .map((text) => Number(text.replaceAll(',', '')));
  expect([indexed + lost, lost > 0]).toEqual([sent, true]);
  expect(output).toMatch(/^certain: .*, account account-\d+\) had /m);
  expect(output.includes('clock skew is staged')).toBe(process.platform === 'linux');
  expect(JSON.parse(/^\{$[\s\S]*?^\}$/m.exec(output)[0])).toMatchObject({ ecs: {} });
  expect(output).not.toContain('{}');
  expect(output).not.toContain('undefined');
  expect(/ failures --url .*\n[\s\S]*?\n6\. /.exec(output)[0]).toMatch(
    /^Pool \/Common\/lsn_campus is exhausted: \d+ subscribers failed with (9\d|100)/m,
  );
  const [, page, period] = /(http:\S+)#health\?(\S+)/.exec(output);
  expect((await (await fetch(`${page}api/v1/failures?${period}`)).json()).pools[0].cause).toBe('exhausted');

  expect(await askLinked(output)).toMatchObject({ account: expect.stringMatching(/^account-/), audited: true });

  const history = await shell(/^ {2}(.* history .*)$/m.exec(output)[1], clone);
  expect(history).toMatchObject({ code: 0, stdout: expect.stringContaining('session-created') });
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(output);
  await demo.interrupt();
  await expect
    .poll(
      () =>
        fetch(url).then(
          () => 'up',
          () => 'gone',
        ),
      { timeout: 20_000 },
    )
    .toBe('gone');
}, 400_000);

test('the tarball installs, and the commands give what the README shows', async () => {
  for (const command of INSTALL) expect(await shell(command, clone)).toMatchObject({ code: 0 });
  expect(await shell(FIRST, clone)).toMatchObject({ code: 0, stdout: blocks('text')[0] });
  rmSync(clone, { recursive: true });
  for (const file of [
    'dashboards/opensearch-dashboards.ndjson',
    'index-templates/README.md',
    'deploy/cgnat.service',
    'docs/operator/install.md',
    'LICENSE',
  ]) {
    expect([file, existsSync(join(prefix, 'lib/node_modules/cgnat-ingest', file))]).toEqual([file, true]);
  }

  // The test's cluster stands in for the example's, and a free loopback port for the usual one.
  const cluster = testCluster();
  const [variables, setup, collect] = RUN;
  expect(variables).toMatch(/^export CGNAT_URL=/);
  const run = (command) => shell(command, elsewhere, cluster.env);
  const { code, stderr } = await run(setup);
  if (code !== 0) expect(stderr).toMatch(/neither ILM nor ISM/);

  const collector = job(collect.replace('0.0.0.0:4739', '127.0.0.1:0'), elsewhere, {
    ...cluster.env,
    CGNAT_METRICS: 'off',
  });
  const [, listener] = /"listen":"([^"]+)"/.exec(await collector.until(/"listen":"/));
  await run(`cgnat simulate --to ${listener} --count 500`);
  const indexed = async () => (await cluster.count('translation')) + (await cluster.count('failure'));
  await expect.poll(() => indexed().catch(() => 0), { timeout: 60_000, interval: 500 }).toBe(500);
  expect(await run('cgnat doctor')).toMatchObject({ code: 0 });
  expect(await collector.interrupt()).toEqual([0, null]);

  const results = [];
  for (const command of TRY) results.push(await run(command));
  expect(results).toMatchObject([{ code: 0 }, { code: 0 }, { code: 0, stdout: expect.stringMatching(/^certain: /) }]);

  const served = job('cgnat serve --file nat.pcap --http 127.0.0.1:0', elsewhere);
  const [url] = /http:\S+/.exec(await served.until(/Serving http/));
  const assets = Array.from((await (await fetch(url)).text()).matchAll(/"(assets\/[^"]+)"/g), ([, path]) => path);
  expect(assets.join()).toMatch(/base\.css.*preact\.js.*main\.js/);
  for (const path of assets) expect([path, (await fetch(url + path)).status]).toEqual([path, 200]);
  const body = JSON.stringify({ text: 'ip,port,time\n203.0.113.92,24853,2026-01-01T00:00:05Z' });
  const read = await fetch(`${url}api/v1/batches/preview`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  expect(await read.json()).toMatchObject({ total: 1, refused: 0 });
  expect(await served.interrupt()).toEqual([0, null]);

  const decoded = await shell('cgnat decode nat.pcap | grep 24853', elsewhere);
  expect(jsonLines(decoded.stdout)).toContainEqual(JSON.parse(blocks('json')[0]));
}, 400_000);
