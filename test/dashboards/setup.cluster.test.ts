import { expect, test } from 'vitest';
import { cgnat } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { fakeServer } from './fake-server.ts';
import { savedObjects } from './shipped.ts';

test('setup imports dashboards of the streams that it made, and prints their links', async () => {
  const { env, namespace, request } = testCluster();
  const server = await fakeServer({ spaces: ['noc'] });
  const args = ['setup', '--dashboards-url', server.url, '--dashboards-space', 'noc'];
  expect(await cgnat([...args, '--dry-run'], { env })).toMatchObject({ code: 0 });
  expect(server.imports).toEqual([]);

  const link = `${server.url}/s/noc/app/dashboards#/view/cgnat-${namespace}-failures`;
  expect(await cgnat(args, { env })).toMatchObject({ code: 0, stdout: expect.stringContaining(link) });
  for (const { attributes } of savedObjects(server.imports[0].ndjson).filter(({ type }) => type === 'index-pattern')) {
    const { data_streams } = await request('GET', `/_data_stream/${attributes.title}`);
    expect(data_streams.map(({ name }) => name).sort()).toEqual(
      attributes.title
        .split(',')
        .filter((name) => !name.includes('*'))
        .sort(),
    );
  }
});

test('setup exits 1 when the import fails inside HTTP 200', async () => {
  const errors = [{ type: 'dashboard', id: 'one', error: { type: 'missing_references' } }];
  const server = await fakeServer({
    answer: ({ method }) => (method === 'POST' ? [200, { success: false, errors }] : undefined),
  });
  expect(await cgnat(['setup', '--dashboards-url', server.url], { env: testCluster().env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('dashboard one: missing_references'),
  });
});
