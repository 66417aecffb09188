import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cgnat, ROOT, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { startProxy } from '../support/cluster-proxy.ts';

const fixture = (name: string) => join(ROOT, 'test/fixtures/f5', `${name}.pcap`);
const counts = (cluster) => Promise.all(['translation', 'failure', 'collector'].map((kind) => cluster.count(kind)));

test('it sets up an empty cluster, indexes gaps too, and adds nothing the second time', async () => {
  const cluster = testCluster();
  const args = ['import', fixture('all-templates-ipfix'), fixture('sequence-jumps')];
  const first = await cgnat(args, { env: cluster.env });
  expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining('nothing is ever deleted') });
  const [translations, failures, notices] = await counts(cluster);
  expect([translations, failures]).toEqual([44, 18]);
  expect(await cluster.count('collector', { term: { 'event.action': 'sequence-gap' } })).toBeGreaterThan(0);

  const periods = await cluster.documents('collector', { term: { 'event.action': 'coverage' } });
  expect(periods[0].cgnat.coverage.index).toContain(cluster.stream('translation'));

  const second = await cgnat(args, { env: cluster.env });
  expect(second).toMatchObject({
    code: 0,
    stdout: `Indexed 0 documents; ${62 + notices - periods.length} already there.\n`,
  });
  expect(await counts(cluster)).toEqual([translations, failures, notices]);
});

test('what it indexes can be found at once', async () => {
  const cluster = testCluster();
  await cgnat(['setup'], { env: cluster.env });
  await cgnat(['import', '-'], { env: cluster.env, input: readFileSync(fixture('padding')) });
  expect((await cluster.request('GET', `/${cluster.stream('translation')}/_count`)).count).toBe(7);
});

test('statements can be found at once, and are not counted as documents', async () => {
  const cluster = testCluster();
  const args = ['import', join(ROOT, 'test/fixtures/real/ipt-ipfix-shared.pcap')];
  const env = { ...cluster.env, CGNAT_SHARES_PORTS: 'false' };
  expect((await cgnat(args, { env })).stderr).toContain('"shares_ports: false" no longer counts');
  expect((await cgnat(args, { env })).stdout).toMatch(/^Indexed 0 documents/);
  const query = { term: { 'event.action': 'statement' } };
  const { hits } = await cluster.request('POST', `/${cluster.stream('collector')}/_search`, { query });
  expect(hits.hits.map(({ _source }) => _source.event.reason).sort()).toEqual([
    'shares_ports',
    'shares_ports',
    'shown_sharing',
  ]);
});

test('a bad file among good ones is exit 2, and the good ones are indexed', async () => {
  const cluster = testCluster();
  const { code, stderr } = await cgnat(['import', join(ROOT, 'README.md'), fixture('padding')], { env: cluster.env });
  expect([code, stderr, await cluster.count('translation')]).toEqual([
    2,
    expect.stringContaining('README.md is not a pcap'),
    7,
  ]);
});

test('refused documents are exit 1, and kept', async () => {
  const cluster = testCluster();
  const cwd = scratchDir();
  await cgnat(['setup'], { env: cluster.env });
  const refusal = { create: { status: 400, error: { type: 'mapper_parsing_exception', reason: 'no' } } };
  const reply = { body: { errors: true, items: [refusal] }, headers: { 'x-elastic-product': 'Elasticsearch' } };
  let bulks = 0;
  const proxy = await startProxy(cluster.url, ({ path }) => (path === '/_bulk' && bulks++ === 0 ? reply : undefined));
  onTestFinished(proxy.close);
  const { code, stderr } = await cgnat(['import', '--url', proxy.url, fixture('reduced-size')], {
    env: cluster.env,
    cwd,
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/refused 1 document; .*cgnat replay/)]);
  expect(readdirSync(join(cwd, 'cgnat-data/dead-letters'))).toHaveLength(1);
});
