import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, ROOT, scratchDir } from '../support/cli.ts';

/** A copy of the source with more rows in its catalogue, and no other change but what the generators then write. */
function projectWith(rows: string[]) {
  const folder = scratchDir();
  const sources = ['src/ecs', 'src/decode', 'src/values', 'src/errors.ts', 'package.json', 'tsconfig.json'];
  const scripts = ['generate', 'generated', 'generated-source', 'generators/event-values', 'generators/document-type'];
  mkdirSync(join(folder, 'scripts/generators'), { recursive: true });
  for (const path of [...sources, ...scripts.map((name) => `scripts/${name}.ts`)])
    cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const catalogue = join(folder, 'src/ecs/catalogue/nat.ts');
  writeFileSync(catalogue, readFileSync(catalogue, 'utf8').replace(/\];\n$/, `...fields(['failure'], [${rows}])];`));
  const node = (...args) => execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
  node('--import', 'tsx', 'scripts/generate.ts');
  return { folder, node };
}

/** A field's type, a member's value, and what the document then holds. */
const KINDS = [
  ['keyword', 'x'.repeat(128), 'x'.repeat(128)],
  ['long', 2 ** 40, 2 ** 40],
  ['ip', 0x0a000001, '10.0.0.1'],
  ['date', 1000, '1970-01-01T00:00:01.000Z'],
  ['boolean', false, false],
  ['keyword', '"\n', '"\n'],
];

test.each([
  ['32', 6, KINDS],
  ['64', 48, KINDS],
  ['128, all long', 120, KINDS.slice(0, 1)],
])('a row is all that a field needs, with more variables than %s', (_, count, kinds) => {
  const added = Array.from({ length: count }, (_, index) => {
    const [type, value, written] = kinds[index % kinds.length];
    return { name: `v${index}`, type, value, written };
  });
  const { folder, node } = projectWith([
    ...added.map(({ name, type }) => `['cgnat.added.${name}', '${type}', 'Added.', from('${name}')]`),
    "['cgnat.lease.seconds', 'long', 'Of no event.']",
  ]);
  // Each alone and in pairs, as fields 32 apart give one key in the cache of shapes.
  const sets = [[], added, ...added.flatMap((one, index) => [[one], [one, added[(index + 32) % count]]]), []];
  const objectOf = (set, key) => Object.fromEntries(set.map((field) => [field.name, field[key]]));
  writeFileSync(
    join(folder, 'src/use.ts'),
    `import { NatEvent } from './decode/nat/event.ts';
    import type { Document } from './ecs/document.ts';
    import { EventWriter } from './ecs/event-writer.ts';
    import { JsonWriter } from './ecs/json-writer.ts';
    export const typed: Document['cgnat'] = { lease: { seconds: 1 }, added: { v0: new NatEvent().v0 } };
    const out = new JsonWriter();
    const writer = new EventWriter(out, 'default');
    const sets: Partial<NatEvent>[] = ${JSON.stringify(sets.map((set) => objectOf(set, 'value')))};
    for (const set of sets) writer.write(Object.assign(new NatEvent(), set), { address: '192.0.2.1' });
    process.stdout.write(out.written);`,
  );
  node('node_modules/typescript/bin/tsc');
  expect(jsonLines(node('dist/use.js')).map(({ cgnat, observer }) => [cgnat.added ?? {}, observer.ip])).toEqual(
    sets.map((set) => [objectOf(set, 'written'), ['192.0.2.1']]),
  );
});

test.each([
  ["['cgnat.other', 'long', '', from('poolId')]", /cgnat.pool.id \(from poolId\) and cgnat.other .* clash/],
  ["['observer.vendor', 'keyword', '', from('vendor')]", /set it in ecs\/observer.ts/],
  ["['cgnat.pool.id', 'keyword', '']", /give one field two types/],
])('the generator refuses the row %s', (row, message) => {
  expect(() => projectWith([row])).toThrow(message);
});
