import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { findStreams } from '../../src/cluster/streams.ts';
import { examine } from '../../src/doctor/examine.ts';
import { freePort } from '../../src/trial/local/ready.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { everyDocument } from '../support/cluster-documents.ts';
import { withLifecycle } from '../support/cluster-lifecycle.ts';

test('a healthy system passes, with the age of each exporter, and the examination stores nothing', async () => {
  const { cluster, env, namespace, count, stream, request, refresh } = testCluster({ data_dir: scratchDir() });
  expect(await cgnat(['doctor'], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\(templates\).*run cgnat setup/),
  });
  expect(await findStreams(cluster, [stream('translation')])).toEqual([]);

  await cgnat(['setup'], { env });
  await cluster.bulk(everyDocument(namespace));
  await request('POST', `/${stream('failure')}/_doc`, { '@timestamp': Date.now(), observer: { ip: '192.0.2.2' } });
  await refresh();
  const { code, stdout } = await cgnat(['doctor'], { env });
  expect(code).toBe(0);
  expect(stdout).toMatch(/warning +exporters +the last event from 192.0.2.1 is \d+ days old/);
  expect(stdout).toMatch(/ok +exporters +the last event from 192.0.2.2 is \d+ s old/);
  expect(await count('translation')).toBe(12);
});

test('of several faults the first on the way of the data is named, and the later checks still run', async () => {
  const file = join(scratchDir(), 'file');
  writeFileSync(file, '');
  const url = `http://127.0.0.1:${await freePort()}`;
  const { code, stdout, stderr } = await cgnat(['doctor', '--url', url, '--data-dir', file]);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/\(data directory\).*--data-dir/) });
  expect(stdout).toMatch(/problem +cluster .*ECONNREFUSED.*\nskipped +privileges/);
});

test('each fault is named with its remedy', async () => {
  const place = testCluster({ data_dir: scratchDir() });
  const { settings, namespace, request, stream } = place;
  const { env, url, indices, policies } = await withLifecycle(place);
  const name = stream('translation');
  async function problems(more = {}) {
    const all = { ...settings, url: [url], ...more };
    const cluster = connect(all);
    const found = [];
    for await (const { level, check, text } of examine(all, cluster))
      if (level === 'problem') found.push(`${check}: ${text}`);
    await cluster.close();
    return found.join('\n');
  }
  await cgnat(['setup', '--retention', '365d'], { env });
  expect(await problems()).toBe('');
  expect(await problems({ retention: 400 * 86_400_000 })).toMatch(/^retention: .*365 days, but .* 400 days/);
  expect(await problems({ accounts: '/nonexistent.csv' })).toMatch(/^config: /);

  const [[first, management]] = indices;
  await request('PUT', `/${first}/_settings`, { 'index.blocks.write': true });
  expect(await problems()).toMatch(/^privileges: .* is blocked/);
  await request('PUT', `/${first}/_settings`, { 'index.blocks.write': null });

  await request('PUT', `/_index_template/${namespace}`, { index_patterns: [name], data_stream: {}, priority: 9000 });
  expect(await problems()).toContain(`templates: the index template ${namespace} outranks ours`);
  await request('PUT', `/_index_template/${namespace}`, { index_patterns: [namespace] });
  await request('DELETE', `/_index_template/${namespace}`);

  await request('PUT', `/_component_template/${name}`, { version: 0, template: { settings: {} } });
  indices.delete(first);
  expect(await problems()).toMatch(/^templates: .* is outdated.*\npolicies: .* has no policy/);
  await cgnat(['setup'], { env });
  expect(await problems()).toBe('');

  if (management.policy.states) {
    indices.set(first, JSON.parse(JSON.stringify(management).replace('365d', '30d')));
    expect(await problems()).toMatch(
      /^policies: .* older copy.*\nretention: .* at least 30 days, but the policy says 365/,
    );
    indices.set(first, management);
  }
  const reports = stream('collector');
  policies.set(reports, JSON.parse(JSON.stringify(policies.get(reports)).replace('373d', '10d')));
  expect(await problems()).toContain('retention: reports of loss go after 10 days');
});
