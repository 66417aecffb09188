import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { cgnat, ROOT } from '../support/cli.ts';

const { services } = parse(readFileSync(join(ROOT, 'compose.yaml'), 'utf8'), { merge: true });

test('every port is published on loopback only', () => {
  const ports = Object.values(services).flatMap((service) => service.ports ?? []);
  expect(ports).toHaveLength(4);
  expect(ports.filter((port) => !port.startsWith('127.0.0.1:'))).toEqual([]);
});

test.each(['setup', 'collector', 'serve', 'simulator'])(
  'the command of %s has the flags that it is given',
  async (name) => {
    const [command, ...args] = services[name].command;
    const { stdout } = await cgnat([command, '--help']);
    expect(stdout).toContain(`Usage: cgnat ${command}`);
    for (const flag of args.filter((arg) => arg.startsWith('--'))) expect(stdout).toContain(`${flag} <`);
  },
);
