import { createHash } from 'node:crypto';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { sentence, toleranceOf } from '../../../src/web/page/words.ts';
import { both, captureOf, DAY, datagrams, iso, PUBLIC } from '../../inquiry/lookup/log.ts';
import { executablePath } from '../../support/browser.ts';
import { openBrowser } from '../../support/page.ts';
import { formOf, serve } from '../../support/serve.ts';
import { AT, asking, deskFiles, PORTS, requestsCsv, T } from '../desk-log.ts';

// The second question of the day, and all that comes after it.

const CROWDED = '203.0.113.9';
const HOLDERS = Array.from({ length: 70 }, (_, index) => `100.127.200.${index + 100}`);

describe.skipIf(!executablePath)("a desk's day", () => {
  const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
  let [server, browser, page, field, button, shows, open, review] = [];

  beforeAll(async () => {
    const { capture, accounts } = deskFiles(folder);
    const crowd = HOLDERS.map((inside, index) =>
      both(T - 100 + index, T + 50, inside, { ip: CROWDED, port: 50_000 + index, exporter: '192.0.2.9' }),
    );
    for (const inside of HOLDERS.slice(0, 25))
      appendFileSync(accounts, `${inside},old-one,${iso(-DAY)},${iso(T)}\n${inside},new-one,${iso(T)},${iso(DAY)}\n`);
    const crowded = captureOf(datagrams(crowd), mkdtempSync(join(folder, 'crowd-')));
    server = await serve(['--accounts', accounts, '--file', capture, '--file', crowded]);
    browser = await openBrowser(server.url);
    ({ page, field, button, shows, open, review } = browser);
  }, 120_000);
  afterEach(async () => {
    await page.unrouteAll();
    expect(browser.faults.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await Promise.all([browser?.close(), server?.stop()]);
    rmSync(folder, { recursive: true });
  });

  const link = (name) => page.getByRole('link', { name, exact: true });
  const valuesOf = (...labels) => Promise.all(labels.map((label) => field(label).inputValue()));
  const saved = async (act) => (await Promise.all([page.waitForEvent('download'), act()]))[0];
  const times = () => page.locator('[data-label="Read as"]').allInnerTexts();
  async function lookUp(values) {
    await open('lookup', values);
    await button('Look up').click();
    await shows('Timeline (UTC)');
  }
  function choose(files) {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    return page.locator('[type=file]').setInputFiles(Object.keys(files).map((name) => join(folder, name)));
  }
  const sheet = (...stamps) => `IP,Port,Time\n${stamps.map((time) => `${PUBLIC},${PORTS.certain},${time}\n`).join('')}`;
  async function paste(text) {
    await page.evaluate((text) => navigator.clipboard.writeText(text), text);
    await field('Public address').press('ControlOrMeta+v');
  }

  test('a choice is in sight, and goes with the time that it was made for', async () => {
    await open('lookup', asking(PORTS.certain, { at: '01/03/2026 11:15:00', case: 'A-1' }));
    await button('Day first').click();
    await field('Time zone').fill('Europe/Berlin');
    await button('Look up').click();
    await shows('account c-10442) had');
    await shows('Date order: Day first');

    await field('Time').fill('04/03/2026 11:15:00');
    await button('Month first').click();
    await shows('has no time zone');
    await button('Europe/Berlin').click();
    await shows('2026-04-03 09:15:00 UTC');
    await button('Remove Date order').click();
    await shows('day and month could be swapped');

    await button('New question').click();
    expect(await valuesOf('Public address', 'Time', 'Time zone', 'Case or ticket')).toEqual(['', '', '', '']);
    // A zone that is typed first is for the time that follows.
    await field('Time zone').fill('UTC');
    await field('Time').pressSequentially('2026');
    expect(await valuesOf('Time zone')).toEqual(['UTC']);
  });

  test('what narrows a request goes with it, and what says when goes with its time', async () => {
    const inForce = () => page.locator('.in-force bdi').allTextContents();
    const when = { at: '2026-03-01 10:15:00', timezone: 'UTC', until: '2026-03-01 10:16:00', tolerance: '5s' };
    await lookUp({ ip: PUBLIC, ...when, protocol: 'udp', destination: '198.51.100.9', public_vrf: 0 });
    await field('Port').pressSequentially('40');
    expect(await inForce()).toHaveLength(5);
    await button('Look up').click();
    await shows('Timeline (UTC)');
    await field('Port').fill('41');
    expect([await inForce(), await valuesOf('Time zone')]).toEqual([
      [`Until: ${when.until}`, 'Tolerance: 5s'],
      ['UTC'],
    ]);
    await field('Time').fill(AT);
    expect(await inForce()).toEqual([]);

    await page.getByText('More options').click();
    await field('Protocol').selectOption('tcp');
    await field('Port').fill('99999');
    await Promise.all([page.waitForResponse('**/lookup/report'), button('Look up').click()]);
    await shows('is not a number from 0');
    await field('Public address').fill(`${PUBLIC}:555`);
    expect(await valuesOf('Protocol', 'Port')).toEqual(['tcp', '']);
  });

  test('a tab returns to its view as it was left, and a dropped file keeps the case', async () => {
    await lookUp(asking(PORTS.certain, { case: 'E-5' }));
    const digest = await page.locator('.handover code').innerText();
    await link('Look up').click();
    await shows(digest);
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], 'order.csv'));
      return transfer;
    }, requestsCsv(60));
    await page.dispatchEvent('main', 'drop', { dataTransfer });
    for (const tab of ['Coverage', 'Look up']) await link(tab).click();
    await shows(digest);
    await link('Paste or drop').click();
    await shows('60 requests read');
    expect(await valuesOf('Case or ticket')).toEqual(['E-5']);
    await page.goBack();
    await shows(digest);
  });

  test("a batch's printout says which rows it has, and a row opens on the answer that it has had", async () => {
    const { id } = (await server.call('POST', 'batches', formOf({ 'a.csv': requestsCsv(60) }, { case: 'F-6' }))).body;
    await open('batch', { id });
    await shows('60 requests answered');
    const row = link(`${PUBLIC}:${PORTS.certain}`).first();
    await row.click();
    const digest = await page.locator('.answer .handover code').innerText();
    await page.goBack();
    await row.click();
    expect(await page.locator('.answer .handover code').innerText()).toBe(digest);
    await page.goBack();
    await row.waitFor();

    if (process.env.SCREENSHOTS) await page.pdf({ format: 'A4', path: join(process.env.SCREENSHOTS, 'batch.pdf') });
    await page.emulateMedia({ media: 'print' });
    const [paper, buttons] = [await page.locator('body').innerText(), await page.getByRole('button').count()];
    await page.emulateMedia({ media: null });
    expect(paper).toContain('only 50 of the batch’s 60 rows');
    expect([/SHA-256|Download/.test(paper), buttons]).toEqual([false, 0]);
    expect(await page.locator('html').getAttribute('style')).toContain('F-6');
    await server.call('DELETE', `batches/${id}`);
  });

  test("the browser's own print saves nothing once the session is over", async () => {
    await lookUp(asking(PORTS.certain));
    await page.route('**/session', (route) => route.fulfill({ json: { user: null, sign_in: true } }));
    await page.evaluate(() => {
      URL.createObjectURL = () => {
        window.isSaved = true;
      };
      dispatchEvent(new Event('beforeprint'));
    });
    await shows('Your session has ended');
    expect(await page.evaluate(() => window.isSaved)).toBeUndefined();
    await page.unrouteAll();
    await page.reload();
  });

  test("a file's choices reach no other file, and a row's no other row", async () => {
    await open('requests');
    await choose({ 'autumn.csv': sheet('2026-10-25 02:30:00', '2026-10-26 12:00:00') });
    await field('Time zone').fill('Europe/Berlin');
    await button('+02:00').click();
    await shows('2 requests read');
    expect(await times()).toEqual(['2026-10-25 00:30:00 UTC', '2026-10-26 11:00:00 UTC']);
    await shows('Line 2. Time zone: +02:00');
    await page.getByText('More options').click();
    await field('The order asks for every holder').check();
    await page.getByText('More options').click();

    await choose({ 'eu.csv': sheet('01/03/2026 10:15:00Z'), 'us.csv': sheet('03/01/2026 10:15:00Z') });
    await shows('0 requests read, 2 not read');
    expect([await valuesOf('Time zone'), await page.locator('.in-force bdi').allInnerTexts()]).toEqual([
      [''],
      ['eu.csv', 'us.csv'],
    ]);
    await button('Day first').click();
    await shows('1 request read, 1 not read');
    await review('two-files');
    await button('Month first').click();
    await shows('2 requests read');
    expect(await times()).toEqual(Array(2).fill('2026-03-01 10:15:00 UTC'));
  });

  test('Back takes one step on every tab, and restores the form and the answer', async () => {
    await lookUp({ port: PORTS.certain, case: 'B-2', at: AT, ip: PUBLIC });
    const digest = await page.locator('.handover code').innerText();
    await field('Port').pressSequentially('12');
    await link('Paste or drop').click();
    await button('New question').click();
    await field('A notice, a log line or rows').fill(requestsCsv(2));
    await link('Coverage').click();
    await shows('Coverage by NAT');
    await link('Coverage').click();
    await link('Health').click();
    await shows('Translation failures');
    await link('History').click();
    await field('Subscriber').fill('c-1');
    await page.reload();
    expect([await valuesOf('Subscriber'), page.url()]).toEqual([['c-1'], `${server.url}#history`]);
    for (const text of [
      'Is the NAT healthy?',
      'Coverage by NAT',
      '2 requests read',
      'Paste or drop a',
      'Who had this address?',
    ]) {
      await page.goBack();
      await shows(text);
    }
    await page.goBack();
    await expect.poll(() => valuesOf('Port', 'Case or ticket')).toEqual([String(PORTS.certain), 'B-2']);

    await button('Look up').click();
    const again = await page.locator('.handover code').innerText();
    await field('Port').fill('1');
    await page.goBack();
    await shows(again);
    expect(again).not.toBe(digest);
  });

  // Chromium keeps no page that may not be stored, so the events of a browser that does are sent by hand.
  test('a page that is kept for Back is empty, and starts anew', async () => {
    await lookUp(asking(PORTS.certain));
    const left = await page.evaluate(() => {
      dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }));
      return document.body.querySelectorAll(':not(noscript)').length;
    });
    expect(left).toBe(0);
    await Promise.all([
      page.waitForEvent('load'),
      page.evaluate(() => dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))),
    ]);
    await shows('An answer is only as firm');
  });

  test('pasting into the address keeps the time and the case', async () => {
    await open('lookup', { at: AT, case: 'C-3' });
    await paste(`Source address: ${PUBLIC}, source port ${PORTS.certain}`);
    expect(await valuesOf('Time', 'Case or ticket')).toEqual([AT, 'C-3']);
    await paste(`${AT} sshd[811]: Failed password for root from ${PUBLIC} port ${PORTS.certain} ssh2`);
    await shows('1 request read');
    expect(await valuesOf('Case or ticket')).toEqual(['C-3']);
  });

  test('a printout has every holder, singles none out, and comes with its evidence file', async () => {
    await lookUp({ ip: CROWDED, at: AT, case: '2026/"114"' });
    expect(await page.locator('.answer h2').innerText()).toMatch(/^70 subscribers .* none is picked\./);
    const path = process.env.SCREENSHOTS && join(process.env.SCREENSHOTS, 'annex.pdf');
    const file = await saved(() => page.pdf({ format: 'A4', path }));
    const digest = createHash('sha256')
      .update(readFileSync(await file.path()))
      .digest('hex');

    await page.emulateMedia({ media: 'print' });
    await page.setViewportSize({ width: 660, height: 800 });
    const [front, annex] = (await page.locator('body').innerText()).split('Annex: all 70');
    const layout = await page.evaluate(() => ({
      foot: getComputedStyle(document.documentElement).getPropertyValue('--foot').replaceAll('\\', ''),
      heights: new Set([...document.querySelectorAll('.annex .unbroken')].map((word) => word.offsetHeight)).size,
      wide: document.documentElement.scrollWidth > innerWidth,
    }));
    await page.emulateMedia({ media: null });
    await page.setViewportSize({ width: 1280, height: 800 });
    expect(front).toContain(digest);
    expect(front).toContain('in doubt for 25 of the subscribers');
    expect(front).not.toMatch(/100\.127|likeliest/);
    expect([...new Set(annex.match(/100\.127\.200\.\d+/g))]).toEqual(HOLDERS);
    expect(annex.match(/The account of/g)).toHaveLength(25);
    expect(layout).toEqual({ foot: `"Case 2026/"114" · ${file.suggestedFilename()}"`, heights: 1, wide: false });
  });

  test('an answer with a clock error has one tolerance', async () => {
    await page.route('**/lookup/report', async (route) => {
      const report = await (await route.fetch()).json();
      await route.fulfill({ json: { ...report, answer: { ...report.answer, clock_error_ms: 40_000 } } });
    });
    await lookUp(asking(PORTS.certain));
    const stated = (await page.locator('main').textContent()).match(/(give or take|±)[^.]*?(ahead|\.)/g);
    expect(stated).toEqual(Array(4).fill(toleranceOf({ question: { tolerance_ms: 2000 }, clock_error_ms: 40_000 })));
    expect(stated[0]).toMatch(/2\ss.*40\ss ahead/);
  });

  test('a batch is listed, a failure says so, and discarding asks first', async () => {
    await open('requests');
    await choose({ 'order.csv': requestsCsv(3) });
    await field('Case or ticket').fill('D-4');
    await shows('3 requests read');
    writeFileSync(join(folder, 'order.csv'), requestsCsv(4));
    await button('Answer 3 requests').click();
    await shows('order.csv has changed or moved since it was chosen');
    await choose({ 'order.csv': requestsCsv(7) });
    await button('Answer 7 requests').click();
    await shows('7 requests answered');

    await page.route('**/download?*', (route) => route.abort(), { times: 1 });
    await link('Download reply').click();
    await shows('Nothing was saved');
    await button('Discard').click();
    await review('discard');
    await button('Keep it').click();
    expect((await saved(() => link('Download reply').click())).suggestedFilename()).toBe('reply.csv');
    expect(await page.getByRole('alert').count()).toBe(0);

    await link('Paste or drop').click();
    await shows('Finished, 7 rows');
    await link('order.csv').click();
    await button('Discard').click();
    await button('Yes, discard it').click();
    await shows('Requests, as they arrive');
    expect((await server.call('GET', 'batches')).body.batches).toEqual([]);
  });

  test("messages use the form's names", async () => {
    await open('lookup');
    await button('Look up').click();
    await shows('“Public address” is missing');
    await field('Public address').fill(PUBLIC);
    await button('Look up').click();
    await shows('“Time” is missing');
    await field('Time').fill('2026-03-01 10:15:00 CST');
    await shows('a place that uses it as the time zone');
    expect(sentence('read a.csv: port "port", time "at"')).toBe('Read a.csv: port "port", time "at".');
  });

  test('on a small phone the tabs fit, and the next question is one tap from the end of an answer', async () => {
    await page.setViewportSize({ width: 320, height: 568 });
    await lookUp(asking(PORTS.handover));
    const tabs = await page
      .locator('nav a')
      .evaluateAll((all) => all.map((tab) => tab.getBoundingClientRect().toJSON()));
    expect([new Set(tabs.map(({ top }) => top)).size, tabs.at(-1).right <= 320]).toEqual([1, true]);
    await button('Save evidence file').scrollIntoViewIfNeeded();
    const next = page.locator('.onward').getByText('New question');
    expect((await next.boundingBox()).y).toSatisfy((y) => y >= 0 && y < 60);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'small-phone.png') });
    await next.click();
    expect([await valuesOf('Public address'), await page.evaluate(() => scrollY)]).toEqual([[''], 0]);
  });
});
