import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { A, alive, B, both, C, captureOf, create, datagrams, gap, iso, PUBLIC } from '../inquiry/lookup/log.ts';
import { executablePath } from '../support/browser.ts';
import { openBrowser } from '../support/page.ts';
import { formOf, serve } from '../support/serve.ts';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const BUSY = '100.64.5.5';
/** The server's first part ends inside 30 records of one millisecond. */
const BUSY_RECORDS = 1120;
const GAPS = 7;

describe.skipIf(!executablePath)('the page', () => {
  const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
  let [server, browser, page, button, shows] = [];
  const column = (label, title) =>
    page.getByRole('table', { name: label }).locator(`[data-label="${title}"]`).allTextContents();
  const saved = async (control) =>
    readFileSync(await (await Promise.all([page.waitForEvent('download'), control.click()]))[0].path());

  beforeAll(async () => {
    const rows = [
      range(BUSY_RECORDS).map((index) => create(2000 + Math.floor(index / 30), BUSY, { port: 2000 + index })),
      [both(90, 110, A), both(90, 110, B, { port: 1025 }), both(990, 1010, A)],
      create(1500, '198.51.100.1', {
        ip: '198.51.100.1',
        port: 40000,
        remote: PUBLIC,
        outside: 2,
        more: { 226: A, 228: 8443, 229: 2 },
      }),
      range(GAPS).map((index) => gap(5000 + index * 600)),
      range(4 * 24).map((hour) => alive((hour - 48) * 3600)),
    ];
    server = await serve(['--file', captureOf(datagrams(rows), folder)]);
    browser = await openBrowser(server.url);
    ({ page, button, shows } = browser);
    page.setDefaultTimeout(30_000);
  }, 120_000);
  afterAll(async () => {
    await Promise.all([browser?.close(), server?.stop()]);
    rmSync(folder, { recursive: true });
    expect(browser.faults).toEqual([]);
  });

  async function history(subscriber, more = {}) {
    await browser.open('history', { subscriber, from: iso(0), to: iso(3600), ...more });
    await button('Show history').click();
    await shows(`of ${subscriber}`);
  }

  test("tells a history's VRFs and directions apart", async () => {
    await history(A);
    expect((await column('Records', 'Subscriber')).slice(-2)).toEqual([`${A}, VRF\u00a01`, `${A}, VRF\u00a02`]);
    expect((await column('Records', 'Event')).slice(-2)).toEqual([
      'Session deleted outbound',
      'Session created Inbound',
    ]);
    await button('Place a hold').click();
    await page.getByLabel('Case of the order').fill('7/26');
    const sent = page.waitForRequest(/holds$/);
    await button('Place the hold').click();
    expect((await sent).postDataJSON()).toMatchObject({ subscriber: A, from: iso(0), to: iso(3600), case: '7/26' });
    await shows('Capture files take no hold');
    await browser.review('history-hold');
  });

  test("a hold's confirmation has its case and date, and outlasts a filter; the filter goes with its subscriber", async () => {
    await history(A, { vrf: 1, case: '8/26' });
    const hold = { id: 'h-1', records: 4, growing: false, gaps: [], notes: [] };
    await page.route('**/holds', (route) => route.fulfill({ json: hold }), { times: 1 });
    await button('Place a hold').click();
    for (const date of ['12/06/2099', '2099-06-12']) {
      await page.getByLabel('Lapses on').fill(date);
      await button('Place the hold').click();
    }
    const confirmation = 'Hold h-1 is placed for case 8/26, with 4 records. It lapses at the end of 2099-06-12 in UTC.';
    await shows(confirmation);
    await page.getByRole('link', { name: 'Session created' }).click();
    await shows('filtered');
    await page.goBack();
    await shows(confirmation);
    const margins = await page.locator('html').getAttribute('style');
    expect(margins.replaceAll('\\', '')).toMatch(/Printed by \S.*Case 8\/26 · evidence-/);

    await page.goForward();
    await shows('filtered');
    await browser.field('Subscriber').fill(B);
    expect(await Promise.all(['Kind', 'Inside VRF'].map((label) => browser.field(label).inputValue()))).toEqual([
      '',
      '',
    ]);
  });

  test('pages through every record once, comes Back to its page, and exports the whole period', async () => {
    await history(BUSY, { kind: 'session' });
    const ports = [];
    while (ports.length < BUSY_RECORDS) {
      await shows(new RegExp(`^Records ${(ports.length + 1).toLocaleString('en-US')} to [\\d,]+ of 1,120`));
      ports.push(...(await column('Records', 'Public')).map((text) => Number(/:(\d+)/.exec(text)[1])));
      if (ports.length < BUSY_RECORDS) await page.getByText('Next', { exact: true }).dispatchEvent('click');
    }
    expect(ports.sort()).toEqual(range(BUSY_RECORDS).map((index) => 2000 + index));
    expect(await button('Next').isDisabled()).toBe(true);
    await page.getByRole('link', { name: 'Look up' }).click();
    await page.goBack();
    await shows('Records 1,071 to 1,120 of 1,120');
    for (const _ of range(2)) await button('Previous').click();
    await shows('Records 1,001 to 1,020 of 1,120');

    const file = await saved(button('Export CSV'));
    expect(parse(file, { columns: true })).toHaveLength(BUSY_RECORDS);
    await shows(createHash('sha256').update(file).digest('hex'));
  });

  test('says how much of a day was asked, makes a lost day loudest, and prints every gap', async () => {
    await browser.open('coverage', { from: '2026-02-28T21:00:00Z', to: '2026-03-05T23:59:59Z' });
    await shows('March 2026');
    const day = (date) => page.locator(`[title="2026-${date}"]`);
    expect(await day('02-28').textContent()).toBe('28 Feb 100% of 3\u00a0h');
    const lightness = (date) =>
      day(date).evaluate((cell) =>
        getComputedStyle(cell)
          .backgroundColor.match(/\d+/g)
          .reduce((sum, each) => sum + Number(each), 0),
      );
    expect([await day('03-01').textContent(), await day('03-05').textContent()]).toEqual([
      expect.stringMatching(/^1 Mar 99\.9/),
      '5 Mar No log ',
    ]);
    expect(await lightness('03-05')).toBeLessThan((await lightness('03-01')) / 2);
    await day('03-05').click();
    await browser.review('coverage-days');

    await page.emulateMedia({ media: 'print' });
    expect(
      await page
        .getByText(/^Gap, 2026-03-01/)
        .locator('visible=true')
        .count(),
    ).toBe(GAPS);
    expect([await day('03-05').isVisible(), await button('Show coverage').isVisible()]).toEqual([true, false]);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, 'coverage-print.png'), fullPage: true });
    await page.emulateMedia({ media: 'screen' });
  });

  test("numbers one user's sightings as the CSV does, and names their files", async () => {
    const sheet = (...times) => `IP,Time\n${times.map((time) => `${PUBLIC},${time}\n`).join('')}`;
    const files = { 'forum.csv': sheet(iso(100), 'soon'), 'shop.csv': sheet(iso(1000)) };
    await browser.open('batch', {
      id: (await server.call('POST', 'batches', formOf(files, { same_user: 'true' }))).body.id,
    });
    await shows('Common to the 2 sightings that could be read, of 3');
    await shows('shop.csv');
    await expect.poll(() => column('Answers', 'Sighting')).toEqual(['1', '2', '3']);
    expect(await column('Answers', 'Line')).toEqual(['2 forum.csv', '3 forum.csv', '2 shop.csv']);
    expect(parse(await saved(page.getByText('Full answers, CSV')), { columns: true })).toMatchObject([
      {
        sighting: '1',
        request_file: 'forum.csv',
        common_to_all: `${A} (VRF 1); ${C} (VRF 1)`,
        same_user_notes: expect.stringContaining('exclude nobody: 2.'),
      },
      { sighting: '2', verdict: 'error' },
      { sighting: '3', request_file: 'shop.csv' },
    ]);
    await browser.review('same-user');
  });
});
