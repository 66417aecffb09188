import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { CLI, cgnat, cleanEnv, ROOT, scratchDir } from '../support/cli.ts';
import { fakeServer } from './fake-server.ts';

const FOLDER = join(ROOT, 'deploy/prometheus');
const read = (name: string) => readFileSync(join(FOLDER, name), 'utf8');
const rules = parse(read('alerts.yaml')).groups.flatMap((group) => group.rules);
const promtool = (...args: string[]) => spawnSync('promtool', args, { cwd: FOLDER, encoding: 'utf8' });

test.skipIf(promtool('--version').error).each([
  ['check', 'rules', 'alerts.yaml'],
  ['test', 'rules', 'alerts.test.yaml'],
])('promtool %s %s passes', (...args) => {
  const { status, stdout, stderr } = promtool(...args);
  expect(status, stdout + stderr).toBe(0);
});

test('every alert has a rule test and a line in the manual', () => {
  const manual = readFileSync(join(ROOT, 'docs/operator/dashboards.md'), 'utf8');
  const names = rules.map(({ alert }) => alert);
  expect(names.filter((name) => !read('alerts.test.yaml').includes(name) || !manual.includes(name))).toEqual([]);
});

test("every metric, label and label value in the rules is in a running collector's /metrics", async () => {
  const { url } = await fakeServer({ answer: () => [503, {}] });
  const flags = ['--url', url, '--data-dir', scratchDir(), '--listen', 'udp://127.0.0.1:0', '--metrics', '127.0.0.1:0'];
  const collector = spawn(process.execPath, [CLI, 'collect', ...flags], { env: cleanEnv() });
  onTestFinished(async () => void (collector.kill('SIGKILL') && (await once(collector, 'close'))));
  let log = '';
  for (const output of [collector.stdout, collector.stderr]) output.on('data', (chunk) => (log += chunk));
  const logged = (scheme: string) =>
    vi.waitUntil(() => new RegExp(`${scheme}://127.0.0.1:\\d+`).exec(log.replaceAll(url, ''))?.[0], 30_000);
  await cgnat(['simulate', '--to', await logged('udp'), '--count', '20']);
  const scrape = async () => (await fetch(`${await logged('http')}/metrics`)).text();
  await expect.poll(scrape, { timeout: 30_000 }).toContain('cgnat_events_total{');

  const metrics = await scrape();
  // Doctor writes its own metrics to a file.
  const collectors = rules.filter(({ expr }) => !expr.includes('cgnat_doctor_'));
  const selectors = collectors.flatMap(({ expr }) => [...expr.matchAll(/(cgnat_\w+)(?:\{(\w+)=~?"(.*?)"\})?/g)]);
  expect(selectors.length).toBeGreaterThan(collectors.length);
  for (const [, name, label, values = ''] of selectors) {
    expect(metrics).toContain(`# TYPE ${name} `);
    for (const value of label ? values.split('|') : [])
      expect(metrics).toMatch(new RegExp(`^${name}\\{.*${label}="${value}"`, 'm'));
  }
});
