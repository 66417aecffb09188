import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { freePort } from '../../src/trial/local/ready.ts';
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
  const names = rules.flatMap(({ alert }) => alert ?? []);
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
  await expect.poll(scrape, { timeout: 30_000 }).toContain('cgnat_refusals_total{');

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

test.skipIf(spawnSync('amtool', ['--version']).error)(
  "Alertmanager posts an alert to chat with its link, and a pool's name stays text",
  async () => {
    const posts = [];
    const chat = createServer(async (request, response) => {
      posts.push(JSON.parse(Buffer.concat(await request.toArray()).toString()));
      response.end('ok');
    });
    await once(chat.listen(0, '127.0.0.1'), 'listening');
    const [folder, address] = [scratchDir(), `127.0.0.1:${await freePort()}`];
    const [webhook, config] = [join(folder, 'webhook'), join(folder, 'alertmanager.yaml')];
    writeFileSync(webhook, `http://127.0.0.1:${chat.address().port}/`);
    writeFileSync(
      config,
      read('alertmanager.yaml').replace('/etc/alertmanager/chat-webhook', webhook).replace('30s', '1s'),
    );
    const flags = [`--config.file=${config}`, `--storage.path=${folder}`, `--web.listen-address=${address}`];
    const manager = spawn('prometheus-alertmanager', [...flags, '--cluster.listen-address='], { stdio: 'ignore' });
    onTestFinished(() => void (manager.kill('SIGKILL') && chat.close()));

    const health = 'https://cgnat.example.net/#health?last=1h&pool=a';
    const alert = (alertname, summary) => ({
      labels: { alertname, pool: 'a', exporter: 'f5' },
      annotations: { summary, description: 'Look.', health },
    });
    const body = JSON.stringify([
      alert('CgnatTranslationFailureSpike', 'f5 fails in pool <!channel> @all'),
      alert('CgnatPoolNearlyFull', 'known already'),
    ]);
    const post = () =>
      fetch(`http://${address}/api/v2/alerts`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      });
    await vi.waitUntil(
      () =>
        post().then(
          ({ ok }) => ok,
          () => false,
        ),
      60_000,
    );
    await vi.waitUntil(() => posts.length > 0, 60_000);
    expect(posts.flatMap(({ attachments }) => attachments)).toMatchObject([
      {
        title: 'FIRING: CgnatTranslationFailureSpike',
        title_link: health,
        text: 'f5 fails in pool ?!channel? ?all\nLook.',
      },
    ]);
  },
);
