import { pbkdf2Sync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { connect } from '../../src/cluster/connect.ts';
import { findStreams } from '../../src/cluster/streams.ts';
import { probeOf } from '../../src/cluster/write-probe.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { startLocalNode } from '../../src/trial/local/start.ts';
import { INNOCENT, LOG, of } from '../inquiry/integrity/sealed.ts';
import { B, C, captureOf, datagrams, iso, PUBLIC } from '../inquiry/lookup/log.ts';
import { outcome } from '../inquiry/lookup/small-log.ts';
import { cgnat, ROOT, scratchDir } from '../support/cli.ts';
import { completeElasticsearch } from '../support/cluster-elasticsearch.ts';
import { sample } from '../support/radius.ts';
import { basic, serve } from '../support/serve.ts';

const ROLES = ['setup', 'writer', 'investigator', 'custodian', 'auditor'];
const password = 'only-for-this-test';

/** A real Elasticsearch with security on, and one account for each of the shipped roles. */
async function securedNode() {
  const salt = Buffer.alloc(32);
  const hash = `{PBKDF2}1000$${salt.toString('base64')}$${pbkdf2Sync(password, salt, 1000, 32, 'sha512').toString('base64')}`;
  const role = (name) => JSON.parse(readFileSync(join(ROOT, `deploy/roles/elasticsearch/cgnat_${name}.json`), 'utf8'));
  // As released, before there were leases or packs.
  const earlier = (name) => {
    const { indices, ...rest } = role(name);
    return {
      ...rest,
      indices: indices.map((each) => ({
        ...each,
        names: each.names.filter((pattern) => !/account|archive|session/.test(pattern)),
      })),
    };
  };
  const roles = Object.fromEntries([
    ...ROLES.map((name) => [name, role(name)]),
    ['operator', { indices: [{ names: ['*'], privileges: ['all'] }] }],
    ...['writer', 'investigator'].map((name) => [`old_${name}`, earlier(name)]),
  ]);
  const names = Object.keys(roles);
  const node = await startLocalNode({
    shortLived: true,
    engine: 'elasticsearch8',
    heapMb: 512,
    settings: { 'xpack.security.enabled': 'true' },
    configFiles: {
      'roles.yml': stringify(Object.fromEntries(names.map((name) => [`cgnat_${name}`, roles[name]]))),
      users: names.map((name) => `${name}:${hash}\n`).join(''),
      users_roles: names.map((name) => `cgnat_${name}:${name}\n`).join(''),
    },
  });
  onTestFinished(() => node.close());
  if (node.runtime === 'docker') return node.url;
  const proxy = await completeElasticsearch(node.url);
  onTestFinished(proxy.close);
  return proxy.url;
}

test('each Elasticsearch role does its job and no other', { timeout: 400_000 }, async () => {
  const url = await securedNode();
  const cwd = scratchDir();
  const as = (name, ...args) =>
    cgnat(args, { cwd, env: { CGNAT_URL: url, CGNAT_USERNAME: name, CGNAT_PASSWORD: password } });
  const request = (username, method, path, body?) => {
    const cluster = connect(settingsSchema.parse({ url, username, password }));
    return cluster.request({ method, path, body }).finally(() => cluster.close());
  };
  const fails = (text) => ({ code: 1, stderr: expect.stringContaining(text) });
  await cgnat(['simulate', '--out', 'nat.pcap', '--count', '200'], { cwd });

  expect(await as('writer', 'import', 'nat.pcap')).toMatchObject(fails('cgnat setup'));
  expect(await as('writer', 'setup')).toMatchObject(fails('403'));
  expect(await as('setup', 'setup')).toMatchObject({ code: 0 });
  expect(await as('writer', 'import', 'nat.pcap')).toMatchObject({ code: 0 });
  await request('writer', 'POST', '/logs-cgnat.failure-default/_doc', { '@timestamp': 0, added: 'by a pipeline' });

  expect(await as('writer', 'accounts', 'import', sample('detail-20261220'))).toMatchObject({ code: 0 });
  await request('setup', 'POST', '/logs-cgnat.*/_refresh');
  expect(await as('investigator', 'lookup', '203.0.113.5:2048', '--at', '2026-12-21T02:46:11Z')).toMatchObject({
    stdout: expect.stringContaining('(account acct-0007)'),
  });

  const lookup = ['lookup', '203.0.113.7:40123', '--at', '2026-03-01T10:15:00Z'];
  expect(await as('investigator', ...lookup)).toMatchObject({ code: 0 });
  expect(await as('old_writer', 'import', 'nat.pcap')).toMatchObject(fails('cgnat_writer'));
  expect(await as('old_writer', 'accounts', 'import', sample('radacct.csv'))).toMatchObject(fails('current role'));
  expect(await as('old_investigator', 'lookup', '203.0.113.5:2048', '--at', '2026-12-21T02:46:11Z')).toMatchObject(
    fails('cgnat_investigator'),
  );
  expect(await as('writer', ...lookup)).toMatchObject(fails('403'));
  await request('setup', 'POST', '/logs-cgnat.audit-default/_refresh');
  const audited = await request('setup', 'GET', '/logs-cgnat.audit-default/_count?q=user.name:investigator');
  expect(audited.count).toBe(2);
  for (const [name, method, path] of [
    ['investigator', 'GET', '/logs-cgnat.audit-default/_search'],
    ['investigator', 'POST', '/logs-cgnat.translation-default/_doc'],
    ['writer', 'POST', '/logs-cgnat.translation-other/_doc'],
    ['setup', 'PUT', '/other'],
  ]) {
    await expect(request(name, method, path, method === 'GET' ? undefined : {}), path).rejects.toMatchObject({
      status: 403,
    });
  }

  const record = { '@timestamp': 0 };
  const { _index, _id, _seq_no } = await request('writer', 'POST', '/logs-cgnat.failure-default/_doc', record);
  const replacing = `/${_index}/_doc/${_id}?if_seq_no=${_seq_no}&if_primary_term=1`;
  await expect(request('writer', 'PUT', replacing, record)).rejects.toMatchObject({ status: 403 });
  expect((await request('investigator', 'GET', `/${_index}/_search`))._shards).toMatchObject({ successful: 1 });

  // What ILM's tiers do with the setup role's rights. With no repository, all that is allowed is not found.
  await request('setup', 'POST', `/${_index}/_forcemerge`);
  for (const prefix of ['shrink-abcd', 'restored', 'partial']) {
    await request('setup', 'PUT', `/${prefix}-${_index}`, {});
    await request('setup', 'DELETE', `/${prefix}-${_index}`);
  }
  for (const method of ['PUT', 'GET', 'DELETE']) {
    await expect(request('setup', method, '/_snapshot/none/one'), method).rejects.toMatchObject({ status: 404 });
  }

  const writer = connect(settingsSchema.parse({ url, username: 'writer', password }));
  onTestFinished(() => writer.close());
  const unchanged = await probeOf(writer, await findStreams(writer, ['logs-cgnat.failure-default']));
  expect(await unchanged()).toBe(true);
  await request('setup', 'POST', '/logs-cgnat.failure-default/_rollover');
  expect(await unchanged()).toBe(false);

  expect(await as('setup', 'doctor')).toMatchObject({ code: 0, stdout: expect.not.stringContaining('skipped') });
  expect(await as('writer', 'doctor')).toMatchObject({ code: 0, stdout: expect.stringMatching(/skipped +coverage/) });
  expect(await as('investigator', 'doctor')).toMatchObject(fails('no privilege to write'));

  // The same roles through `cgnat serve`.
  const server = await serve(['--url', url]);
  onTestFinished(server.stop);
  const question = { ip: '203.0.113.5:2048', at: '2026-12-21T02:46:11Z', case: 'served' };
  const statusAs = async (name, given) => (await server.call('POST', 'lookup', question, basic(name, given))).status;
  expect(await statusAs('investigator', password)).toBe(200);
  expect(await statusAs('writer', password)).toBe(403);
  expect(await statusAs('investigator', 'wrong')).toBe(401);
  await request('setup', 'POST', '/logs-cgnat.audit-default/_refresh');
  const { hits } = await request('setup', 'GET', '/logs-cgnat.audit-default/_search?q=cgnat.audit.case:served');
  expect(hits.hits).toMatchObject([{ _source: { user: { name: 'investigator' } } }]);

  // Seals, holds and the audit log, against someone who may write to everything.
  await as('writer', 'import', captureOf(datagrams(LOG)));
  await request('setup', 'POST', '/logs-cgnat.*/_refresh');
  const [asked, hour] = [
    ['lookup', `${PUBLIC}:1024`, '--at', iso(150), '--json'],
    ['--from', iso(0), '--to', iso(600)],
  ];
  const answer = async () => outcome(JSON.parse((await as('investigator', ...asked)).stdout));
  expect(await answer()).toBe(`certain ${B}`);
  const other = [C, ...hour, '--case', 'kept'];
  expect(await as('custodian', 'hold', 'add', ...other)).toMatchObject({ code: 0 });
  const verified = async () => JSON.parse((await as('investigator', 'verify', ...hour, '--json')).stdout);
  expect(await verified()).toMatchObject({ as_sealed: true });
  const search = {
    query: { bool: { filter: [of(B), { term: { 'cgnat.public.ip': PUBLIC } }] } },
    seq_no_primary_term: true,
  };
  const own = (await request('operator', 'POST', '/logs-cgnat.translation-default/_search', search)).hits.hits;
  const pathOf = ({ _index, _id }) => `/${_index}/_doc/${_id}?refresh=true`;
  for (const hit of own) {
    const edited = JSON.parse(JSON.stringify(hit._source).replaceAll(`"${B}"`, `"${INNOCENT}"`));
    await request('operator', 'PUT', `${pathOf(hit)}&if_seq_no=${hit._seq_no}&if_primary_term=1`, edited);
  }
  expect(await answer()).toBe(`probable ${INNOCENT} not-as-sealed not-sealed`);
  for (const hit of own) await request('operator', 'DELETE', pathOf(hit));
  expect([await answer(), (await verified()).findings]).toMatchObject(['none not-as-sealed', [{ kind: 'missing' }]]);
  await request('setup', 'POST', '/logs-cgnat.audit-default/_refresh');
  expect((await as('auditor', 'audit', '--account', 'acct-0007')).stdout).toContain('investigator');
});
