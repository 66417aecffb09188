import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';

const BROWSERS = [process.env.CHROME_BIN, chromium.executablePath(), '/usr/bin/chromium', '/usr/bin/google-chrome'];

/** Undefined where there is no Chromium. */
export const executablePath = BROWSERS.find((path) => path && existsSync(path));
