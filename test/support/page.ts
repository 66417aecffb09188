import { join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { expect } from 'vitest';
import { executablePath } from './browser.ts';

const LOOKS = {
  phone: ['light', { width: 375, height: 740 }],
  dark: ['dark', { width: 1280, height: 800 }],
  light: ['light', { width: 1280, height: 800 }],
};

/** A page of that server, and ways to work it. With SCREENSHOTS set to a folder, `review` also saves each look there. */
export async function openBrowser(url: string) {
  const browser = await chromium.launch({ executablePath });
  const faults = [];
  // Nothing may be read or shown in the browser's own zone, so it gets an odd one.
  const context = await browser.newContext({
    timezoneId: 'Asia/Kathmandu',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const page = await context.newPage();
  page.setDefaultTimeout(90_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`a dialog: ${dialog.message()}`));
  page.on('console', (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => request.url().includes(url.slice(0, -1)) || faults.push(request.url()));
  await page.addInitScript(axe.source);

  /** In each look, nothing sticks out and axe finds nothing serious. The first look checks all, and the rest what can differ. */
  async function review(state) {
    for (const [name, [colorScheme, viewport]] of Object.entries(LOOKS)) {
      await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize(viewport)]);
      const options = {
        resultTypes: ['violations'],
        ...(name === 'light' ? {} : { runOnly: ['color-contrast', 'target-size'] }),
      };
      const found = await page.evaluate(async (options) => {
        const serious = (await window.axe.run(options)).violations.filter(({ impact }) =>
          /serious|critical/.test(impact),
        );
        const wide = document.documentElement.scrollWidth > innerWidth ? ['wider than the window'] : [];
        return [...wide, ...serious.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)];
      }, options);
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${state}-${name}.png`), fullPage: true });
      expect.soft(found, `${state}, ${name}`).toEqual([]);
    }
  }

  const field = (label) => page.getByLabel(label, { exact: true });
  const button = (name) => page.getByRole('button', { name });
  const shows = (text) => page.getByRole('main').getByText(text).locator('visible=true').first().waitFor();
  const open = (view, values = {}) => page.goto(`${url}#${view}?${new URLSearchParams(values)}`);
  return { page, faults, field, button, shows, open, review, close: () => browser.close() };
}
