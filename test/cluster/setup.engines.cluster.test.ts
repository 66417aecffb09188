import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { isAtLeast } from '../../src/cluster/engine.ts';
import { detectLifecycle } from '../../src/cluster/lifecycle/detect.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { findStreams } from '../../src/cluster/streams.ts';
import { STREAMS } from '../../src/ecs/streams.ts';
import { cgnat, ROOT, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';

test('a dry run changes nothing, a run installs everything, and a second run finds it so', async () => {
  const { cluster, namespace, env, stream, request } = testCluster();
  const dry = await cgnat(['setup', '--dry-run', '--dashboards-url', 'http://127.0.0.1:1'], { env });
  expect(dry).toMatchObject({ code: 0, stdout: expect.stringMatching(/would create +data stream(.|\n)+would import/) });
  await expect(request('GET', `/_index_template/${stream('audit')}`)).rejects.toMatchObject({ status: 404 });

  const first = await cgnat(['setup'], { env });
  expect(first.stdout.match(/created +data stream/g)).toHaveLength(STREAMS.length);
  expect(first.stdout).toContain('nothing is ever deleted');
  expect(await request('GET', `/_cluster/health/${stream('translation')}?wait_for_status=green`)).toMatchObject({
    status: 'green',
  });
  expect((await cgnat(['setup'], { env })).stdout).not.toMatch(/created|updated|rolled/);

  if (await detectLifecycle(cluster, namespace)) return;
  expect(first.stderr).toContain('nothing will roll over or expire');
  const refused = await cgnat(['setup', '--retention', '365d'], { env });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('neither ILM nor ISM') });
});

test('collectors that start together on an empty cluster all succeed', async () => {
  const { cluster, settings, stream } = testCluster();
  const collectors = [connect(settings), connect(settings), connect(settings)];
  onTestFinished(() => Promise.all(collectors.map((each) => each.close())));
  await Promise.all(collectors.map((each) => prepareForWriting(each, settings)));
  expect(await findStreams(cluster, [stream('translation'), stream('audit')])).toHaveLength(2);
});

test('a field that no mapping names comes back whole, and can be searched', async () => {
  const { cluster, settings, stream, request, documents } = testCluster();
  await prepareForWriting(cluster, settings, ['translation']);
  const added = { site: { name: 'North', note: 'x'.repeat(5000), share: 0.123456789012, rack: 7, live: true } };
  await request('POST', `/${stream('translation')}/_doc`, { '@timestamp': 0, ...added });
  expect(await documents('translation', { term: { 'site.name': 'North' } })).toMatchObject([added]);
});

test('a plain index on the name is left alone, and nothing is written to it', async () => {
  const { cluster, settings, stream, request } = testCluster();
  // Elasticsearch's own template for logs allows no plain index there.
  const body = { index_patterns: [stream('failure')], priority: 300 };
  await request('PUT', `/_index_template/${stream('failure')}`, body);
  await request('PUT', `/${stream('failure')}`);
  await expect(prepareForWriting(cluster, settings, ['failure'])).rejects.toThrow(/is a plain index.*delete it/);
  await expect(planSetup(cluster, settings)).rejects.toThrow('is a plain index');
});

test('a template that outranks ours stops setup and writers before any stream is made', async () => {
  const { cluster, settings, namespace, stream, request } = testCluster();
  await request('PUT', `/_index_template/${namespace}`, { index_patterns: [`logs-*-${namespace}`], priority: 9000 });
  onTestFinished(() => request('DELETE', `/_index_template/${namespace}`));
  await expect(planSetup(cluster, settings)).rejects.toThrow(`${namespace} outranks ours`);
  await expect(prepareForWriting(cluster, settings)).rejects.toThrow(`${namespace} outranks ours`);
  expect(await findStreams(cluster, [stream('translation')])).toEqual([]);
});

test('a generically mapped stream takes no writes until setup has rolled it over', async () => {
  const { cluster, settings, env, stream, request } = testCluster();
  const name = stream('translation');
  await request('PUT', `/_index_template/${name}`, { index_patterns: [name], data_stream: {}, priority: 300 });
  await request('PUT', `/_data_stream/${name}`);
  await expect(prepareForWriting(cluster, settings)).rejects.toThrow('without our template');
  const { stdout, stderr } = await cgnat(['setup'], { env });
  expect(stdout).toMatch(/rolled over +data stream/);
  expect(stderr).toContain('reindex its older indices');
  expect(await prepareForWriting(cluster, settings)).toEqual([]);
});

test('the committed templates, installed as their README says, are those of setup', async ({ skip }) => {
  const { cluster, settings, namespace, url } = testCluster();
  if (settings.username || settings.api_key || settings.ca_file) skip('the README leaves credentials to the reader');
  const engine = await cluster.engine();
  const versions = { elasticsearch: ['9.4', '8.17', '7.17'], opensearch: ['3.2', '2.19'] }[engine.name];
  const version = versions.find((each) => isAtLeast(engine, engine.name, ...each.split('.').map(Number)));
  const lifecycle = await detectLifecycle(cluster, namespace);
  const folder = scratchDir();
  for (const file of readdirSync(join(ROOT, `index-templates/${engine.name}-${version}`), { recursive: true })) {
    if (!file.endsWith('.json')) continue;
    const body = JSON.parse(
      readFileSync(join(ROOT, `index-templates/${engine.name}-${version}`, file), 'utf8').replaceAll(
        '-default',
        `-${namespace}`,
      ),
    );
    if (!lifecycle && file.startsWith('index/')) delete body.template;
    mkdirSync(join(folder, dirname(file)), { recursive: true });
    writeFileSync(join(folder, file.replace('-default', `-${namespace}`)), JSON.stringify(body));
  }
  const [, script] = /```sh\n([^`]+)```/.exec(readFileSync(join(ROOT, 'index-templates/README.md'), 'utf8'));
  const ours = engine.name === 'opensearch' ? script.replace('_ilm/policy', '_plugins/_ism/policies') : script;
  await promisify(execFile)('sh', ['-c', ours], { cwd: folder, env: { PATH: process.env.PATH, URL: url } });
  expect((await planSetup(cluster, settings)).steps.filter(({ action }) => action !== 'keep')).toEqual([]);
});
