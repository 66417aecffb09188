import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { executablePath } from '../support/browser.ts';
import { ROOT } from '../support/cli.ts';
import { savedObjects, shippedText } from './shipped.ts';

// Brings up compose.yaml, whose setup service imports the dashboards, and opens each in Chromium.

const works = (...args: string[]) => spawnSync('docker', args, { timeout: 20_000 }).status === 0;
const canRun = executablePath && works('compose', 'version') && works('info');

const FREE_PORTS = { CLUSTER_PORT: '0', DASHBOARDS_PORT: '0', IPFIX_PORT: '0', METRICS_PORT: '0', SERVE_PORT: '0' };
const PATIENCE = { timeout: 120_000, interval: 1000 };
const PANEL = '[data-test-subj="embeddablePanel"]';
const ERRORS =
  '[data-test-subj="embeddableError"], [data-test-subj="embeddableStackError"], .visError:not([data-test-subj="visNoResult"]), .euiToast--danger';

/** Text that only data can put on each dashboard. The last three have none to show, but their empty rows or guide. */
const EXPECTED = {
  overview: /\d+(\.\d+){3}/,
  failures: '/Common/lsn_',
  quotas: 'port-quota-exceeded',
  subscriber: 'Quota hits',
  addresses: 'the last 2 minutes',
  completeness: 'Sequence gaps',
};

async function compose(...args: string[]) {
  const options = { cwd: ROOT, env: { ...process.env, ...FREE_PORTS }, maxBuffer: 1 << 26 };
  const { stdout } = await promisify(execFile)(
    'docker',
    ['compose', '-p', `cgnat-test-${process.pid}`, ...args],
    options,
  );
  return stdout.trim();
}

describe.skipIf(!canRun)('in a browser', { timeout: 300_000 }, () => {
  const dashboards = savedObjects(shippedText('opensearch-dashboards')).filter(({ type }) => type === 'dashboard');
  let browser: Browser;
  let app: string;

  beforeAll(async () => {
    await compose('up', '--build', '--detach');
    app = `http://${await compose('port', 'dashboards', '5601')}/app/dashboards`;
    const count = `http://${await compose('port', 'cluster', '9200')}/logs-cgnat.failure-default/_count`;
    await vi.waitUntil(async () => (await (await fetch(count)).json()).count > 0, PATIENCE);
    browser = await chromium.launch({ executablePath });
  }, 1_200_000);

  afterAll(async () => {
    await browser?.close();
    await compose('down', '--volumes', '--rmi', 'local');
  }, 300_000);

  async function open(id: string) {
    // Tall enough that no panel waits to be scrolled to.
    const page = await browser.newPage({ viewport: { width: 1600, height: 3200 } });
    page.setDefaultTimeout(PATIENCE.timeout);
    await page.goto(`${app}#/view/${id}`);
    return page;
  }

  test.each(dashboards)('$name draws every panel, with data and no error', async ({ id, name, panels }) => {
    const page = await open(id);
    await expect.poll(() => page.locator(PANEL).count(), PATIENCE).toBe(panels.length);
    await expect.poll(() => page.locator('[data-render-complete="false"]').count(), PATIENCE).toBe(0);
    await page.locator(PANEL).getByText(EXPECTED[name]).first().waitFor();
    for (const { title } of panels.filter((panel) => panel.title)) await page.getByText(title).first().waitFor();
    expect(await page.locator(ERRORS).allInnerTexts()).toEqual([]);
  });

  test('the links lead to another dashboard, and from a subscriber to the search for them', async () => {
    const page = await open('cgnat-default-overview');
    await page.getByRole('link', { name: 'Translation failures', exact: true }).click();
    await page.getByText('One pool, or all of them?').first().waitFor();
    const link = page
      .locator(PANEL)
      .getByRole('link', { name: /^2001:db8:/ })
      .first();
    const address = await link.innerText();
    await link.click();
    await page.getByText('Public addresses used').first().waitFor();
    const query = page.locator('[data-test-subj="queryInput"]');
    await expect.poll(() => query.inputValue(), PATIENCE).toBe(`cgnat.subscriber.ip:"${address}"`);
  });
});
