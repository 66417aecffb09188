import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { alive, both, captureOf, create, DAY, datagrams, gap, iso, PUBLIC } from '../inquiry/lookup/log.ts';
import { cgnat } from '../support/cli.ts';

// One NAT's log with a port for each kind of answer, all asked about at T.

export const T = 900;
export const AT = iso(T).replace('.000', '');
export const PORTS = {
  certain: 40123,
  open: 40124,
  handover: 40125,
  nobody: 40126,
  marked: 40127,
  unnamed: 40128,
  doubtful: 40129,
};
/** A second address, whose exporter lost a message at T. */
export const LOSSY = '203.0.113.2';
export const MARKUP = '<img src=x onerror=alert(1)>';

const ACCOUNTS = [
  ['100.64.3.9', 'c-10442', -7200, 14_400],
  ['100.64.7.21', 'c-20871', -DAY, DAY],
  ['100.64.9.4', 'c-31550', -DAY, DAY],
  ['100.64.9.5', MARKUP, -DAY, DAY],
  ['100.64.9.7', 'c-40001', -DAY, T],
  ['100.64.9.7', 'c-40002', T, DAY],
];

export function deskFiles(folder: string) {
  const lossy = { exporter: '192.0.2.2', ip: LOSSY };
  const hours = Array.from({ length: 4 * 24 }, (_, hour) => (hour - 48) * 3600);
  const rows = [
    both(T - 42, T + 31, '100.64.3.9', { port: PORTS.certain }),
    create(T - 95, '100.64.7.21', { port: PORTS.open }),
    both(T - 60, T - 0.6, '100.64.7.21', { port: PORTS.handover, inside: 40001 }),
    both(T + 1.4, T + 75, '100.64.9.4', { port: PORTS.handover }),
    both(T - 10, T + 10, '100.64.9.5', { port: PORTS.marked }),
    both(T - 10, T + 10, '100.64.9.6', { port: PORTS.unnamed }),
    both(T - 10, T + 10, '100.64.9.7', { port: PORTS.doubtful }),
    both(T - 25, T + 18, '100.64.9.4', { port: PORTS.certain, ...lossy }),
    gap(T - 3, lossy),
    [...hours, T - 300, T + 300].map((at) => [alive(at), alive(at, lossy)]),
  ];
  const accounts = join(folder, 'accounts.csv');
  const lines = ACCOUNTS.map(([address, account, from, until]) => `${address},${account},${iso(from)},${iso(until)}\n`);
  writeFileSync(accounts, `address,account,valid_from,valid_until\n${lines.join('')}`);
  return { capture: captureOf(datagrams(rows), folder), accounts };
}

/** Into a `testCluster`. */
export async function loadDesk({ env, refresh }, folder: string) {
  const files = deskFiles(folder);
  for (const args of [['setup'], ['import', files.capture], ['accounts', 'import', files.accounts]]) {
    const { code, stderr } = await cgnat(args, { env });
    if (code !== 0) throw new Error(stderr);
  }
  await refresh();
  return files;
}

export const asking = (port: number, more = {}) => ({ ip: PUBLIC, port, at: AT, ...more });

/** A spreadsheet that asks about each port in turn. */
export function requestsCsv(rows: number, time = AT) {
  const ports = Object.values(PORTS);
  const lines = Array.from(
    { length: rows },
    (_, index) => `R-${index},${PUBLIC},${ports[index % ports.length]},${time}\n`,
  );
  return `Ref,IP,Port,Time\n${lines.join('')}`;
}
