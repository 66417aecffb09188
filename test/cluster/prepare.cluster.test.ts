import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { cgnat } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { everyDocument } from '../support/cluster-documents.ts';
import { startProxy } from '../support/cluster-proxy.ts';

const FORBIDDEN = { status: 403, body: { error: { type: 'security_exception', reason: 'no permissions' } } };

async function restricted({ url, settings }, allowed: RegExp) {
  const proxy = await startProxy(url, ({ method, path }) =>
    allowed.test(`${method} ${path}`) ? undefined : FORBIDDEN,
  );
  const cluster = connect({ ...settings, url: [proxy.url] });
  onTestFinished(() => cluster.close().then(proxy.close));
  return cluster;
}

async function deleteTranslations({ request, stream }) {
  for (const api of ['_data_stream', '_index_template']) await request('DELETE', `/${api}/${stream('translation')}`);
}

test('a stream and template that are deleted under a writer are made again before its next write', async () => {
  const place = testCluster();
  const { cluster, settings, namespace, count } = place;
  await prepareForWriting(cluster, settings);
  await cluster.bulk(everyDocument(namespace));
  await deleteTranslations(place);
  await cluster.bulk(everyDocument(namespace));
  expect(await count('translation', { term: { 'cgnat.public.ip': '203.0.113.0/24' } })).toBe(6);
});

test.each(['_data_stream', '_resolve/index'])(
  'a writer that may only use %s and _bulk writes to prepared streams alone',
  async (api) => {
    const place = testCluster();
    const { settings, namespace, request, stream } = place;
    const writer = await restricted(place, new RegExp(`^GET /${api}/|^POST /_bulk`));
    await expect(prepareForWriting(writer, settings)).rejects.toThrow(/run cgnat setup/);
    await prepareForWriting(place.cluster, settings);
    await prepareForWriting(writer, settings);
    expect((await writer.bulk(everyDocument(namespace))).filter(({ status }) => status !== 201)).toEqual([]);
    await deleteTranslations(place);
    await expect(writer.bulk(everyDocument(namespace))).rejects.toMatchObject({ status: 403 });
    await expect(request('GET', `/${stream('translation')}`)).rejects.toMatchObject({ status: 404 });
  },
);

test("the user's component is used and never overwritten", async () => {
  const { env, request, stream } = testCluster();
  const path = '/_component_template/logs-cgnat.audit@custom';
  // It is shared by every namespace, so it sets only what no other test notices.
  await request('PUT', path, { template: { settings: { 'index.max_script_fields': 7 } } });
  onTestFinished(() => request('PUT', path, { template: { settings: {} } }));
  expect((await cgnat(['setup'], { env })).code).toBe(0);
  expect(JSON.stringify(await request('GET', path))).toContain('"max_script_fields":"7"');
  expect(JSON.stringify(await request('GET', `/${stream('audit')}/_settings`))).toContain('"max_script_fields":"7"');
});

test("the user's pipeline reaches an existing stream, stays until it is removed, and what it adds is kept", async () => {
  const { cluster, settings, env, namespace, request, count, documents } = testCluster();
  await prepareForWriting(cluster, settings);
  const missing = await cgnat(['setup', '--ingest-pipeline', namespace], { env });
  expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining('create it first') });
  await request('PUT', `/_ingest/pipeline/${namespace}`, {
    processors: [{ set: { field: 'site.name', value: 'North' } }],
  });
  onTestFinished(() => request('DELETE', `/_ingest/pipeline/${namespace}`));
  expect((await cgnat(['setup', '--ingest-pipeline', namespace], { env })).code).toBe(0);
  expect((await planSetup(cluster, settings)).steps.filter(({ action }) => action !== 'keep')).toEqual([]);
  await cluster.bulk(everyDocument(namespace));
  expect((await documents('translation')).map(({ site }) => site)).toEqual(Array(12).fill({ name: 'North' }));

  expect((await cgnat(['setup', '--ingest-pipeline', 'none'], { env })).code).toBe(0);
  await request('POST', `/logs-cgnat.translation-${namespace}/_doc`, { '@timestamp': 0 });
  expect(await count('translation', { bool: { must_not: { exists: { field: 'site.name' } } } })).toBe(1);
});

test('templates of a later release are used by a writer, and not replaced by setup', async () => {
  const { cluster, settings, request, stream } = testCluster();
  const path = `/_component_template/${stream('failure')}`;
  await request('PUT', path, { version: 999, template: { mappings: { _meta: { managed_by: 'cgnat-ingest' } } } });
  await prepareForWriting(cluster, settings, ['failure']);
  expect(JSON.stringify(await request('GET', path))).toContain('"version":999');
  await expect(planSetup(cluster, settings)).rejects.toThrow('a later release');
});

test('the check before a write lists no backing indices, and still sees a rollover at once', async () => {
  const { url, settings, namespace, request, stream, cluster: direct } = testCluster();
  await prepareForWriting(direct, settings);
  const proxy = await startProxy(url);
  const cluster = connect({ ...settings, url: [proxy.url] });
  onTestFinished(() => cluster.close().then(proxy.close));
  await prepareForWriting(cluster, settings);
  for (let turn = 0; turn < 2; turn++) {
    const { new_index } = await request('POST', `/${stream('translation')}/_rollover`);
    await cluster.bulk(everyDocument(namespace));
    expect(cluster.writeIndices.get(stream('translation'))).toBe(new_index);
    proxy.requests.length = 0;
    await cluster.bulk(everyDocument(namespace));
    expect(proxy.requests.map(({ path }) => path)).toEqual([expect.stringMatching(/^\/\.ds-.*_mapping$/), '/_bulk']);
  }
});

test('a stream that someone makes anew from another template, with the same index names, is not written to', async () => {
  const place = testCluster();
  const { cluster, settings, namespace, request, stream, count } = place;
  await prepareForWriting(cluster, settings);
  await cluster.bulk(everyDocument(namespace));
  await deleteTranslations(place);
  const name = stream('translation');
  await request('PUT', `/_index_template/${name}`, { index_patterns: [name], data_stream: {}, priority: 650 });
  await request('PUT', `/_data_stream/${name}`);
  for (let turn = 0; turn < 2; turn++) {
    await expect(cluster.bulk(everyDocument(namespace))).rejects.toThrow('without our template');
  }
  expect(await count('translation')).toBe(0);
});
