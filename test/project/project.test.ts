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

/** docs/contributor/architecture.md has the same table. */
const ROWS = [
  ['errors.ts', 'version.ts'],
  ['values'],
  ['decode'],
  ['config', 'ecs'],
  ['archive'],
  ['accounts'],
  ['seal'],
  ['cluster'],
  ['collect'],
  ['dashboards'],
  ['inquiry'],
  ['trial', 'doctor'],
  ['web'],
  ['cli'],
];

/** For each folder `depth` levels below src/, the other such folders that it imports. */
function importsByFolder(depth: number) {
  const folderOf = (path) => {
    const parts = path.split('/').slice(1);
    return parts.slice(0, Math.max(1, Math.min(depth, parts.length - 1))).join('/');
  };
  const imports = new Map();
  for (const file of filesIn('src')) {
    const folder = folderOf(file);
    const targets = Array.from(read(file).matchAll(/'(\.[^']+\.tsx?)'/g), ([, path]) =>
      folderOf(join(dirname(file), path)),
    );
    imports.set(folder, new Set([...(imports.get(folder) ?? []), ...targets.filter((target) => target !== folder)]));
  }
  return imports;
}

test('a folder imports only from earlier rows of the table', () => {
  const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder));
  const imports = [...importsByFolder(1)];
  expect(imports.map(([folder]) => folder).filter((folder) => rowOf(folder) < 0)).toEqual([]);
  const upwards = imports.flatMap(([folder, targets]) =>
    [...targets].filter((target) => rowOf(target) >= rowOf(folder)).map((target) => `${folder} imports ${target}`),
  );
  expect(upwards).toEqual([]);
});

test('the stages inside a folder import each other in no circle', () => {
  const stages = /^(values|decode|collect|inquiry|trial|web)\//;
  const imports = new Map([...importsByFolder(2)].filter(([folder]) => stages.test(folder)));
  expect(imports.get('decode/nat')).toEqual(new Set(['values/address', 'values/time', 'decode/wire']));
  // Whatever imports nothing that is left can go; a circle stays.
  for (let size = 0; size !== imports.size; ) {
    size = imports.size;
    for (const [folder, targets] of imports)
      if (![...targets].some((target) => imports.has(target))) imports.delete(folder);
  }
  expect([...imports.keys()]).toEqual([]);
});

test('test/ mirrors src/', () => {
  const mirrored = filesIn('test')
    .filter((path) => path.endsWith('.test.ts') && !path.startsWith('test/project/'))
    .map((path) => dirname(path).replace('test', 'src'));
  expect(mirrored.filter((folder) => !existsSync(join(ROOT, folder)))).toEqual([]);
});

test("the manual's links lead somewhere, and the README lists every page", () => {
  const anchors = (path) =>
    Array.from(read(path).matchAll(/^#+ (.*)$/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...filesIn('docs').filter((path) => path.endsWith('.md'))].flatMap((page) =>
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

const withSystemd = test.skipIf(spawnSync('systemd-analyze', ['--version']).error);

withSystemd.each(['cgnat', 'cgnat-serve'])('the systemd unit %s is valid and hardened', (name) => {
  const unit = join(ROOT, `deploy/${name}.service`);
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' });
  expect([status, stderr.split('\n').filter((line) => line.includes('cgnat'))]).toEqual([0, []]);
  const report = execFileSync('systemd-analyze', ['security', '--offline=true', unit], { encoding: 'utf8' });
  expect(Number(/exposure level for \S+: ([\d.]+)/.exec(report)[1])).toBeLessThan(2);
});
