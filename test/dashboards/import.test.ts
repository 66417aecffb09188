import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { importDashboards } from '../../src/dashboards/import.ts';
import { scratchDir } from '../support/cli.ts';
import { fakeServer } from './fake-server.ts';
import { click, savedObjects, shippedText } from './shipped.ts';

const OPENSEARCH = { version: '3.6.0' };

const run = async ({ url }, flags = {}) => importDashboards(await loadSettings({ dashboardsUrl: url, ...flags }, {}));
const failure = (exitCode: number, message: RegExp) => ({ exitCode, message: expect.stringMatching(message) });
const basic = (pair: string) => `Basic ${btoa(pair)}`;
const onImport = (reply) => ({ answer: ({ method }) => (method === 'POST' ? reply : undefined) });

test.each([
  ['2.19.6', 'OpenSearch Dashboards', 'opensearch-dashboards'],
  ['3.6.0', 'OpenSearch Dashboards', 'opensearch-dashboards'],
  ['7.17.28', 'Kibana', 'kibana-7-8'],
  ['8.19.0', 'Kibana', 'kibana-7-8'],
  ['9.4.0', 'Kibana', 'kibana-9'],
  [null, 'Kibana', 'kibana-7-8'],
])('version %s is %s, and gets %s.ndjson', async (version, product, flavour) => {
  const server = await fakeServer({ version });
  const shipped = shippedText(flavour);
  expect(await run(server)).toMatchObject({ product, objects: savedObjects(shipped).length });
  expect(server.imports.map(({ ndjson }) => ndjson.replaceAll('?security_tenant=global', '') === shipped)).toEqual([
    true,
  ]);
});

test('an address copied from the browser works, under a base path, and the namespace is followed', async () => {
  const server = await fakeServer({ basePath: '/kibana' });
  const { dashboards } = await run({ url: `${server.url}/app/home#/` }, { namespace: 'lab' });
  expect(dashboards).toContainEqual({
    title: 'Quota events',
    url: `${server.url}/app/dashboards#/view/cgnat-lab-quotas`,
  });
  expect(server.imports[0].ndjson).toContain('"title":"logs-cgnat.failure-lab"');
});

test('with a page to link to, public addresses lead there, and subscribers where they did', async () => {
  const server = await fakeServer(OPENSEARCH);
  await run(server, { serveUrl: 'https://noc.example.net/cgnat' });
  const view = savedObjects(server.imports[0].ndjson).find(({ id }) => id === 'cgnat-default-view-translation');
  expect(JSON.parse(view.attributes.fieldFormatMap)).toMatchObject({
    'cgnat.public.ip': { params: { urlTemplate: 'https://noc.example.net/cgnat/#lookup?ip={{value}}' } },
    'cgnat.subscriber.ip': { params: { urlTemplate: expect.stringMatching(/^\.\.\/app\/dashboards/) } },
  });
});

test.each([
  [{ serveUrl: 'https://noc.example.net/nat' }, '(https://noc.example.net/nat/#coverage)'],
  [{}, 'Ask `cgnat coverage`'],
])('with %j, Log completeness sends the reader on for the judgement', async (settings, text) => {
  const server = await fakeServer(OPENSEARCH);
  await run(server, settings);
  const guide = savedObjects(server.imports[0].ndjson).find(({ name }) => name === 'completeness-guide');
  expect(guide.vis.params.markdown).toContain(text);
});

test('in a second space, where Kibana gives new ids, the links follow them', async () => {
  const server = await fakeServer({ spaces: ['noc'] });
  await run(server, { dashboardsSpace: 'default' });
  const { dashboards } = await run(server, { dashboardsSpace: 'noc' });
  expect(server.imports.map(({ space }) => space)).toEqual(['default', 'noc', 'noc']);
  expect(dashboards[0].url).toBe(`${server.url}/s/noc/app/dashboards#/view/copy-of-cgnat-default-overview`);
  const [before, , after] = server.imports.map(({ ndjson }) => ndjson);
  expect(after === before.replaceAll('#/view/', '#/view/copy-of-')).toBe(true);
});

test.each([
  [undefined, 'global'],
  ['global_tenant', 'global'],
  ['private', 'private'],
  ['night shift', 'night shift'],
])('tenant %s is sent as %s', async (dashboardsTenant, sent) => {
  const server = await fakeServer({ ...OPENSEARCH, tenants: { 'night shift': true } });
  const { dashboards } = await run(server, { dashboardsTenant });
  expect(server.imports.map(({ tenant }) => tenant)).toEqual([sent]);
  expect(new URL(dashboards[0].url).searchParams.get('security_tenant')).toBe(sent);
  const view = savedObjects(server.imports[0].ndjson).find(({ name }) => name === 'view-failure');
  expect(click(view, 'cgnat.subscriber.ip', '100.64.0.1').tenant).toBe(sent);
});

test.each([
  [{}, { dashboardsSpace: 'noc' }, failure(1, /no space "noc"; create it/)],
  [{}, { dashboardsTenant: 'noc' }, failure(2, /no tenants; use --dashboards-space/)],
  [{}, { dashboardsSpace: '../noc' }, failure(2, /--dashboards-space must be the id of a space/)],
  [OPENSEARCH, { dashboardsSpace: 'noc' }, failure(2, /no spaces; use --dashboards-tenant/)],
  [OPENSEARCH, { dashboardsTenant: 'noc' }, failure(1, /no tenant "noc"/)],
  [{ ...OPENSEARCH, tenants: { noc: false } }, { dashboardsTenant: 'noc' }, failure(1, /may write to/)],
  [OPENSEARCH, { dashboardsTenant: 'a\r\nb: c' }, failure(2, /--dashboards-tenant must be/)],
  [{}, { dashboardsUsername: 'ann' }, failure(2, /go together/)],
])('on %j, %j imports nothing', async (options, flags, expected) => {
  const server = await fakeServer(options);
  await expect(run(server, flags)).rejects.toMatchObject(expected);
  expect(server.imports).toEqual([]);
});

test('a failure inside HTTP 200 is one, and names the objects', async () => {
  const errors = Array.from({ length: 12 }, (_, id) => ({
    type: 'search',
    id,
    error: { type: 'unknown', message: 'full' },
  }));
  await expect(
    run(await fakeServer(onImport([200, { success: false, successCount: 3, errors }]))),
  ).rejects.toMatchObject(
    failure(1, /^Kibana imported 3 of \d+ .*\n {2}search 0: unknown: full\n(.*\n){9} {2}and 2 more$/),
  );
});

test.each([
  [[200, { success: true, successCount: 1 }], /imported 1 of/],
  [[200, '<html>Log in</html>'], /something other than JSON; give --dashboards-url/],
  [[302, '', { location: '/login' }], /302; give --dashboards-url/],
  [[401, { message: 'Unauthorized' }], /401: Unauthorized; check --username/],
  [[403, { message: 'Unable to bulk_create' }], /403: Unable to bulk_create; use an account/],
  [[404, ''], /no import API/],
  [[413, '<html>'], /413; raise/],
  [[422, { message: 'belongs to a more recent version' }], /422: belongs to a more recent version/],
  [[503, 'Kibana server is not ready yet'], /still starting/],
])('the reply %j is explained', async (reply, message) => {
  const server = await fakeServer(onImport(reply));
  await expect(run(server)).rejects.toMatchObject(failure(1, message));
  expect(server.requests).toHaveLength(2);
});

test('a server that is something else, stalls or is gone is explained', async () => {
  const other = await fakeServer({ answer: () => [200, { version: { number: '8.19.0' } }] });
  await expect(run(other)).rejects.toMatchObject(failure(1, /no status page; give --dashboards-url/));
  const stalled = await fakeServer({ answer: () => new Promise(() => {}) });
  await expect(run(stalled, { requestTimeout: '100ms' })).rejects.toMatchObject(failure(1, /no reply .*timeout/));
  await other.close();
  await expect(run(other)).rejects.toMatchObject(failure(1, /ECONNREFUSED.*check --dashboards-url/));
});

test.each([
  [{}, undefined],
  [{ username: 'ann', password: 'p:w' }, basic('ann:p:w')],
  [{ url: 'http://ann:pw@127.0.0.1:9200' }, basic('ann:pw')],
  [{ apiKey: 'a2V5' }, 'ApiKey a2V5'],
  [{ apiKey: 'a2V5', dashboardsUsername: 'bo', dashboardsPassword: 'x' }, basic('bo:x')],
])('with %j the credentials are %s', async (flags, expected) => {
  const server = await fakeServer();
  await run(server, flags);
  expect(server.requests.map(({ authorization }) => authorization)).toEqual([expected, expected]);
});

test('a password in the URL is refused, and not repeated', async () => {
  const server = await fakeServer();
  const error = await run({ url: server.url.replace('//', '//ann:hunter2@') }).catch((thrown) => thrown);
  expect(error).toMatchObject(failure(2, /no password in it/));
  expect(error.message).not.toContain('hunter2');
});

test("a certificate is verified, against the cluster's authority or the server's own", async () => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchDir(), name));
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const server = await fakeServer({ tls: { key: readFileSync(key), cert: readFileSync(cert) } });
  await expect(run(server)).rejects.toMatchObject(failure(1, /certificate.*dashboards_ca_file/));
  await run(server, { caFile: cert });
  await run(server, { dashboardsCaFile: cert });
  expect(server.imports).toHaveLength(2);
});
