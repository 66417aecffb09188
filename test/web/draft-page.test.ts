import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { PUBLIC } from '../inquiry/lookup/log.ts';
import { executablePath } from '../support/browser.ts';
import { scratchDir } from '../support/cli.ts';
import { serve } from '../support/serve.ts';
import { AT, deskFiles, PORTS, requestsCsv } from './desk-log.ts';

test.skipIf(!executablePath)('the page asks a draft only as a person confirms it, and offers the reply', async () => {
  const { capture, accounts } = deskFiles(scratchDir());
  const [server, browser] = await Promise.all([
    serve(['--accounts', accounts, '--file', capture]),
    chromium.launch({ executablePath }),
  ]);
  onTestFinished(() => Promise.all([browser.close(), server.stop()]));
  const page = await browser.newPage();
  await page.addInitScript(axe.source);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const saved = async (control) =>
    readFileSync(await (await Promise.all([page.waitForEvent('download'), control.click()]))[0].path(), 'utf8');
  const paste = async (text) => {
    await page.goto(`${server.url}#requests`);
    await page.getByLabel('A notice, a log line or rows').fill(text);
  };

  await paste(`Berlin, 2 April 2026\n\n<b>${PUBLIC}</b> hit 198.51.100.1:443 from port ${PORTS.certain} at ${AT}.`);
  await button('Confirm and look up').waitFor();
  expect(await page.locator('mark').allInnerTexts()).toEqual([
    '2 April 2026',
    PUBLIC,
    '198.51.100.1',
    '443',
    `${PORTS.certain}`,
    AT,
  ]);
  expect(await page.getByLabel('Source address').inputValue()).toBe('');
  for (const value of [PUBLIC, `${PORTS.certain}`, AT]) await button(value).click();
  const faults = await page.evaluate(async () => (await window.axe.run()).violations);
  expect(faults.filter(({ impact }) => /serious|critical/.test(impact))).toEqual([]);
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: join(process.env.SCREENSHOTS, 'draft.png'), fullPage: true });
  await button('Confirm and look up').click();
  expect(JSON.parse(await saved(button('Save evidence file'))).entries[0].entry).toMatchObject({
    verdict: 'certain',
    question: { port: PORTS.certain, confirmed: true },
  });

  await paste(requestsCsv(7));
  await button('Answer 7 requests').click();
  expect(await saved(page.getByRole('link', { name: 'Download reply' }))).toMatch(
    /ambiguous,[^,]+,{8}"2 subscribers may have had it, so none is named/,
  );
});
