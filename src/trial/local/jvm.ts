import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Failure } from '../../errors.ts';
import { cachedArchive, handOver, unpack } from './archive.ts';
import {
  DISTRIBUTIONS,
  javaOptions,
  type LocalEngine,
  type LocalNode,
  type LocalOptions,
  nodeSettings,
  variable,
} from './distributions.ts';
import { type Java, SERVER_ACCOUNT } from './java.ts';
import { freePort, untilReady } from './ready.ts';

// Each script waits on a pipe from this process, which closes however this process ends, even by SIGKILL.
/** Runs its arguments, and kills its own process group when they end or the pipe closes. */
const SUPERVISE = '("$@"; kill -KILL 0) </dev/null & read _; kill -KILL 0';
/** Deletes a folder; twice if the dying server still wrote to it. */
const CLEAN_UP = 'read _; rm -rf "$1" || { sleep 1; rm -rf "$1"; }';

async function end(script: ChildProcess | undefined): Promise<void> {
  if (!script?.stdin || script.stdin.destroyed) return;
  const closed = once(script, 'close');
  script.stdin.destroy();
  await closed;
}

/** A node in a folder of its own, not yet started. `discovery` makes it one of a cluster. */
export async function prepareJvmNode(
  engine: LocalEngine,
  java: Java,
  options: LocalOptions,
  discovery: Readonly<Record<string, string>> = { 'discovery.type': 'single-node', 'transport.port': '0' },
): Promise<LocalNode> {
  const distribution = DISTRIBUTIONS[engine];
  const { product } = distribution;
  const { version } = options.plugin ?? distribution;
  const archive = await cachedArchive(`org.${product}.distribution.integ-test-zip:${product}:${version}`, options);
  // Root's own temporary folder may be closed to the server's account, and the start scripts split paths at spaces.
  const folder = await mkdtemp(join(SERVER_ACCOUNT.uid || /\s/.test(tmpdir()) ? '/tmp' : tmpdir(), 'cgnat-node-'));
  const janitor = spawn('/bin/sh', ['-c', CLEAN_UP, 'sh', folder], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const home = join(folder, `${product}-${version}`);
  const port = options.port ?? (await freePort());
  const settings = { ...nodeSettings(distribution), 'network.host': '127.0.0.1', 'http.port': port, ...discovery };
  // JSON is YAML.
  const files = { [`${product}.yml`]: JSON.stringify({ ...settings, ...options.settings }), ...options.configFiles };
  try {
    await unpack(archive, folder, java);
    await mkdir(join(home, 'tmp'));
    for (const [name, content] of Object.entries(files)) await writeFile(join(home, 'config', name), content);
    await options.plugin?.install(home, java);
    await handOver(folder, SERVER_ACCOUNT.uid);
  } catch (error) {
    await end(janitor);
    throw error;
  }
  const env = {
    PATH: process.env.PATH,
    [variable(distribution, 'JAVA_HOME')]: java.home,
    [variable(distribution, 'JAVA_OPTS')]: javaOptions(options),
    [variable(distribution, 'TMPDIR')]: join(home, 'tmp'),
  };
  const url = `http://127.0.0.1:${port}`;
  let server: ChildProcess | undefined;
  return {
    url,
    engine,
    runtime: 'jvm',
    async start() {
      const args = ['-c', SUPERVISE, 'sh', join(home, 'bin', product)];
      server = spawn('/bin/sh', args, { ...SERVER_ACCOUNT, cwd: home, env, detached: true });
      const ended = failureOf(server);
      await untilReady(url, options.signal ? AbortSignal.any([options.signal, ended]) : ended);
    },
    stop: () => end(server),
    close: () => end(server).then(() => end(janitor)),
  };
}

/** Aborts when the server ends, with the last that it said. */
function failureOf(server: ChildProcess): AbortSignal {
  const ended = new AbortController();
  let output = '';
  const keep = (chunk: Buffer): void => {
    output = (output + chunk).slice(-3000);
  };
  server.stdout?.on('data', keep);
  server.stderr?.on('data', keep);
  server.on('error', (error) => ended.abort(error));
  server.on('close', () => ended.abort(new Failure(`the local node stopped as it started:\n${output.trim()}`)));
  return ended.signal;
}
