import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';

export interface Asset {
  readonly headers: Record<string, string>;
  readonly body: string;
}

const TYPES: Readonly<Record<string, string>> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};
const LIBRARIES = ['preact', 'preact/hooks', 'preact/jsx-runtime'];

/** The page and all that it loads, by path. They are read once, so no request names a file. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const files = new Map<string, string | URL>();
  for (const folder of ['page/', '../../assets/'].map((path) => new URL(path, import.meta.url))) {
    for (const name of (await readdir(folder, { recursive: true })).map((each) => each.replaceAll('\\', '/')).sort())
      if (extname(name) in TYPES) files.set(name, new URL(name, folder));
  }
  for (const name of LIBRARIES) files.set(`${name}.js`, createRequire(import.meta.url).resolve(name));
  const contents = await Promise.all([...files.values()].map((path) => readFile(path, 'utf8')));

  // The folder is named for its contents, so a browser may keep them, and never mixes two releases.
  const folder = `assets/${createHash('sha256').update(contents.join('')).digest('hex').slice(0, 12)}/`;
  const assets = new Map<string, Asset>([['/', pageOf(folder, [...files.keys()])]]);
  for (const [index, name] of [...files.keys()].entries()) {
    const headers = { 'content-type': TYPES[extname(name)] as string, 'cache-control': 'max-age=31536000, immutable' };
    assets.set(`/${folder}${name}`, { headers, body: contents[index] as string });
  }
  return assets;
}

/** Its links are relative, so it works under any path of a proxy. */
function pageOf(folder: string, names: readonly string[]): Asset {
  const imports = JSON.stringify({
    imports: Object.fromEntries(LIBRARIES.map((name) => [name, `./${folder}${name}.js`])),
  });
  const links = (extension: string, relation: string): string[] =>
    names.filter((name) => name.endsWith(extension)).map((name) => `<link rel="${relation}" href="${folder}${name}">`);
  const lines = [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<meta name="color-scheme" content="light dark">',
    '<title>cgnat</title>',
    `<script type="importmap">${imports}</script>`,
    ...links('.svg', 'icon'),
    ...links('.css', 'stylesheet'),
    ...links('.js', 'modulepreload'),
    `<script type="module" src="${folder}main.js"></script>`,
    '<body><noscript>This page needs JavaScript. The API at api/v1/openapi.json does not.</noscript>',
  ];
  const policy = [
    "default-src 'none'",
    `script-src 'self' 'sha256-${createHash('sha256').update(imports).digest('base64')}'`,
    ...['style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors'].map((kind) => `${kind} 'none'`),
    // No text can become markup, even by a mistake of ours.
    "require-trusted-types-for 'script'",
  ];
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy.join('; ') };
  return { headers, body: `${lines.join('\n')}\n` };
}
