import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { authorization } from '../../src/cluster/credentials.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { freePort } from '../../src/trial/local/ready.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { everyDocument } from '../support/cluster-documents.ts';
import { startProxy } from '../support/cluster-proxy.ts';

const HEALTH = { method: 'GET', path: '/_cluster/health' };
const place = testCluster();

function connectTo(settings) {
  const cluster = connect(settingsSchema.parse(settings));
  onTestFinished(() => cluster.close());
  return cluster;
}

/** In front of the real node, to which it shows the suite's own credentials. */
async function front(handle = (_request, forward) => forward(), tls?) {
  const own = authorization(place.settings) ?? '';
  const proxy = await startProxy(
    place.url,
    (request, forward) =>
      handle(request, (changes) => forward({ headers: { ...request.headers, authorization: own }, ...changes })),
    tls,
  );
  onTestFinished(proxy.close);
  return proxy;
}

/** A private authority, and a certificate from it for 127.0.0.1 that serves either end. */
function certificates() {
  const cwd = scratchDir();
  const make = (name, more) => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`;
    execFileSync('openssl', `${args}${more}`.split(' '), { cwd, stdio: 'ignore' });
  };
  make('ca', '');
  make('leaf', ' -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
  const [ca_file, client_cert_file, client_key_file] = ['ca.pem', 'leaf.pem', 'leaf.key'].map((name) =>
    join(cwd, name),
  );
  const [ca, cert, key] = [ca_file, client_cert_file, client_key_file].map((path) => readFileSync(path));
  return { ca_file, client: { client_cert_file, client_key_file }, server: { ca, cert, key } };
}

test('certificates are verified, against a private authority if one is given', async () => {
  const { ca_file, server } = certificates();
  const { url, requests } = await front(undefined, server);
  await expect(connectTo({ url }).engine()).rejects.toThrow(/certificate.*--ca-file/);
  await expect(connectTo({ url: url.replace('127.0.0.1', 'localhost'), ca_file }).engine()).rejects.toThrow(
    'that its certificate lists',
  );
  await expect(connectTo({ url: url.replace('https', 'http') }).engine()).rejects.toThrow('use https://');
  expect(requests).toEqual([]);
  await expect(connectTo({ url, ca_file }).request(HEALTH)).resolves.toHaveProperty('status');
  await expect(connectTo({ url, verify_certificate: false }).request(HEALTH)).resolves.toHaveProperty('status');
});

test('a client certificate is shown', async () => {
  const { ca_file, client, server } = certificates();
  const { url } = await front(undefined, { ...server, requestCert: true });
  await expect(connectTo({ url, ca_file }).engine()).rejects.toThrow('client certificate');
  await expect(connectTo({ url, ca_file, ...client }).request(HEALTH)).resolves.toHaveProperty('status');
  expect(() => connectTo({ url, ...client, client_key_file: ca_file })).toThrow('matching pair');
  expect(() => connectTo({ url, ca_file: client.client_key_file })).toThrow('must hold a certificate');
});

test('credentials go with every request, from a setting, a file or the URL', async () => {
  const file = join(scratchDir(), 'secret');
  writeFileSync(file, 'pä:ss@%\r\n');
  const basic = `Basic ${Buffer.from('desk:pä:ss@%').toString('base64')}`;
  const { url, requests } = await front();
  for (const [settings, header] of [
    [{ url, username: 'desk', password_file: file }, basic],
    [{ url: url.replace('//', `//desk:${encodeURIComponent('pä:ss@%')}@`) }, basic],
    [{ url, api_key: 'id:key' }, 'ApiKey aWQ6a2V5'],
    [{ url, api_key: 'aWQ6a2V5' }, 'ApiKey aWQ6a2V5'],
  ]) {
    await connectTo(settings).request(HEALTH);
    expect(requests.splice(0).map(({ headers }) => headers.authorization)).toEqual([header, header]);
  }
});

test('a refused password is explained and not shown', async () => {
  const { url } = await front(() => ({ status: 401, body: 'Unauthorized' }));
  const { code, stdout, stderr } = await cgnat(['setup', '--url', url.replace('//', '//desk:hunter2@')]);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/401.*CGNAT_PASSWORD/) });
  expect(stdout + stderr).not.toContain('hunter2');
});

test('gzipped writes go under a path prefix, to each node that is up', async () => {
  const prefixed = ({ path }, forward) =>
    path.startsWith('/es/') ? forward({ path: path.slice(3) }) : { status: 404 };
  const nodes = [await front(prefixed), await front(prefixed)];
  const url = [`http://127.0.0.1:${await freePort()}`, `${nodes[0].url}/es`, `${nodes[1].url}/es/`];
  const cluster = connectTo({ url, gzip: true });
  await prepareForWriting(cluster, place.settings);
  for (let round = 0; round < 4; round++) await cluster.bulk(everyDocument(place.namespace));
  expect(await place.count('translation')).toBe(12);
  for (const { requests } of nodes) {
    const { headers } = requests.find(({ path }) => path === '/es/_bulk');
    expect(headers).toMatchObject({ 'content-encoding': 'gzip', 'content-type': 'application/x-ndjson' });
    expect(JSON.stringify(requests)).not.toContain('compatible-with');
  }
});

test.each([
  ['no reply', () => new Promise(() => {}), 'timed out'],
  ['a page', () => ({ body: '<html>', headers: { 'content-type': 'text/html' } }), 'not answered with JSON'],
  ['too few items', () => ({ body: { items: [{ create: { status: 201 } }] } }), 'does not account for'],
  ['a redirect', () => ({ status: 302, body: {} }), '302'],
  ['503', () => ({ status: 503, body: '' }), '503'],
])('%s is no acknowledgement, and the write is tried once', async (_, reply, message) => {
  const { url, requests } = await front(({ path }, forward) => (path === '/_bulk' ? reply() : forward()));
  const cluster = connectTo({ url, request_timeout: message === 'timed out' ? '3s' : '60s' });
  await expect(cluster.bulk(everyDocument(place.namespace))).rejects.toThrow(message);
  expect(requests.filter(({ path }) => path === '/_bulk')).toHaveLength(1);
});
