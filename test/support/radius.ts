import { spawn, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LeaseFile } from '../../src/accounts/files/lease-file.ts';
import { AccountingReader } from '../../src/accounts/radius/reader.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { ROOT, scratchDir } from './cli.ts';

export const SECRET = 'testing123';
export const sample = (name: string) => join(ROOT, 'test/fixtures/radius', name);
/** What `radclient` was given, request by request. */
export const SAMPLE_REQUESTS = readFileSync(sample('requests.txt'), 'utf8').trim().split(/\n\n+/);
/** A time of the samples, by its minute and second. */
export const sampleTime = (text: string) => Date.parse(`2026-12-21T02:${text}Z`);

export const hasRadclient = !spawnSync('radclient', ['-v']).error;

/** The real client. Gives how many requests were answered with a reply that it accepts. */
export function radclient(port: number, requests: string[], { secret = SECRET, type = 'acct', flags = [] } = {}) {
  const child = spawn('radclient', ['-r', '2', '-t', '10', ...flags, `127.0.0.1:${port}`, type, secret]);
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  child.stderr.resume();
  child.stdin.end(`${requests.join('\n\n')}\n`);
  return new Promise((resolve) => child.on('close', () => resolve(output.match(/^Received/gm)?.length ?? 0)));
}

function collecting() {
  const found = { records: [], events: [], skipped: [] };
  const sink = {
    lease: (record) => found.records.push(record),
    event: (event, from) => found.events.push({ ...event, exporter: from.observer.address }),
    skipped: (reason) => found.skipped.push(reason),
  };
  return { found, sink };
}

let imports = 0;

/** All that a file gives, as an import later than every one before it. */
export async function readLeaseFile(path: string, settings = {}, replaces = []) {
  const warnings = [];
  const file = await LeaseFile.open(path, settingsSchema.parse(settings), {
    replaces,
    warning: (text) => warnings.push(text),
  });
  Object.assign(file.imported, { time: Date.UTC(2030, 0) + imports++ });
  const { found, sink } = collecting();
  const tally = await file.read(sink);
  return { ...found, all: [...found.records, file.summary(tally, new Set())], file, tally, warnings };
}

export function fileWith(content, name = 'accounts.csv') {
  const path = join(scratchDir(), name);
  writeFileSync(path, content);
  return path;
}

export const T0 = Date.UTC(2026, 2, 1, 10);
const STATUSES = { start: 1, stop: 2, interim: 3, on: 7, off: 8 };

/** Attributes of a request made `t` seconds after T0, in a session that began at `began`. */
export function request(status: string, t: number, user?: string, { began = 0, ...more } = {}) {
  const own = user && {
    'User-Name': user,
    'Acct-Session-Id': `${user}-${began}`,
    'Framed-IP-Address': '100.64.0.1',
    'Acct-Session-Time': t - began,
  };
  const given = {
    'Acct-Status-Type': STATUSES[status],
    'NAS-IP-Address': '192.0.2.10',
    'Event-Timestamp': T0 / 1000 + t,
  };
  const attributes = Object.entries({ ...given, ...own, ...more }).filter(([, value]) => value !== undefined);
  return { attributes, receivedAt: T0 + t * 1000, sender: '127.0.0.1' };
}

/** The same request from a router whose clock is that many seconds ahead. */
export function withClock(arrival, ahead: number) {
  const attributes = arrival.attributes.map(([name, value]) => [
    name,
    name === 'Event-Timestamp' ? value + ahead : value,
  ]);
  return { ...arrival, attributes };
}

export function readRequests(arrivals, settings = {}) {
  const { found, sink } = collecting();
  const reader = new AccountingReader(settingsSchema.parse(settings), sink);
  for (const arrival of arrivals) reader.take(arrival);
  return found;
}
