import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.ts';
import { UsageError } from '../../src/errors.ts';
import { ROOT, scratchDir } from '../support/cli.ts';

function load(content: string | Buffer, flags = {}, env = {}) {
  const config = join(scratchDir(), 'cgnat.yaml');
  writeFileSync(config, content);
  return loadSettings({ config, ...flags }, env);
}

test('flags beat variables, which beat the file', async () => {
  const file = 'namespace: file\ndata_dir: file\ntemplate_wait: 2m\n';
  const settings = await load(
    file,
    { dataDir: 'flag' },
    { CGNAT_DATA_DIR: 'variable', CGNAT_NAMESPACE: 'variable', CGNAT_TEMPLATE_WAIT: '' },
  );
  expect(settings).toMatchObject({
    data_dir: 'flag',
    namespace: 'variable',
    template_wait: 120_000,
    template_wait_size: 64 * 2 ** 20,
  });
});

test('values stay as they were typed', async () => {
  const settings = await load(
    'username: no\npassword: 007\nexporters:\n  - { address: 192.0.2.1, name: 1.10 }\nallow:\n',
  );
  expect([settings.username, settings.password, settings.exporters[0].name, settings.allow]).toEqual([
    'no',
    '007',
    '1.10',
    [],
  ]);
});

test('a file may be empty, or saved by Notepad', async () => {
  expect((await load('# nothing\n')).namespace).toBe('default');
  const text = '\ufeffnamespace: blue\r\n';
  for (const bytes of [Buffer.from(text), Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()]) {
    expect((await load(bytes)).namespace).toBe('blue');
  }
});

test.each([
  ['data-dir: x', /"data-dir" is not a setting; did you mean "data_dir"\?/],
  ['retenton: 1d', /did you mean "retention"\?/],
  [
    'exporters:\n  - address: 192.0.2.1\n    dialekt: f5',
    /"dialekt" in exporters\[1\] is not a setting; did you mean "dialect"\?/,
  ],
  ['exporters:\n  - name: a', /exporters\[1\]\.address must be an address/],
  ['exporters: yes', /exporters must be a list/],
  ['exporters:\n  - { address: "::/0", elements: { x: natEvent } }', /must be a number, or enterprise\/number/],
  ['template_wait: 90', /template_wait must be a duration such as 90s/],
  ['nat64_prefix: 64:ff9b::/80', /nat64_prefix must be an IPv6 prefix of length 32, 40/],
  ['- a list', /must hold settings/],
  ['url: *missing', /is not valid YAML/],
  [Buffer.from('username: \xe9', 'latin1'), /save it as UTF-8/],
])('%j is refused with the remedy', async (content, message) => {
  const error = await load(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

test('an error names the flag or variable at fault', async () => {
  await expect(loadSettings({ namespace: 'A-1' }, {})).rejects.toThrow(/^--namespace must be/);
  await expect(loadSettings({}, { CGNAT_DIALECT: 'cisco' })).rejects.toThrow(/^CGNAT_DIALECT must be one of f5/);
});

test.each([
  'password: "hunter2\nurl: x',
  'password: *hunter2',
  'password: !hunter2 x\nurl: [',
  'password: >hunter2',
  'password:hunter2\nurl: x',
])('a broken %j does not quote the secret', async (content) => {
  const { message } = await load(content).catch((thrown) => thrown);
  expect(message).toMatch(/not valid YAML/);
  expect(message).not.toContain('hunter2');
});

test('the example loads, as it is and with every setting in it turned on', async () => {
  const example = readFileSync(join(ROOT, 'deploy/cgnat.example.yaml'), 'utf8');
  expect((await load(example)).url).toHaveLength(1);
  expect((await load(example.replace(/^#(?! [^ ]|$)/gm, ''))).exporters).toHaveLength(2);
});
