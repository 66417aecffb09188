import { readFileSync } from 'node:fs';

/** The installed package's folder, which holds dashboards/ and index-templates/. */
export const PACKAGE_ROOT: URL = new URL('../', import.meta.url);

export const VERSION: string = JSON.parse(readFileSync(new URL('package.json', PACKAGE_ROOT), 'utf8')).version;
