import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { publicKeyText } from '../../src/seal/keys.ts';
import { cgnat, jsonLines } from '../support/cli.ts';
import { startProxy } from '../support/cluster-proxy.ts';
import { securedCluster } from '../support/secured.ts';
import { addAccount, PASSWORD } from '../support/secured-start.ts';
import { basic, serve } from '../support/serve.ts';
import { described, finished } from './described.ts';
import { asking, loadDesk, PORTS, requestsCsv } from './desk-log.ts';

const admin = securedCluster();
const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
const question = asking(PORTS.certain);
const investigator = basic('investigator', PASSWORD);
const refusal = (status, code) => ({ status, body: { error: { code } } });
let [server, call] = [];

beforeAll(async () => {
  await loadDesk(admin, folder);
  // The settings hold the admin's password, which must help nobody.
  server = await serve([], { env: { ...admin.env, CGNAT_SEAL_KEY: join(folder, 'seal.key') } });
  call = described(server);
});
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

async function another(args, { url = admin.url, ...options } = {}) {
  const own = await serve(['--url', url, '--namespace', admin.namespace, ...args], options);
  onTestFinished(own.stop);
  return own;
}

/** The plugin keeps all accounts in one document, so a change fails if another test makes one at the same time. */
const giveRoles = (name, roles) =>
  vi.waitFor(() => addAccount(admin.url, name, roles), { timeout: 60_000, interval: 300 });

async function newInvestigator(label) {
  const name = `${label}_${admin.namespace}`;
  await giveRoles(name, ['cgnat_investigator']);
  return name;
}

async function signIn(to, username, headers = {}) {
  const [cookie] = (await to.call('POST', 'session', { username, password: PASSWORD }, headers)).headers['set-cookie'];
  return { cookie, headers: { ...headers, cookie: cookie.split(';')[0] } };
}

test('the role decides on every route, and the server lends nothing', async () => {
  const period = { from: '2026-03-01T00:00:00Z', to: '2026-03-02T00:00:00Z' };
  for (const request of [
    ['POST', 'lookup', question],
    ['POST', 'lookup/report', question],
    ['POST', 'lookup/preview', question],
    ['POST', 'resolve', question],
    ['POST', 'history', { subscriber: 'c-10442', ...period }],
    ['POST', 'export', { subscriber: 'c-10442', ...period }],
    ['GET', `coverage?${new URLSearchParams(period)}`, undefined],
    ['POST', 'batches/preview', { text: requestsCsv(1) }],
    ['POST', 'batches', { text: requestsCsv(1) }],
  ]) {
    expect((await call(...request, investigator)).status, request[1]).toBeLessThan(300);
    expect(await call(...request, basic('writer', PASSWORD)), request[1]).toMatchObject(refusal(403, 'not-permitted'));
    expect(await call(...request), request[1]).toMatchObject({
      ...refusal(401, 'not-signed-in'),
      headers: { 'www-authenticate': expect.stringMatching(/^Basic/) },
    });
  }
  expect(server.log()).toContain('credentials in the settings are not used');
  expect(server.log()).not.toContain(PASSWORD);
});

test("50 callers at once get the command line's answer, and the audit log names each", async () => {
  const names = [await newInvestigator('ann'), await newInvestigator('ben')];
  const printed = await admin.as(
    'investigator',
    'lookup',
    `${question.ip}:${question.port}`,
    '--at',
    question.at,
    '--json',
  );
  const callers = Array.from({ length: 50 }, (_, index) => names[index % 2]);
  const replies = await Promise.all(
    callers.map((name) => call('POST', 'lookup', { ...question, case: name }, basic(name, PASSWORD))),
  );
  expect(replies.map(({ body }) => body)).toEqual(callers.map(() => JSON.parse(printed.stdout)));
  const audited = await admin.documents('audit', { terms: { 'cgnat.audit.case': names } });
  expect(audited.map(({ user, cgnat }) => [user.name, cgnat.audit.case, cgnat.audit.client]).sort()).toEqual(
    callers.map((name) => [name, name, '127.0.0.1']).sort(),
  );
});

test("a batch is its own caller's, and a role that is taken away counts at once", async () => {
  const name = await newInvestigator('leaver');
  const own = basic(name, PASSWORD);
  const { id } = (await call('POST', 'batches', { text: requestsCsv(30) }, own)).body;
  expect(await finished(call, id, own)).toMatchObject({ state: 'done', unaudited: 0 });
  expect(await admin.count('audit', { term: { 'user.name': name } })).toBe(30);
  for (const [method, path] of [
    ['GET', ''],
    ['GET', '/rows'],
    ['GET', '/download'],
    ['DELETE', ''],
  ])
    expect(await call(method, `batches/${id}${path}`, undefined, investigator)).toMatchObject(
      refusal(404, 'not-found'),
    );
  const listed = async (headers) => (await call('GET', 'batches', undefined, headers)).body.batches.map(({ id }) => id);
  expect(await listed(own)).toEqual([id]);
  expect(await listed(investigator)).not.toContain(id);

  await giveRoles(name, []);
  expect(await call('GET', `batches/${id}/download`, undefined, own)).toMatchObject(refusal(403, 'not-permitted'));
  expect(await call('POST', 'lookup', question, own)).toMatchObject(refusal(403, 'not-permitted'));
});

test('asking for the session does not prolong it, and shows a lost role at once', async () => {
  const name = await newInvestigator('polled');
  const { headers } = await signIn(server, name);
  const session = async () => (await call('GET', 'session', undefined, headers)).body;
  const { expires } = await session();
  await call('GET', 'batches?refresh=true', undefined, headers);
  expect(await session()).toMatchObject({ user: name, expires });
  await call('GET', 'batches', undefined, headers);
  expect(Date.parse((await session()).expires)).toBeGreaterThan(Date.parse(expires));
  await giveRoles(name, ['cgnat_engineer']);
  expect(await session()).toMatchObject({ user: name, may_look_up: false });
  await giveRoles(name, []);
  expect(await session()).toMatchObject({ user: null, may_look_up: false });
});

test('a tab that shows another user is refused, and nothing is audited', async () => {
  const name = await newInvestigator('bob');
  const { headers } = await signIn(server, name);
  const ask = (shown) => call('POST', 'lookup', question, { ...headers, 'x-cgnat-user': shown });
  for (const shown of ['alice', '%', '']) expect(await ask(shown)).toMatchObject(refusal(409, 'other-user'));
  expect((await ask(name.replace('b', '%62'))).status).toBe(200);
  expect(await admin.count('audit', { term: { 'user.name': name } })).toBe(1);
});

test('only a custodian places a hold, and only with a key that counts', async () => {
  const order = { subscriber: 'c-10442', from: '2026-03-01', to: '2026-03-01', timezone: 'UTC', case: '9/26' };
  const custodian = basic('custodian', PASSWORD);
  const held = async () => jsonLines((await admin.as('custodian', 'hold', 'list', '--json')).stdout);
  expect(await call('POST', 'holds', order, investigator)).toMatchObject(refusal(403, 'not-custodian'));
  for (const [field, value] of Object.entries({ case: ' ', until: '2020-01-01' }))
    expect((await call('POST', 'holds', { ...order, [field]: value }, custodian)).body.error.field).toBe(field);
  const { body } = await call('POST', 'holds', { ...order, until: '2099-06-30' }, custodian);
  expect(body).toMatchObject({ records: 2, notes: [] });

  const { publicKey } = generateKeyPairSync('ed25519');
  const env = { CGNAT_TRUSTED_KEYS: publicKeyText(publicKey), CGNAT_SEAL_KEY: join(folder, 'seal.key') };
  const untrusted = await (await another([], { env })).call('POST', 'holds', { ...order, case: '10/26' }, custodian);
  expect(untrusted.body.error.message).toContain('not among trusted_keys');
  expect(await held()).toMatchObject([
    {
      id: body.id,
      case: '9/26',
      to: '2026-03-01T23:59:59.999Z',
      until: '2099-06-30T23:59:59.999Z',
      added_by: 'custodian',
    },
  ]);
});

test('failed sign-ins are limited, even when sent at once, and cost nobody else', async () => {
  const name = await newInvestigator('forgetful');
  const { headers } = await signIn(server, name);
  const replies = await Promise.all(
    Array.from({ length: 12 }, (_, index) => call('POST', 'lookup', question, basic(name, `typo${index}`))),
  );
  const tried = replies.filter(({ status }) => status === 401).length;
  expect([tried === 5 || tried === 6, replies.filter(({ status }) => status === 429).length]).toEqual([
    true,
    12 - tried,
  ]);
  expect(await call('POST', 'session', { username: name, password: PASSWORD })).toMatchObject({
    ...refusal(429, 'too-many-sign-ins'),
    headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
  });
  for (const other of [headers, investigator]) expect((await call('POST', 'lookup', question, other)).status).toBe(200);
});

test('a cookie is guarded, and ends on signing out', async () => {
  const { cookie, headers } = await signIn(server, 'investigator');
  expect(cookie).toMatch(/^cgnat_session=[\w-]{43}; Max-Age=43200; Path=\/; HttpOnly; SameSite=Strict$/);
  expect((await call('GET', 'session', undefined, headers)).body).toEqual({
    sign_in: true,
    may_look_up: true,
    user: 'investigator',
    records: 'cluster',
    expires: expect.any(String),
  });
  expect(await call('POST', 'lookup', question, { ...headers, origin: 'https://example.org' })).toMatchObject(
    refusal(403, 'wrong-origin'),
  );
  await call('DELETE', 'session', undefined, headers);
  expect(await call('POST', 'lookup', question, headers)).toMatchObject(refusal(401, 'not-signed-in'));
});

test('with TLS it answers to the names in its certificate, and a cookie ends when unused', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=cgnat -addext';
  const names = 'subjectAltName=IP:127.0.0.1,DNS:cgnat.example.net';
  execFileSync('openssl', [...request.split(' '), names, '-out', cert, '-keyout', key], { stdio: 'ignore' });
  const own = await another(['--http-cert-file', cert, '--http-key-file', key], {
    ca: readFileSync(cert),
    env: { CGNAT_SESSION_TIMEOUT: '200ms' },
  });
  const { cookie, headers } = await signIn(own, 'investigator', {
    host: 'cgnat.example.net',
    origin: 'https://cgnat.example.net',
  });
  expect(cookie).toMatch(/^__Host-cgnat_session=.*; Secure;/);
  await sleep(250);
  expect(await own.call('POST', 'lookup', question, headers)).toMatchObject(refusal(401, 'not-signed-in'));
});

test("behind a declared proxy it takes the proxy's name and path, and its word for the caller", async () => {
  const own = await another(['--behind-proxy', '127.0.0.1', '--serve-url', 'https://noc.example.net/cgnat']);
  const proxied = {
    host: 'noc.example.net',
    origin: 'https://noc.example.net',
    'x-forwarded-for': '192.0.2.66, 198.51.100.9',
  };
  const { cookie, headers } = await signIn(own, 'investigator', proxied);
  expect(cookie).toMatch(/^__Secure-cgnat_session=.*Path=\/cgnat\/;.*; Secure;/);
  expect((await own.call('POST', '/cgnat/api/v1/lookup', { ...question, case: 'proxied' }, headers)).status).toBe(200);
  expect(await admin.documents('audit', { term: { 'cgnat.audit.case': 'proxied' } })).toMatchObject([
    { cgnat: { audit: { client: '198.51.100.9' } } },
  ]);
  expect(await own.call('POST', 'lookup', question, { ...headers, host: 'example.org' })).toMatchObject(
    refusal(403, 'wrong-host'),
  );
});

test('a cluster that stalls costs a clear refusal, and so does more work than may wait', async () => {
  let stalled = Promise.resolve();
  const proxy = await startProxy(admin.url, async ({ path }) => void (path === '/_msearch' && (await stalled)));
  onTestFinished(proxy.close);
  const own = await another([], { url: proxy.url, env: { CGNAT_MAX_QUESTIONS: '1', CGNAT_ANSWER_TIMEOUT: '3s' } });
  const ask = () => own.call('POST', 'lookup', question, investigator);
  await expect.poll(async () => (await ask()).status, { timeout: 60_000 }).toBe(200);
  const over = new AbortController();
  stalled = once(over.signal, 'abort');
  const codes = (await Promise.all(Array.from({ length: 20 }, ask))).map(
    ({ status, body }) => `${status} ${body.error.code}`,
  );
  expect(codes.sort()).toEqual([...Array(3).fill('429 busy'), ...Array(17).fill('504 timed-out')]);
  over.abort();
  await expect.poll(async () => (await ask()).status, { timeout: 60_000 }).toBe(200);

  proxy.close();
  const gone = await own.call('POST', 'lookup', question, basic('stranger', 'unchecked'));
  expect(gone).toMatchObject(refusal(502, 'cluster-failed'));
  expect(gone.body.error.message).not.toContain('127.0.0.1');
});

test('an API key is passed on, and audited by its owner and its name', async () => {
  // OpenSearch has no API keys, and the bare Elasticsearch cannot store one, so this stands in for the latter.
  const key = `ApiKey ${btoa('id:secret')}`;
  const proxy = await startProxy(admin.url, async ({ path, headers }, forward) => {
    if (headers.authorization !== key) return undefined;
    if (!path.endsWith('/authinfo')) return forward({ headers: { ...headers, ...investigator } });
    return { body: { username: 'ann', authentication_type: 'api_key', api_key: { id: 'id', name: 'tickets' } } };
  });
  onTestFinished(proxy.close);
  const own = await another([], { url: proxy.url });
  expect((await own.call('POST', 'resolve', question, { authorization: key })).body.account).toBe('c-10442');
  expect((await own.call('POST', 'session', { api_key: 'id:secret' })).body.user).toBe('ann');
  expect(await own.call('POST', 'session', { api_key: 'id:wrong' })).toMatchObject(refusal(401, 'wrong-credentials'));
  expect(await admin.documents('audit', { term: { 'cgnat.audit.api_key': 'tickets' } })).toMatchObject([
    { user: { name: 'ann' } },
  ]);
});

test('it will not start where something on the way signs every request in', async () => {
  const proxy = await startProxy(admin.url, async ({ method, path }) => {
    const reply = await fetch(admin.url + path, { method, headers: basic('admin', PASSWORD) });
    return { status: reply.status, body: await reply.json() };
  });
  onTestFinished(proxy.close);
  expect(await cgnat(['serve', '--url', proxy.url, '--http', '127.0.0.1:0'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('every caller would borrow it'),
  });
});
