import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { executablePath } from '../test/support/browser.ts';
import { incident, SETTINGS } from '../test/support/incidents.ts';
import { serve } from '../test/support/serve.ts';
import { deskFiles, LOSSY, PORTS } from '../test/web/desk-log.ts';

// Makes the README's pictures from the built page: `npm run screenshot`.

const QUESTION = {
  ip: LOSSY,
  port: String(PORTS.certain),
  at: '2026-03-01 11:15:00',
  timezone: 'Europe/Berlin',
  case: '2026/114',
};
const QUARTER = { from: '2026-03-01 10:00', to: '2026-03-01 10:14:59', timezone: 'UTC' };
/** Two of the simulator's other pools. */
const OTHER_POOLS = ['broadband', 'mobile'].map((name, at) => ({
  name: `/Common/lsn_${name}`,
  networks: [1, 4, 7].map((host) => `203.0.113.${host + at}`),
}));

const folder = await mkdtemp(join(tmpdir(), 'cgnat-screenshot-'));
const browser = await chromium.launch({ executablePath });

async function shoot(view: string, values: Record<string, string>, height: number, args: string[]): Promise<void> {
  const server = await serve(args);
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height }, deviceScaleFactor: 1.5 });
    await page.goto(`${server.url}#${view}?${new URLSearchParams(values)}`);
    if (view === 'lookup') await page.getByRole('button', { name: 'Look up' }).click();
    await page.locator('.answer').waitFor();
    await page.mouse.move(0, 0);
    await page.screenshot({ path: fileURLToPath(new URL(`../docs/images/${view}.png`, import.meta.url)) });
  } finally {
    await server.stop();
  }
}

try {
  const desk = deskFiles(folder);
  await shoot('lookup', QUESTION, 810, ['--accounts', desk.accounts, '--file', desk.capture]);
  const { capture, accounts, config } = incident('fragmented', { rate: 40, count: 36_000, subscribers: 570 }).write(
    folder,
  );
  await writeFile(config, JSON.stringify({ ...SETTINGS, pools: [...SETTINGS.pools, ...OTHER_POOLS] }));
  await shoot('health', QUARTER, 1180, ['--config', config, '--accounts', accounts, '--file', capture]);
} finally {
  await browser.close();
  await rm(folder, { recursive: true });
}
