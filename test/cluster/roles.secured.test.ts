import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findStreams, writeIndex } from '../../src/cluster/streams.ts';
import { probeOf } from '../../src/cluster/write-probe.ts';
import { ClusterSearch } from '../../src/inquiry/reader/cluster/search.ts';
import { during } from '../../src/inquiry/reader/filter.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { sample } from '../support/radius.ts';
import { securedCluster } from '../support/secured.ts';

const fails = (text) => ({ code: 1, stderr: expect.stringContaining(text) });
const done = { code: 0 };
const forbidden = { status: 403 };
const NOW = { '@timestamp': '2026-03-01T10:15:00.000Z' };

/** As much of a `Cluster` as a request with no body needs. */
const clusterAs = (requestAs, name) => ({
  engine: async () => ({ name: 'opensearch' }),
  request: ({ method, path, query, body }) => requestAs(name, method, `${path}?${new URLSearchParams(query)}`, body),
});

async function prepared() {
  const secured = securedCluster();
  expect(await secured.as('setup', 'setup')).toMatchObject(done);
  const indexOf = async (kind) => writeIndex((await findStreams(secured.cluster, [secured.stream(kind)]))[0]);
  return { ...secured, indexOf };
}

test('each OpenSearch role does its job', async () => {
  const { as, requestAs, stream, refresh, count, cluster } = securedCluster();
  const capture = join(scratchDir(), 'nat.pcap');
  await cgnat(['simulate', '--out', capture, '--count', '200']);

  expect(await as('writer', 'import', capture)).toMatchObject(fails('cgnat setup'));
  expect(await as('writer', 'setup')).toMatchObject(fails('403'));
  expect(await as('setup', 'setup')).toMatchObject(done);
  expect(await as('writer', 'import', capture)).toMatchObject(done);
  expect(await as('writer', 'accounts', 'import', sample('detail-20261220'))).toMatchObject(done);
  await requestAs('writer', 'POST', `/${stream('failure')}/_doc`, { ...NOW, added: 'by a pipeline' });
  await refresh();

  const writer = clusterAs(requestAs, 'writer');
  const unchanged = await probeOf(writer, await findStreams(cluster, [stream('translation'), stream('failure')]));
  expect(await unchanged()).toBe(true);
  await requestAs('setup', 'POST', `/${stream('failure')}/_rollover`);
  expect(await unchanged()).toBe(false);

  const lookup = ['lookup', '203.0.113.5:2048', '--at', '2026-12-21T02:46:11Z'];
  expect(await as('investigator', ...lookup)).toMatchObject({ ...done, stdout: expect.stringContaining('acct-0007') });
  const verified = await as('investigator', 'verify', '--from', '2026-01-01T00:00Z', '--to', '2026-12-31T00:00Z');
  expect(verified).toMatchObject({ ...done, stdout: expect.stringContaining('the log is as it was sealed') });
  expect(await as('writer', ...lookup)).toMatchObject(fails('403'));
  expect(await count('audit', { term: { 'user.name': 'investigator' } })).toBe(1);

  expect((await as('setup', 'doctor')).stdout).not.toMatch(/\b403\b|no privilege|may not|may see/);
  expect((await as('writer', 'doctor')).stdout).toMatch(/skipped +templates/);
  expect(await as('investigator', 'doctor')).toMatchObject(fails('no privilege to write'));
});

test('no role does more than its job', async () => {
  const { requestAs, stream, namespace, indexOf } = await prepared();
  const index = await indexOf('translation');
  for (const [name, method, path, body] of [
    ['investigator', 'GET', `/${stream('audit')}/_search`],
    ['investigator', 'GET', `/${await indexOf('audit')}/_search`],
    ['investigator', 'POST', `/${stream('translation')}/_doc`, NOW],
    ['writer', 'GET', `/${index}/_search`],
    ['writer', 'POST', `/${stream('translation')}_other/_doc`, NOW],
    ['writer', 'GET', `/${stream('audit')}/_search`],
    ['writer', 'DELETE', `/${index}/_doc/1`],
    ['writer', 'POST', `/${index}/_update/1`, { doc: NOW }],
    ['writer', 'PUT', `/${index}/_settings`, { 'index.blocks.write': false }],
    ['writer', 'DELETE', `/_data_stream/${stream('translation')}`],
    ['setup', 'PUT', `/${namespace}`, {}],
  ]) {
    await expect(requestAs(name, method, path, body), `${name} ${method} ${path}`).rejects.toMatchObject(forbidden);
  }
});

test('an investigator may choose backing indices by time, and search them by name', async () => {
  const { request, requestAs, stream, namespace, refresh, indexOf } = await prepared();
  for (const kind of ['translation', 'collector', 'account']) {
    await request('POST', `/${stream(kind)}/_doc`, NOW);
    const index = await indexOf(kind);
    await request('POST', `/${stream(kind)}/_rollover`);
    await refresh();
    const searches = new ClusterSearch(clusterAs(requestAs, 'investigator'), namespace);
    expect(await searches.indices(kind, during({ from: 0, to: Date.now() }))).toEqual([index]);
    const { responses } = await requestAs(
      'investigator',
      'POST',
      '/_msearch',
      Buffer.from(`{"index":"${index}"}\n{}\n`),
    );
    expect(responses[0].hits.hits).toHaveLength(1);
  }
});

test("the setup role may make the requests of ISM's actions, which run with its rights", async () => {
  const { request, requestAs, stream, namespace, indexOf } = await prepared();
  await request('PUT', `/_snapshot/${namespace}`, { type: 'fs', settings: { location: namespace } });
  onTestFinished(() => request('DELETE', `/_snapshot/${namespace}`));
  const index = await indexOf('translation');
  const asSetup = (...args) => requestAs('setup', ...args);
  await asSetup('GET', `/${index}/_stats/docs,segments`);
  await asSetup('POST', `/${stream('translation')}/_rollover`);
  const settings = {
    'blocks.write': true,
    number_of_replicas: 0,
    priority: 1,
    'routing.allocation.exclude.temp': 'hot',
  };
  await asSetup('PUT', `/${index}/_settings`, { index: settings });
  expect((await asSetup('POST', `/${index}/_forcemerge?max_num_segments=1`))._shards).toMatchObject({ failed: 0 });
  await asSetup('PUT', `/_snapshot/${namespace}/one?wait_for_completion=true`, { indices: index });
  expect((await asSetup('GET', `/_snapshot/${namespace}/one`)).snapshots[0].state).toBe('SUCCESS');
  expect((await asSetup('POST', `/${index}/_close`)).indices[index]).toEqual({ closed: true });
  await asSetup('POST', `/${index}/_open`);
  await asSetup('DELETE', `/${index}`);
});

test('as the manual says, only a write block keeps an account that may add a record from replacing one', async () => {
  const { request, requestAs, stream } = await prepared();
  for (const [name, kind] of [
    ['writer', 'translation'],
    ['investigator', 'audit'],
  ]) {
    const { _index, _id, _seq_no } = await requestAs(name, 'POST', `/${stream(kind)}/_doc`, NOW);
    const replace = (seq) => requestAs(name, 'PUT', `/${_index}/_doc/${_id}?if_seq_no=${seq}&if_primary_term=1`, NOW);
    expect(await replace(_seq_no)).toMatchObject({ result: 'updated', _version: 2 });
    await request('POST', `/${stream(kind)}/_rollover`);
    await request('PUT', `/${_index}/_settings`, { 'index.blocks.write': true });
    await expect(replace(_seq_no + 1)).rejects.toMatchObject({ type: 'cluster_block_exception' });
  }
});
