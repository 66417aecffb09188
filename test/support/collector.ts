import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { JournalReader } from '../../src/collect/journal/reader.ts';
import { journalFolder, listSegments } from '../../src/collect/journal/segments.ts';
import { ENTRY, messageIn } from '../../src/collect/receive/entries.ts';
import { Heartbeat } from '../../src/collect/receive/heartbeat.ts';
import { freePort } from '../../src/trial/local/ready.ts';
import { CLI, cleanEnv } from './cli.ts';

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, timeout = 90_000) {
  const deadline = Date.now() + timeout;
  for (let pause = 20; ; pause = Math.min(pause * 1.5, 500)) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`never came true: ${check}`);
    await sleep(pause);
  }
}

/** The variables of a cluster that is down. */
export async function noCluster() {
  return { CGNAT_URL: `http://127.0.0.1:${await freePort()}` };
}

/** `cgnat collect` on loopback, not waited for. It is killed when the test ends. `env` holds its settings. */
export function spawnCollector(dataDir: string, env = {}, onEnd = onTestFinished) {
  const defaults = { CGNAT_LISTEN: 'udp://127.0.0.1:0,tcp://127.0.0.1:0', CGNAT_METRICS: '127.0.0.1:0' };
  const child = spawn(process.execPath, [CLI, 'collect', '--data-dir', dataDir], {
    env: cleanEnv({ ...defaults, ...env }),
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const logs = [];
  createInterface({ input: child.stderr }).on('line', (line) =>
    logs.push(line[0] === '{' ? JSON.parse(line) : { msg: line }),
  );
  const exited = once(child, 'close').then(([code]) => code);
  const signal = (name) => {
    child.kill(name);
    return exited;
  };
  onEnd(async () => void (await signal('SIGKILL')));
  const get = (path) =>
    fetch(logs.find((line) => line.metrics).metrics + path).catch((cause) => {
      throw new Error(`the collector does not answer; its log:\n${collector.text()}`, { cause });
    });
  const collector = {
    child,
    logs,
    exited,
    get,
    text: () => logs.map((line) => line.msg).join('\n'),
    /** Of the first listener whose URL starts so. */
    port: (prefix = 'udp') => Number(/\d+$/.exec(logs.find((line) => line.listen?.startsWith(prefix)).listen)[0]),
    kill: () => signal('SIGKILL'),
    stop: () => signal('SIGTERM'),
    async listening() {
      const listeners = (env.CGNAT_LISTEN ?? defaults.CGNAT_LISTEN).split(',').length;
      await until(() => child.exitCode !== null || logs.filter((line) => line.listen).length === listeners);
      if (child.exitCode !== null) throw new Error(`the collector ended: ${collector.text()}`);
      return collector;
    },
    /** The sum of the series of `cgnat_NAME` that have this label value, if one is given. */
    async metric(name, label?) {
      const lines = (await (await get('/metrics')).text()).split('\n');
      return lines
        .filter((line) => new RegExp(`^cgnat_${name}[{ ]`).test(line) && (!label || line.includes(`"${label}"`)))
        .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
    reaches: (name, label, value) => until(async () => (await collector.metric(name, label)) >= value),
    /** Resolves when all that it has received so far is in the journal's files. */
    async journalled(messages) {
      await collector.reaches('received_messages_total', undefined, messages);
      const asked = Date.now();
      await until(() => new Heartbeat(dataDir).last?.aliveAt > asked);
    },
  };
  return collector;
}

export function startCollector(...args: Parameters<typeof spawnCollector>) {
  return spawnCollector(...args).listening();
}

/** The messages in a data directory's journal. */
export function journalMessages(dataDir: string) {
  const segments = listSegments(journalFolder(dataDir));
  const reader = new JournalReader(journalFolder(dataDir), segments[0]?.start ?? 0);
  const end = segments.at(-1)?.end ?? 0;
  const messages = [];
  for (let entry = reader.next(end); entry; entry = reader.next(end)) {
    if (entry.kind === ENTRY.message) messages.push(messageIn({ ...entry, payload: Buffer.from(entry.payload) }));
  }
  return messages;
}
