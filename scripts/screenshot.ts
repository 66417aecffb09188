import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { executablePath } from '../test/support/browser.ts';
import { serve } from '../test/support/serve.ts';
import { deskFiles, LOSSY, PORTS } from '../test/web/desk-log.ts';

// Makes the README's picture from the built page: `npm run screenshot`.

const PICTURE = fileURLToPath(new URL('../docs/images/lookup.png', import.meta.url));
const QUESTION = {
  ip: LOSSY,
  port: String(PORTS.certain),
  at: '2026-03-01 11:15:00',
  timezone: 'Europe/Berlin',
  case: '2026/114',
};

const folder = await mkdtemp(join(tmpdir(), 'cgnat-screenshot-'));
const { capture, accounts } = deskFiles(folder);
const server = await serve(['--accounts', accounts, '--file', capture]);
try {
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ viewport: { width: 1280, height: 810 }, deviceScaleFactor: 1.5 });
  await page.goto(`${server.url}#lookup?${new URLSearchParams(QUESTION)}`);
  await page.getByRole('button', { name: 'Look up' }).click();
  await page.locator('.answer').waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: PICTURE });
  await browser.close();
} finally {
  await server.stop();
  await rm(folder, { recursive: true });
}
