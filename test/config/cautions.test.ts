import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openListeners, unknownVariables } from '../../src/config/cautions.ts';
import { loadSettings } from '../../src/config/load.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { pcap } from '../support/wire.ts';

/** `%` stands for `$`. */
function load(yaml, env = {}) {
  const config = join(scratchDir(), 'cgnat.yaml');
  writeFileSync(
    config,
    yaml.replaceAll('%', () => '$'),
  );
  return loadSettings({ config }, env);
}

test('a misspelt variable is named with the nearest, and its value is not', () => {
  const foreign = { CGNAT_SERVICE_HOST: 'x', CGNAT_PORT_4739_UDP_ADDR: 'x', CGNAT_CONFIG: 'x', CGNAT_URL: 'x' };
  expect(unknownVariables({ ...foreign, CGNAT_PASWORD: 'hunter2', cgnat_allow: 'x', CGNAT_COLOUR: 'x' })).toEqual([
    'the variable CGNAT_PASWORD is not a setting, and is ignored; did you mean CGNAT_PASSWORD?',
    expect.stringMatching(/cgnat_allow .*CGNAT_ALLOW/),
    expect.stringMatching(/CGNAT_COLOUR .*configuration.md/),
  ]);
});

test('variables are filled in at any depth, and stay text; one that is not needed need not be set', async () => {
  const yaml = `password: %{SECRET}\nusername: a%%{b}%c\nnamespace: %{UNSET}\nexporters:\n  - address: %{NAT:-192.0.2.1}\n    name: nat-%{SITE}`;
  const SECRET = `a: [b # $${'{SITE}'}`;
  expect(await load(yaml, { SECRET, SITE: 'east', CGNAT_NAMESPACE: 'set' })).toMatchObject({
    password: SECRET,
    username: `a$${'{b}'}$c`,
    namespace: 'set',
    exporters: [{ name: 'nat-east', address: { prefixLength: 32 } }],
  });
});

test.each([{}, { NATS: '' }])('a variable with no value is refused', async (env) => {
  await expect(load('allow: %{NATS}', env)).rejects.toThrow(/allow uses the variable NATS, which is not set/);
});

test('~ is the home folder in paths alone', async () => {
  const yaml = 'data_dir: ~/data\npassword: ~/x\nradius_clients:\n  - { address: 192.0.2.1, secret_file: ~/s }';
  expect(await load(yaml, { HOME: '/home/nat' })).toMatchObject({
    data_dir: '/home/nat/data',
    password: '~/x',
    radius_clients: [{ secret_file: '/home/nat/s' }],
  });
  await expect(load('ca_file: ~other/ca.pem')).rejects.toThrow(/ca_file starts with ~ and a name/);
});

test('a command keeps using a folder named ~, and names a misspelt variable and NetFlow v5', async () => {
  const cwd = scratchDir();
  mkdirSync(join(cwd, '~'));
  writeFileSync(join(cwd, '~/accounts.csv'), 'address,account\n100.64.0.1,a\n');
  const input = pcap([{ bytes: Buffer.concat([Buffer.from([0, 5, 0, 1])], 72) }]);
  const env = { CGNAT_ACCOUNTS: '~/accounts.csv', CGNAT_DIALEKT: 'f5' };
  expect(await cgnat(['decode', '-'], { cwd, env, input })).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/did you mean CGNAT_DIALECT.*skipped 1 packets of NetFlow v5/s),
  });
});

test.each([
  [{}, 1],
  [{ listen: 'tls://[::]:4740' }, 1],
  [{ allow: '192.0.2.0/24' }, 0],
  [{ listen: 'udp://127.0.0.1:4739,tcp://[::1]:4739,radius://0.0.0.0:1813' }, 0],
  [{ listen: 'tls://[::]:4740', listen_ca_file: 'ca.pem' }, 0],
])('%j gives %i warnings that anyone may send', (settings, count) => {
  expect(openListeners(settingsSchema.parse(settings))).toHaveLength(count);
});
