import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { executablePath } from '../support/browser.ts';
import { cgnat } from '../support/cli.ts';
import { incident, POOL } from '../support/incidents.ts';
import { openBrowser } from '../support/page.ts';
import { securedCluster } from '../support/secured.ts';
import { PASSWORD } from '../support/secured-start.ts';
import { basic, formOf, serve } from '../support/serve.ts';
import { described } from './described.ts';

// Three incidents, an hour apart, of which the last is still going on.

const HOUR = 3_600_000;
const admin = securedCluster();
const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
const latest = Math.floor(Date.now() / 60_000) * 60_000 - 9 * 60_000;
const incidents = Object.fromEntries(
  ['fragmented', 'exhausted', 'one-host'].map((cause, at) => [
    cause,
    incident(cause, { start: latest - (2 - at) * HOUR, rate: 1, count: 540 }),
  ]),
);
const iso = (time: number) => new Date(time).toISOString();
const periodOf = (cause) => ({ from: iso(incidents[cause].period.from), to: iso(incidents[cause].period.to) });
const { host } = incidents['one-host'];
let [server] = [];

beforeAll(async () => {
  expect((await admin.as('setup', 'setup')).code).toBe(0);
  const run = async (...args) =>
    expect(await cgnat(args, { env: admin.envOf('writer'), cwd: folder })).toMatchObject({ code: 0 });
  let files = {};
  for (const each of Object.values(incidents)) {
    files = each.write(folder);
    await run('import', '--config', files.config, files.capture);
  }
  await run('accounts', 'import', '--config', files.config, files.accounts);
  await admin.refresh();
  server = await serve(['--url', admin.url, '--namespace', admin.namespace]);
}, 240_000);
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

describe("an engineer's role", () => {
  const as = (name) => (method, path, body?) => described(server)(method, path, body, basic(name, PASSWORD));

  test('gets failures, quotas and pools, with no lease or session, and is audited', async () => {
    const [own, full] = await Promise.all(
      ['engineer', 'investigator'].map((name) => as(name)('GET', 'quotas?last=30m')),
    );
    expect(full.body.subscribers[0]).toMatchObject({
      ...host,
      account_verdict: 'certain',
      talks_to: expect.anything(),
    });
    const { account, account_verdict, talks_to, ...bare } = full.body.subscribers[0];
    expect([own.body.subscribers[0], own.body.audited, own.body.notes.map(({ code }) => code)]).toEqual([
      bare,
      true,
      expect.arrayContaining(['not-joined']),
    ]);
    expect((await as('engineer')('GET', 'pools?last=30m')).body.pools).toMatchObject([{ name: POOL }]);
    expect((await admin.as('engineer', 'failures', '--last', '30m')).stdout).toMatch(/^One host has/);
    const records = await admin.documents('audit', { term: { 'user.name': 'engineer' } });
    expect(records.map(({ event, cgnat }) => [event.action, cgnat.audit.subscribers[0]]).sort()).toEqual(
      ['failures', 'quotas'].map((action) => [action, `${host.ip} (VRF ${host.vrf})`]),
    );
  });

  test('gets nothing else, from the server or from the cluster', async () => {
    const question = { ip: '198.19.255.0', port: 1100, at: 'now' };
    const replies = await Promise.all([
      as('engineer')('POST', 'lookup', question),
      as('engineer')('POST', 'history', { subscriber: host.ip, last: '1h' }),
      as('engineer')('GET', 'coverage?last=1h'),
      as('engineer')('POST', 'batches', formOf({ 'a.csv': 'ip,port,time\n' })),
      as('writer')('GET', 'failures?last=1h'),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403]);
    expect((await admin.as('engineer', 'history', host.ip, '--last', '1h')).code).toBe(1);
    for (const kind of ['translation', 'account', 'audit'])
      await expect(admin.requestAs('engineer', 'POST', `/${admin.stream(kind)}/_search`)).rejects.toMatchObject({
        status: 403,
      });
  });
});

describe.skipIf(!executablePath)('the Health tab', { timeout: 240_000 }, () => {
  let [browser] = [];
  beforeAll(async () => {
    browser = await openBrowser(server.url);
  }, 240_000);
  afterEach(() => expect(browser.faults.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  const cause = () => browser.page.locator('.answer h2').innerText();
  async function signIn(name) {
    await browser.field('Account').fill(name);
    await browser.field('Password').fill(PASSWORD);
    await browser.page.keyboard.press('Enter');
  }

  test("leads an engineer from an alert's link to an exhausted pool, and has no other tab", async () => {
    const { page, open, shows, review } = browser;
    await open('health', { ...periodOf('exhausted'), kind: 'failures', pool: POOL, exporter: '192.0.2.1' });
    await signIn('engineer');
    await shows('is exhausted');
    expect(await cause()).toMatch(/^Pool \/Common\/lsn_campus is exhausted: \d+ subscribers failed with (9\d|100)/);
    expect(await page.locator('.facts').innerText()).toContain(iso(incidents.exhausted.since).slice(11, 16));
    expect([await page.getByRole('link').allInnerTexts(), await page.locator('.column').count()]).toEqual([
      ['Health'],
      expect.toSatisfy((count) => count >= 4),
    ]);
    await review('health-exhausted');
    await browser.button('Sign out').click();
  });

  test('shows a fragmented pool with its full address, and its link opens the same', async () => {
    const { page, open, shows, review, button } = browser;
    await signIn('investigator');
    await page.getByRole('link', { name: 'Health' }).waitFor();
    await open('health', periodOf('fragmented'));
    await shows('is fragmented');
    const found = await cause();
    expect(await page.locator('.addresses li').first().innerText()).toMatch(/^198\.19\.255\.0\s+(9\d|100)/);
    await review('health-fragmented');
    await button('/Common/lsn_mobile').click();
    await shows('in pool /Common/lsn_mobile');
    await button(POOL).click();
    await button('Copy link to this period').click();
    await shows('Link copied');
    const link = await page.evaluate(() => navigator.clipboard.readText());
    await page.goto('about:blank');
    await page.goto(link);
    await shows('is fragmented');
    expect(await cause()).toBe(found);
  });

  test('opens on the host that hits its quota, refreshes, and leads to its history in one click', async () => {
    const { page, shows, review, open } = browser;
    await page.clock.install();
    await open('health', { last: '30m' });
    await shows('quota hits in pool');
    expect(await cause()).toMatch(new RegExp(`^One host has .*: ${host.ip} \\(VRF ${host.vrf}, account account-`));
    await shows(/TCP\s445\s\((7|8)\d%\), TCP\s23/);
    await review('health-one-host');

    const refreshed = page.waitForResponse((response) => /quotas\?.*refresh=/.test(response.url()));
    await page.clock.fastForward(30_000);
    expect((await refreshed).status()).toBe(200);
    await page.route('**/pools?*', (route) => route.abort());
    await expect
      .poll(() => page.clock.fastForward(30_000).then(() => page.getByRole('alert').allInnerTexts()), {
        timeout: 60_000,
      })
      .toEqual([expect.stringContaining('no longer current')]);

    await page.getByRole('link', { name: new RegExp(`^${host.ip},`) }).click();
    await shows('Session quota exceeded');
    expect(await browser.field('Subscriber').inputValue()).toBe(host.ip);
  });
});
