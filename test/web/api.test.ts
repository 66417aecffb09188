import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PUBLIC } from '../inquiry/lookup/log.ts';
import { cgnat, jsonLines } from '../support/cli.ts';
import { formOf, serve } from '../support/serve.ts';
import { described, finished, OPENAPI } from './described.ts';
import { AT, asking, deskFiles, LOSSY, MARKUP, PORTS, requestsCsv } from './desk-log.ts';

const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
const { capture, accounts } = deskFiles(folder);
const files = ['--accounts', accounts, '--file', capture];
const written = (name, content) => {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
};
let [server, call] = [];

beforeAll(async () => {
  const key = written('key.pem', generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }));
  server = await serve([...files, '--signing-key', key], {
    env: { CGNAT_MAX_UPLOAD: '1mb', CGNAT_MAX_BATCH_ROWS: '10000' },
  });
  call = described(server);
}, 60_000);
afterAll(async () => {
  expect(await server.stop()).toBe(0);
  rmSync(folder, { recursive: true });
});

describe('a lookup', () => {
  test("is the command line's answer, for every kind and for 50 callers at once", async () => {
    const questions = [...Object.values(PORTS).map((port) => asking(port)), asking(PORTS.certain, { ip: LOSSY })];
    const input = `ip,port,time\n${questions.map(({ ip, port, at }) => `${ip},${port},${at}\n`).join('')}`;
    const printed = jsonLines((await cgnat(['lookup', '--batch', '-', '--json', ...files], { input })).stdout);
    const expected = printed.map(({ line, request, reading, ...answer }) => answer);
    expect(new Set(expected.map(({ verdict }) => verdict)).size).toBe(4);
    const turns = Array.from({ length: 50 }, (_, index) => index % questions.length);
    const replies = await Promise.all(turns.map((turn) => call('POST', 'lookup', questions[turn])));
    // A lease's document says when its file was read.
    const timeless = (answer) => JSON.stringify(answer).replace(/"20(?!26-0[23]-)[\d-]+T[\d:.]+Z"/g, '');
    expect(replies.map(({ body }) => timeless(body))).toEqual(turns.map((turn) => timeless(expected[turn])));
    expect(server.log()).not.toMatch(/203\.0\.113|c-10442/);
  });

  test('takes the flags by name, numbers as text, and an empty member as none', async () => {
    const members = { at: '01/03/2026 11:15:00', timezone: 'Europe/Berlin', date_order: 'dmy', tolerance: '100ms' };
    const more = { port: String(PORTS.handover), protocol: 6, public_vrf: 100, destination: '', case: null };
    const { body } = await call('POST', 'lookup', { ip: PUBLIC, ...members, ...more });
    expect(body).toMatchObject({
      verdict: 'none',
      at: '2026-03-01T10:15:00.000Z',
      question: { protocol: 'tcp', tolerance_ms: 100 },
    });
  });

  test.each([
    [{ at: undefined }, { field: 'at', code: 'missing' }, 'with its zone'],
    [{ at: '2026-03-01 10:15:00' }, { field: 'at', code: 'no-zone', setting: 'timezone' }, '"timezone"'],
    [
      { at: '01/03/2026 10:15:00 UTC' },
      { field: 'at', setting: 'date_order', choices: ['dmy', 'mdy'] },
      '"date_order"',
    ],
    [{ at: '2126-03-01T10:15:00Z' }, { field: 'at', code: 'future' }, 'check its year'],
    [{ at: '2026-03-01 10:15:00 IST' }, { field: 'at' }, 'give a place that uses it as "timezone"'],
    [{ timezone: 'Mars/Olympus' }, { field: 'timezone' }, 'Europe/Berlin'],
    [{ ip: '203.0.113' }, { field: 'ip' }, 'write it as in'],
    [{ ip: { match_all: {} } }, { field: 'ip' }, 'must be text'],
    [{ ip: 'x'.repeat(2000) }, { field: 'ip' }, 'at most 1024'],
    [{ port: 65_536 }, { field: 'port' }, '0 to 65535'],
    [{ port: -1 }, { field: 'port' }, '0 to 65535'],
    [{ port: 40.123 }, { field: 'port' }, 'whole number'],
    [{ protocol: 'http' }, { field: 'protocol' }, 'give tcp'],
    [{ tolerance: 2 }, { field: 'tolerance' }, 'such as 90s'],
    [{ destination: 'example.org' }, { field: 'destination' }, 'write it as in'],
    [{ timeZone: 'UTC' }, { field: 'timeZone', code: 'unknown-member' }, 'did you mean "timezone"'],
  ])('with %j is refused with the field and the remedy', async (wrong, cause, remedy) => {
    const { status, body } = await call('POST', 'lookup', asking(PORTS.certain, wrong));
    expect([status, body.error]).toMatchObject([400, { ...cause, message: expect.stringContaining(remedy) }]);
  });

  test('has a report whose evidence verifies', async () => {
    const { body } = await call('POST', 'lookup/report', asking(PORTS.marked, { case: 'Az. 7/26 ß' }));
    expect(body.summary).toContain(MARKUP);
    expect(JSON.parse(body.evidence.text)).toMatchObject({ case: 'Az. 7/26 ß', entries: [{ entry: body.answer }] });
    const { code, stdout } = await cgnat(['verify', written('case.json', body.evidence.text)]);
    expect([code, body.evidence.signed, stdout]).toEqual([0, true, expect.stringContaining(body.evidence.sha256)]);
  });
});

test('resolve names an account only if the holder and the account are both certain, and gives no period', async () => {
  const resolve = async (question) => (await call('GET', `resolve?${new URLSearchParams(question)}`)).body;
  const nobody = (verdict, reason) => ({
    account: null,
    verdict,
    reason,
    why: verdict === 'certain' ? undefined : expect.any(String),
  });
  const questions = ['certain', 'open', 'handover', 'nobody', 'unnamed', 'doubtful'].map((name) => asking(PORTS[name]));
  expect(await Promise.all([...questions, asking(PORTS.certain, { ip: LOSSY })].map(resolve))).toEqual([
    { account: 'c-10442', verdict: 'certain', reason: 'certain' },
    nobody('probable', 'holder-not-certain'),
    nobody('ambiguous', 'several-holders'),
    nobody('none', 'no-holder'),
    nobody('certain', 'no-account'),
    nobody('certain', 'account-not-certain'),
    nobody('probable', 'holder-not-certain'),
  ]);
  expect((await call('POST', 'resolve', questions[0])).body.account).toBe('c-10442');
  expect((await call('GET', `resolve?ip=${PUBLIC}&port=1&port=2&at=${AT}`)).body.error.field).toBe('port');
});

test('a history goes by address, prefix or account, a page at a time', async () => {
  const history = async (subscriber, more) =>
    (await call('POST', 'history', { subscriber, from: '2026-03-01', to: '2026-03-01', timezone: 'UTC', ...more }))
      .body;
  const whole = await history('100.64.9.0/24');
  expect([whole.records.length, whole.next]).toEqual([10, undefined]);
  // The second record shares its millisecond with two more.
  const first = await history('100.64.9.0/24', { limit: 2 });
  const rest = await history('100.64.9.0/24', { from: first.next });
  expect([first.records.length, [...first.records, ...rest.records]]).toEqual([4, whole.records]);
  expect((await history('100.64.9.0/24', { cursor: first.cursor })).records).toEqual(rest.records);
  expect(await history('c-10442')).toMatchObject({ records: { length: 2 }, leases: [{ network: '100.64.3.9/32' }] });
  expect([first.summary, whole.summary.records]).toEqual([whole.summary, 10]);
  const deletes = await history('100.64.9.0/24', { kind: ['session-deleted'], destination: 443 });
  expect([deletes.records.length, deletes.summary.events.distinct]).toEqual([5, 1]);
  expect((await history('203.0.113.1')).notes).toMatchObject([{ code: 'public-address' }]);
  expect((await history('203.0.113.1:40123')).error.field).toBe('subscriber');
  for (const field of ['kind', 'destination', 'last'])
    expect((await history('c-10442', { [field]: 'other' })).error.field).toBe(field);
  expect((await history('100.64.9.300')).error.field).toBe('subscriber');
  expect((await history('c-10442', { to: 'soon' })).error.field).toBe('to');
});

test('an export has its digest, and files take no hold', async () => {
  const order = { subscriber: '100.64.9.0/24', from: '2026-03-01', to: '2026-03-01', timezone: 'UTC' };
  const { body } = await call('POST', 'export', order);
  const csv = atob(body.content);
  expect([body.count, csv.trim().split('\n').length, body.sha256]).toEqual([
    5,
    6,
    createHash('sha256').update(csv).digest('hex'),
  ]);
  expect(csv).toContain('outbound,100.64.9.7,40000,1,,c-40001,certain');
  expect((await call('POST', 'export', { ...order, subscriber: `${PUBLIC}:1` })).body.error.field).toBe('subscriber');
  expect((await call('POST', 'holds', { ...order, case: '7/26' })).body.error.code).toBe('no-cluster');
});

test('a period or a time may be counted from now, and the reply has the times that it came to', async () => {
  const before = Date.now();
  const replies = [
    (await call('POST', 'history', { subscriber: 'c-10442', last: '1h' })).body.question,
    (await call('GET', 'coverage?from=now-1h&to=now')).body,
    await call('POST', 'lookup', { ip: PUBLIC, last: '1h' }).then(({ body }) => ({ from: body.at, to: body.until })),
  ];
  for (const { from, to } of replies) {
    expect(Date.parse(to) - Date.parse(from)).toBe(3_600_000);
    expect(Date.parse(to)).toSatisfy((time) => time >= before && time <= Date.now());
  }
  const { body } = await call('POST', 'lookup', { ip: PUBLIC, at: 'now' });
  expect(body.question.time).toBe(body.at);
  expect((await call('GET', 'coverage')).body.error).toMatchObject({ field: 'from', code: 'missing' });
});

test("coverage is by the days of the caller's zone", async () => {
  const { exporters } = (await call('GET', 'coverage?from=2026-02-28&to=2026-03-08&timezone=America/New_York')).body;
  const [whole, lossy] = exporters.map(({ days }) => days);
  expect(whole.map(({ complete_share }) => Math.sign(complete_share) + Math.floor(complete_share))).toEqual([
    2, 2, 2, 1, 0, 0, 0, 0, 0,
  ]);
  expect(lossy[1]).toMatchObject({
    day: '2026-03-01',
    start: '2026-03-01T05:00:00.000Z',
    complete_share: expect.closeTo(0.9997, 3),
  });
  expect(lossy[1].complete_share).toBeLessThan(1);
  expect(whole.at(-1)).toMatchObject({ start: '2026-03-08T05:00:00.000Z', end: '2026-03-09T03:59:59.999Z' });
  const wholeDays = async (from, to) =>
    (await call('GET', `coverage?from=${from}&to=${to}`)).body.exporters[0].days.map(({ whole }) => whole);
  expect(whole.every((day) => day.whole)).toBe(true);
  expect(await wholeDays('2026-02-28T21:00:00Z', '2026-03-02T03:00:00Z')).toEqual([false, true, false]);
  expect(await wholeDays('2026-03-01T00:00:00Z', '2026-03-01T23:59:59Z')).toEqual([true]);
  expect((await call('GET', 'coverage?from=2020-01-01&to=2026-01-01&timezone=UTC')).body.error.code).toBe('too-long');
});

describe('a batch', () => {
  test('gives what the command line gives, with rows by verdict and evidence', async () => {
    const csv = `${requestsCsv(70)}=cmd(),nowhere,1,${AT}\n`;
    const begun = await call('POST', 'batches', formOf({ 'order.csv': csv }, { same_user: 'true' }));
    expect([begun.status, begun.headers.location]).toEqual([202, `batches/${begun.body.id}`]);
    const { id, verdicts, evidence, same_user } = await finished(call, begun.body.id);
    expect([verdicts, same_user.sightings]).toEqual([
      { certain: 40, probable: 10, ambiguous: 10, none: 10, error: 1 },
      70,
    ]);
    const download = async (format) => (await call('GET', `batches/${id}/download?format=${format}`)).bytes;
    expect(String(await download(''))).toBe(
      (await cgnat(['lookup', '--batch', written('order.csv', csv), '--same-user', ...files])).stdout,
    );
    expect(jsonLines(String(await download('ndjson')))).toHaveLength(72);
    expect((await cgnat(['verify', written('batch.json', await download('evidence'))])).stdout).toContain(
      evidence.sha256,
    );
    await cgnat(['lookup', '--batch', join(folder, 'order.csv'), '--reply', join(folder, 'reply.csv'), ...files]);
    expect(await download('reply')).toEqual(readFileSync(join(folder, 'reply.csv')));
    expect((await download('xlsx')).toString('hex', 0, 4)).toBe('504b0304');
    const { body } = await call('GET', `batches/${id}/rows?verdict=ambiguous&offset=9`);
    expect(body).toMatchObject({ total: 10, rows: [{ line: 67, candidates: 2 }] });
    expect((await call('DELETE', `batches/${id}`)).status).toBe(204);
    expect((await call('GET', `batches/${id}`)).status).toBe(404);
  });

  test("gives each row as a question that means the same without the file's headers", async () => {
    const times = [
      '2026-03-01 05:15:00,,EST',
      '2026-03-01 11:15,,',
      '2026-03-01 11:14:00,2026-03-01 11:16,',
      '2026-03-01 11:15:00.250,,',
    ];
    const text = `IP,Start time (Europe/Berlin),End time,Zone\n${times.map((time) => `${PUBLIC},${time}\n`).join('')}`;
    const rows = (await call('POST', 'batches/preview', { text })).body.rows.filter(({ question }) => question);
    expect(rows.length).toBeGreaterThanOrEqual(3);
    for (const { question, reading } of rows) {
      const { at, until, precision } = (await call('POST', 'lookup/preview', question)).body;
      expect([at, until, precision]).toEqual([reading.at, reading.until, reading.precision]);
    }
  });

  test('reads one row or file as chosen, and moves no other', async () => {
    const sheet = (header, ...times) => `IP,${header}\n${times.map((time) => `${PUBLIC},${time}\n`).join('')}`;
    const [usual, twice] = ['2025-12-01 12:00:00', '2025-10-26 02:30:00'];
    const files = {
      'a.csv': sheet('Time', usual, twice, twice),
      'b.csv': sheet('Time (Europe/Berlin)', usual, twice),
      'c.csv': sheet('Time', '04/03/2026 10:00:00Z', '05/03/2026 10:00:00Z'),
      'd.csv': sheet('Time', '04/03/2026 10:00:00Z'),
    };
    const preview = async (choices) =>
      (await call('POST', 'batches/preview', formOf(files, { timezone: 'Europe/Berlin', choices }))).body;
    const { rows } = await preview(
      JSON.stringify([
        { file: 'a.csv', line: 3, timezone: '+02:00' },
        { file: 'b.csv', line: 3, read_as: 'Europe/Berlin=+02:00' },
        { file: 'c.csv', line: 3, date_order: 'mdy' },
        { file: 'c.csv', date_order: 'dmy' },
      ]),
    );
    expect(rows.map(({ reading, error }) => reading?.at.slice(0, 16) ?? error.code)).toEqual([
      ...['2025-12-01T11:00', '2025-10-26T00:30', 'repeated-hour'],
      ...['2025-12-01T11:00', '2025-10-26T00:30'],
      ...['2026-03-04T10:00', '2026-05-03T10:00', 'ambiguous-date'],
    ]);
    for (const wrong of ['[{"file": "a.csv", "line": 9}]', '[{"file": "e.csv"}]', '[{"line": 2}]', '[{'])
      expect((await preview(wrong)).error, wrong).toMatchObject({ field: 'choices' });
  });

  test('is listed, newest first, and tells two files of one name apart', async () => {
    const form = formOf({ 'order.csv': requestsCsv(1) }, { case: '7/26' });
    form.append('file', new Blob([requestsCsv(1)]), 'order.csv');
    const { id } = await finished(call, (await call('POST', 'batches', form)).body.id);
    const [listed] = (await call('GET', 'batches')).body.batches;
    expect(listed).toMatchObject({ id, names: ['order.csv', 'order.csv'], case: '7/26', state: 'done', done: 2 });
    const { rows } = (await call('GET', `batches/${id}/rows`)).body;
    expect(rows.map(({ file }) => file)).toEqual(['order.csv', 'order.csv (2)']);
  });

  test.each([
    ['nothing', {}, 400, 'missing'],
    ['no readable row', { text: requestsCsv(2, '2026-03-01 10:15') }, 400, 'no-zone'],
    ['a PDF', formOf({ 'order.pdf': '%PDF-1.7' }), 400, 'unsupported'],
    ['too many rows', { text: requestsCsv(10_001) }, 413, 'too-many-rows'],
    ['too many bytes', formOf({ 'order.csv': new Uint8Array(2 ** 21) }), 413, 'too-large'],
  ])('of %s is refused', async (_, body, status, code) => {
    expect(await call('POST', 'batches', body)).toMatchObject({ status, body: { error: { code } } });
  });

  test('stalls nobody, and one caller has three at most', async () => {
    const begin = () => call('POST', 'batches', { text: requestsCsv(10_000) });
    const replies = await Promise.all([begin(), begin(), begin(), begin()]);
    expect(replies.map(({ status }) => status).sort()).toEqual([202, 202, 202, 429]);
    for (let turn = 0; turn < 5; turn++)
      expect((await call('POST', 'lookup', asking(PORTS.certain))).body.verdict).toBe('certain');
    for (const { body } of replies.filter(({ status }) => status === 202)) {
      expect((await call('GET', `batches/${body.id}/download`)).body.error.code).toBe('not-done');
      await call('DELETE', `batches/${body.id}`);
    }
    expect((await finished(call, (await call('POST', 'batches', { text: requestsCsv(2) })).body.id)).state).toBe(
      'done',
    );
  });
});

describe('a request', () => {
  const question = asking(PORTS.certain);
  const json = { 'content-type': 'application/json' };

  test.each([
    ['for another host', question, { host: 'cgnat.example.org' }, 403, 'wrong-host'],
    ['for a host that only begins like loopback', question, { host: '127.0.0.1.example.org' }, 403, 'wrong-host'],
    ['for a host that is none', question, { host: 'a b' }, 403, 'wrong-host'],
    ['from another origin', question, { origin: 'https://example.org' }, 403, 'wrong-origin'],
    ['from another port', question, { origin: 'http://127.0.0.1:1' }, 403, 'wrong-origin'],
    ['from no origin', question, { origin: 'null' }, 403, 'wrong-origin'],
    ['from another site', question, { 'sec-fetch-site': 'cross-site' }, 403, 'wrong-origin'],
    ['through an undeclared proxy', question, { 'x-forwarded-for': '198.51.100.9' }, 403, 'wrong-peer'],
    ['that is not JSON', JSON.stringify(question), {}, 415, 'wrong-type'],
    ['that is broken', '{"ip": ', json, 400, 'unreadable'],
    ['that is a list', '[]', json, 400, 'unreadable'],
    ['that is too long', ' '.repeat(70_000), { ...json, 'transfer-encoding': 'chunked' }, 413, 'too-large'],
  ])('%s is refused', async (_, body, headers, status, code) => {
    expect(await call('POST', 'lookup', body, headers)).toMatchObject({ status, body: { error: { code } } });
  });

  test('is told of a wrong path, method or place for a member', async () => {
    expect((await server.call('GET', '/package.json')).status).toBe(404);
    expect((await server.call('GET', 'lookups')).status).toBe(404);
    expect(await server.call('GET', 'lookup')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect(await server.call('GET', 'batches/preview')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect((await server.call('HEAD', `resolve?${new URLSearchParams(question)}`)).status).toBe(405);
    expect((await call('POST', 'lookup?timezone=UTC', question)).body.error.field).toBe('timezone');
  });

  test('that breaks off, up or down, costs no place and no word in the log', async () => {
    const { id } = await finished(call, (await call('POST', 'batches', { text: requestsCsv(300) })).body.id);
    const headers = { ...json, 'content-length': 5000 };
    for (let turn = 0; turn < 6; turn++) {
      const up = request(`${server.url}api/v1/batches`, { method: 'POST', headers }).on('error', () => {});
      up.write('{"text": "');
      const [down] = await once(
        request(`${server.url}api/v1/batches/${id}/download?format=evidence`).end(),
        'response',
      );
      for (const each of [up, down]) each.destroy();
    }
    expect((await call('POST', 'batches/preview', { text: requestsCsv(1) })).status).toBe(200);
    expect(server.log()).not.toMatch(/^[^{\n]|"error"/m);
  });

  test('is not cached, and the page runs only its own scripts', async () => {
    expect((await call('POST', 'lookup', question)).headers).toMatchObject({
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
    const policy = (await server.call('GET', '/', undefined, { 'sec-fetch-site': 'cross-site' })).headers[
      'content-security-policy'
    ];
    expect(policy).toMatch(/^default-src 'none'; script-src 'self' 'sha256-[^']+';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*/);
    expect((await call('GET', 'openapi.json')).body).toEqual(OPENAPI);
  });
});
