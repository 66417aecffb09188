import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { PUBLIC } from '../inquiry/lookup/log.ts';
import { executablePath } from '../support/browser.ts';
import { cgnat } from '../support/cli.ts';
import { startProxy } from '../support/cluster-proxy.ts';
import { openBrowser } from '../support/page.ts';
import { securedCluster } from '../support/secured.ts';
import { addAccount, PASSWORD } from '../support/secured-start.ts';
import { basic, serve } from '../support/serve.ts';
import { AT, asking, LOSSY, loadDesk, MARKUP, PORTS, requestsCsv } from './desk-log.ts';

// Walks each flow in Chromium.

const LOOKUPS = { term: { 'event.action': 'lookup' } };

describe.skipIf(!executablePath)('the page', { timeout: 240_000 }, () => {
  const admin = securedCluster();
  const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
  let [proxy, server, browser, held, page, field, button, shows, open, review] = [];

  beforeAll(async () => {
    await loadDesk(admin, folder);
    proxy = await startProxy(admin.url, async ({ path }) => void (path.endsWith('/_search') && (await held)));
    server = await serve(['--url', proxy.url, '--namespace', admin.namespace]);
    browser = await openBrowser(server.url);
    ({ page, field, button, shows, open, review } = browser);
  }, 240_000);
  afterEach(() => expect(browser.faults.splice(0)).toEqual([]));
  afterAll(async () => {
    await Promise.all([browser?.close(), server?.stop()]);
    proxy?.close();
    rmSync(folder, { recursive: true });
  });

  const saved = async (control) => (await Promise.all([page.waitForEvent('download'), control.click()]))[0].path();
  async function typeAcross(...texts) {
    for (const [index, text] of texts.entries()) {
      if (index > 0) await page.keyboard.press('Tab');
      await page.keyboard.insertText(text);
    }
  }
  async function lookUp(values) {
    await open('lookup', values);
    await shows('The time is read as');
    await button('Look up').click();
    await shows('Timeline (UTC)');
  }

  test('turns away a wrong password and a writer, and keeps a shared link through signing in', async () => {
    await open('lookup', asking(PORTS.certain));
    const attempt = async (name, password) => {
      await field('Account').fill(name);
      await field('Password').fill(password);
      await page.keyboard.press('Enter');
    };
    await attempt('investigator', 'wrong');
    await shows('does not accept these credentials');
    await attempt('writer', PASSWORD);
    await shows('ask for the cgnat_investigator role');
    await review('sign-in');
    await attempt('investigator', PASSWORD);
    await shows('2026-03-01 10:15:00 UTC');
    expect(await field('Port').inputValue()).toBe(String(PORTS.certain));
    expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual([
      '',
      0,
      0,
    ]);
    // A link alone asks nothing in the reader's name.
    expect(await admin.count('audit', LOOKUPS)).toBe(0);
    await review('question');
  });

  test('by keyboard alone: settles a time, answers, and hands over the evidence and one printed page', async () => {
    await open('lookup');
    await page.waitForFunction(() => document.activeElement.id === 'ip' && !document.activeElement.value);
    await typeAcross(PUBLIC, String(PORTS.certain), '01/03/2026 11:15:00');
    await button('Day first').waitFor();
    expect(await field('Time').getAttribute('aria-invalid')).toBe('true');
    await review('refusal');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await button('Another zone…').press('Enter');
    await typeAcross('Europe/Berlin', '2026/114');
    await shows('from “01/03/2026 11:15:00” in Europe/Berlin (day first)');
    await shows('2026-03-01 10:15:00 UTC');
    await page.keyboard.press('Enter');
    await shows(`100.64.3.9 (VRF 1, account c-10442) had ${PUBLIC}:${PORTS.certain} at that time.`);
    await page.locator('.candidate > summary').press('Enter');
    await shows('Session deleted');
    await review('certain');

    const path = await saved(button('Save evidence file'));
    const digest = createHash('sha256').update(readFileSync(path)).digest('hex');
    await shows(digest);
    expect(await cgnat(['verify', path])).toMatchObject({ code: 0, stdout: expect.stringContaining(digest) });
    const audited = await admin.documents('audit', LOOKUPS);
    expect(audited).toMatchObject([{ user: { name: 'investigator' }, cgnat: { audit: { case: '2026/114' } } }]);

    await page.emulateMedia({ media: 'print' });
    const sheet = await page.locator('body').innerText();
    for (const text of ['2026/114', digest, 'by investigator', 'not the person who used it'])
      expect(sheet).toContain(text);
    expect(sheet).not.toContain('Sign out');
    await page.emulateMedia({ media: null });
    await expectOnePage('certain');

    await button('Copy link').click();
    await shows('Link copied');
    expect(await page.evaluate(() => navigator.clipboard.readText())).toContain('timezone=Europe%2FBerlin');
    await field('Port').fill('1');
    await page.locator('.answer').waitFor({ state: 'detached' });
  });

  async function expectOnePage(state) {
    const path = process.env.SCREENSHOTS && join(process.env.SCREENSHOTS, `${state}.pdf`);
    const pdf = await page.pdf({ format: 'Letter', path });
    expect(pdf.toString('latin1').match(/\/Type \/Page\b/g)).toHaveLength(1);
  }

  test('draws why an answer is not certain', async () => {
    const box = async (selector) => {
      const { x, width } = await page.locator(`.answer ${selector}`).first().boundingBox();
      return { left: x, right: x + width };
    };
    await lookUp(asking(PORTS.handover));
    await shows('2 subscribers may have had');
    const [allowed, asked] = [await box('.allowed'), await box('.asked')];
    const [before, after] = [await box('.bar.held.cut-start'), await box('.bar.held.cut-end')];
    const order = [allowed.left, before.right, asked.left, asked.right, after.left, allowed.right];
    expect(order).toEqual(order.toSorted((a, b) => a - b));
    await review('ambiguous');
    await expectOnePage('ambiguous');

    await lookUp(asking(PORTS.open));
    await shows('no end logged');
    expect((await box('.bar.held.maybe')).right).toBeGreaterThan((await box('.asked')).right);
    await review('open');

    await lookUp(asking(PORTS.certain, { ip: LOSSY }));
    await shows('Gap, 2026-03-01');
    await button('Close up').click();
    expect((await box('.bar.gap')).right).toBeGreaterThan((await box('.allowed')).left);
    await review('gap');
    await expectOnePage('gap');

    await lookUp(asking(PORTS.nobody));
    await shows('No record shows anyone on');
    await review('none');

    await lookUp({ ip: PUBLIC, at: '2026-03-01T10:14:00Z', until: '2026-03-01T10:16:00Z' });
    await shows('All are listed, and none is picked.');
    await shows(MARKUP);
    expect(await page.locator('main img').count()).toBe(0);
    await review('period');
    await expectOnePage('period');
  });

  test('reads a log line that is pasted where the address goes', async () => {
    await open('lookup');
    const line = `${AT} sshd[811]: Failed password for root from ${PUBLIC} port ${PORTS.certain} ssh2`;
    await page.evaluate((text) => navigator.clipboard.writeText(text), line);
    await field('Public address').press('ControlOrMeta+v');
    await shows('1 request read');
    await shows('2026-03-01 10:15:00 UTC');
    await review('pasted');
    await button('Look up').click();
    await shows('account c-10442) had');
  });

  test('takes a dropped spreadsheet, settles it, and answers it by verdict', async () => {
    const csv = `${requestsCsv(56, '2026-03-01 10:15:00')}R-bad,203.0.113,1,2026-03-01 10:15:00\n`;
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], 'order.csv'));
      return transfer;
    }, csv);
    await page.dispatchEvent('main', 'drop', { dataTransfer });
    await shows('0 requests read, 57 not read');
    await review('batch-refused');
    await button('UTC').click();
    await field('Case or ticket').fill('2026/115');
    await button('Answer 56 requests').waitFor();
    await review('batch-read');

    // The cluster is held back, so that the batch is seen running however quick it is.
    const reviewed = new AbortController();
    held = once(reviewed.signal, 'abort');
    await button('Answer 56 requests').click();
    await page.getByRole('progressbar').waitFor();
    await review('batch-running');
    reviewed.abort();
    await shows('56 requests answered');
    await button(/^8 Ambiguous/).click();
    await shows('Rows 1 to 8 of 8.');
    await expect
      .poll(() => page.locator('tbody .verdict').allInnerTexts(), { timeout: 20_000 })
      .toEqual(Array(8).fill('Ambiguous'));
    await button(/All rows/).click();
    await button('Next').click();
    await shows('is no address');
    await review('batch-done');

    const answers = readFileSync(await saved(page.getByRole('link', { name: 'Full answers, CSV' })), 'utf8');
    expect(answers.trim().split('\n')).toHaveLength(58);
    await page
      .getByRole('link', { name: `${PUBLIC}:${PORTS.open}` })
      .first()
      .click();
    await shows('Asked as “2026-03-01 10:15:00” in UTC');
    expect(await field('Case or ticket').inputValue()).toBe('2026/115');
    await page.goBack();
    await button('Discard').click();
    await button('Yes, discard it').click();
    await shows('Requests, as they arrive');
    await page.goBack();
    await shows('You have no such batch');
  });

  test('reads a chosen e-mail, and says why a PDF is not read', async () => {
    await open('requests');
    const choose = (name, content) => {
      writeFileSync(join(folder, name), content);
      return page.locator('[type=file]').setInputFiles(join(folder, name));
    };
    await choose('order.pdf', '%PDF-1.7');
    await shows('order.pdf is a PDF');
    await review('unreadable');
    await choose(
      'abuse.eml',
      `From: abuse@example.org\nSubject: Logins\n\nSource IP: ${PUBLIC}\nSource port: ${PORTS.open}\nTime: ${AT}\n`,
    );
    await shows(`${PUBLIC}:${PORTS.open}`);
  });

  test("shows a subscriber's history, and coverage by day", async () => {
    await page.getByRole('link', { name: 'History' }).click();
    await field('Subscriber').fill('c-20871');
    await field('From').fill('2026-03-01');
    await field('To').fill('2026-03-01');
    await button('Show history').click();
    await button('UTC').click();
    await button('Show history').click();
    await shows('3 records of c-20871');
    await review('history');

    await page.getByRole('link', { name: 'Session deleted' }).click();
    await shows('1 record of c-20871');
    expect(await field('Kind').inputValue()).toBe('session-deleted');
    await review('history-filtered');
    await page.getByRole('link', { name: 'Show all records' }).click();
    await shows('3 records of c-20871');

    await field('Subscriber').fill(PUBLIC);
    await button('Show history').click();
    await shows('the NAT shares it among subscribers');
    await review('history-hint');
    await field('Period').selectOption('1h');
    expect(await field('From').inputValue()).toBe('');
    await field('Subscriber').fill('c-0');
    await button('Show history').click();
    await shows('No account, MAC address or line id "c-0" is known');

    await open('coverage', { from: '2026-02-23', to: '2026-03-08', timezone: 'UTC' });
    const lossy = page.locator('.exporter', { hasText: 'Exporter 192.0.2.2' });
    await lossy.getByRole('button', { name: /^1 Mar 99\.9/ }).click();
    await shows(/2026-03-01: 99\.9\d% complete, 1 gap/);
    expect(await button('1 Mar 100%').count()).toBe(1);
    await review('coverage');
  });

  const SECRETS = /c-10442|100\.64|203\.0\.113|CASE-9/;
  const answered = () => lookUp(asking(PORTS.certain, { case: 'CASE-9' }));
  const traces = () =>
    page.evaluate(() =>
      JSON.stringify([
        document.documentElement.outerHTML,
        [...document.querySelectorAll('input')].map(({ value }) => value),
        navigation.entries().map(({ url }) => url),
        [history.state, sessionStorage, localStorage],
      ]),
    );
  async function signIn(name, tab = page) {
    await tab.getByLabel('Account').fill(name);
    await tab.getByLabel('Password').fill(PASSWORD);
    await tab.keyboard.press('Enter');
    await tab.getByRole('button', { name: 'Sign out' }).waitFor();
  }

  test('leaves nothing for Back after a sign-out, here or in another tab', async () => {
    await answered();
    await page.locator('.candidate > summary').click();
    await page.getByRole('link', { name: 'History of this inside address' }).click();
    await shows('of 100.64.3.9');
    await button('Sign out').click();
    await field('Password').waitFor();
    expect(await page.context().cookies()).toEqual([]);
    await signIn('admin');
    await page.goBack();
    await shows('Who had this address?');
    expect(await traces()).not.toMatch(SECRETS);

    const other = await page.context().newPage();
    await other.goto(server.url);
    await answered();
    await other.getByRole('button', { name: 'Sign out' }).click();
    await shows('Your session has ended');
    expect(await traces()).not.toMatch(SECRETS);

    // This tab is away from the page while the user changes.
    await signIn('investigator', other);
    await answered();
    await page.goto(`${server.url}api/v1/session`);
    await other.getByRole('button', { name: 'Sign out' }).click();
    await signIn('admin', other);
    await page.goBack({ waitUntil: 'commit' });
    await shows('Who had this address?');
    expect(await traces()).not.toMatch(SECRETS);
    await other.close();
  });

  test('asks nothing in the name of someone whom the tab does not show', async () => {
    await answered();
    const audited = await admin.count('audit', LOOKUPS);
    // No tab tells this one of the change, and it does not notice by itself.
    await page.route('**/session', (route) => route.abort());
    await page.request.post(`${server.url}api/v1/session`, { data: { username: 'investigator', password: PASSWORD } });
    await button('Look up').click();
    await shows('Someone else has signed in');
    await page.unrouteAll();
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    await shows('investigator has signed in in this browser in place of admin');
    expect([await traces(), await admin.count('audit', LOOKUPS)]).toEqual([
      expect.not.stringMatching(SECRETS),
      audited,
    ]);
    await button('Sign out').click();
  });

  test('clears an answer when the role is lost, or the session runs out in an outage', async () => {
    await addAccount(admin.url, 'leaver', ['cgnat_investigator']);
    await signIn('leaver');
    await answered();
    await addAccount(admin.url, 'leaver', []);
    await expect
      .poll(async () => (await server.call('GET', 'session', undefined, basic('leaver', PASSWORD))).body.user, {
        timeout: 20_000,
      })
      .toBeNull();
    const downloads = [];
    page.on('download', (file) => downloads.push(file));
    // The tab's own check may come first.
    await page.evaluate(() =>
      [...document.querySelectorAll('button')].find((each) => /^Save/.test(each.textContent))?.click(),
    );
    await shows('Your session has ended');
    expect([await traces(), downloads]).toEqual([expect.not.stringMatching(SECRETS), []]);

    await page.clock.install();
    await signIn('investigator');
    await answered();
    await page.route('**/session', (route) => route.abort());
    await button('Sign out').click();
    await shows('You are still signed in');
    await page.clock.fastForward('12:00:00');
    await shows('Your session has ended');
    expect(await traces()).not.toMatch(SECRETS);

    await page.reload();
    await shows('The server did not answer');
    await page.unrouteAll();
    await button('Try again').click();
    await shows('Who had this address?');
    expect(await page.getByRole('alert').count()).toBe(0);
  });
});
