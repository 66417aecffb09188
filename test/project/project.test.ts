import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/generated.ts';
import { ROOT } from '../support/cli.ts';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder: string) =>
  readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(ROOT, join(entry.parentPath, entry.name)));

test('generated files are current; if not, run npm run generate', async () => {
  const generated = await generatedFiles();
  const stale = Object.keys(generated).filter(
    (path) => !existsSync(join(ROOT, path)) || read(path) !== generated[path],
  );
  const leftOver = ['dashboards', 'index-templates']
    .flatMap(filesIn)
    .filter((path) => !(path in generated) && !path.endsWith('README.md'));
  expect({ stale, leftOver }).toEqual({ stale: [], leftOver: [] });
});

test('no folders import each other in a circle', () => {
  const imports = new Map();
  for (const file of filesIn('src')) {
    const folder = file.split('/')[1];
    const targets = Array.from(
      read(file).matchAll(/'(\.[^']+\.ts)'/g),
      ([, path]) => join(dirname(file), path).split('/')[1],
    );
    imports.set(folder, new Set([...(imports.get(folder) ?? []), ...targets.filter((target) => target !== folder)]));
  }
  expect(imports.get('nat')).toEqual(new Set(['address', 'wire']));
  // Whatever imports nothing that is left can go; a circle stays.
  for (let size = 0; size !== imports.size; ) {
    size = imports.size;
    for (const [folder, targets] of imports)
      if (![...targets].some((target) => imports.has(target))) imports.delete(folder);
  }
  expect([...imports.keys()]).toEqual([]);
});

test("the manual's links lead somewhere, and the README lists every page", () => {
  const anchors = (path) =>
    Array.from(read(path).matchAll(/^#+ (.*)$/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...filesIn('docs')].flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g))
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchors(target).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect({ broken, unlisted: filesIn('docs').filter((page) => !read('README.md').includes(`(${page})`)) }).toEqual({
    broken: [],
    unlisted: [],
  });
});

test.skipIf(spawnSync('systemd-analyze', ['--version']).error)('the systemd unit is valid and hardened', () => {
  const unit = join(ROOT, 'deploy/cgnat.service');
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' });
  expect([status, stderr.split('\n').filter((line) => line.includes('cgnat'))]).toEqual([0, []]);
  const report = execFileSync('systemd-analyze', ['security', '--offline=true', unit], { encoding: 'utf8' });
  expect(Number(/exposure level for \S+: ([\d.]+)/.exec(report)[1])).toBeLessThan(2);
});
