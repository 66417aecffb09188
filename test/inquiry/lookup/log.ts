import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { settingsSchema } from '../../../src/config/schema.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { scratchDir } from '../../support/cli.ts';
import { dataSet, message, pcap, T0, templateSet } from '../../support/wire.ts';

// Small NAT logs as real messages. Times are seconds after T0.

export const [A, B, C] = ['100.64.0.1', '100.64.0.2', '100.64.0.3'];
export const PUBLIC = '203.0.113.1';
export const DAY = 86_400;
export const ms = (seconds: number) => T0 + Math.round(seconds * 1000);
export const iso = (seconds: number) => new Date(ms(seconds)).toISOString();

/** One record, by element number. `lost` uses up its sequence number and is never sent. */
export function row(at: number, fields: object, options = {}) {
  return { at, fields, ...options };
}

function session(
  at,
  who,
  code,
  extra,
  {
    port = 1024,
    protocol = 6,
    vrf = 1,
    outside = 100,
    inside = 40000,
    remote = '198.51.100.1',
    ip = PUBLIC,
    more = {},
    ...options
  },
) {
  const source = who.includes(':') ? { 27: who, 226: remote } : { 8: who, 12: remote };
  const fields = {
    323: ms(at),
    234: vrf,
    235: outside,
    ...source,
    225: ip,
    4: protocol,
    7: inside,
    227: port,
    11: 443,
    229: 1,
    230: code,
  };
  return row(at, { ...fields, ...extra, ...more }, options);
}

export const create = (at, who, options = {}) => session(at, who, 1, {}, options);

/** With no start, it is a delete as RFC 8158 and Cisco send it. */
export function remove(start, at, who, options = {}) {
  const times = start === undefined ? {} : { 152: ms(start), 161: (ms(at) - ms(start)) % 2 ** 32 };
  return session(at, who, 2, times, options);
}

export const both = (start, end, who, options = {}) => [create(start, who, options), remove(start, end, who, options)];

/** RFC 8158's port block: 16 allocates and 17 releases. */
export const block = (at, who, code, ports, options = {}) =>
  row(at, { 323: ms(at), 8: who, 225: PUBLIC, 230: code, ...ports }, options);

/** A record lost between two on another port, which makes a gap of about 3 s. */
export function gap(at: number, options = {}) {
  const other = { port: 9, ...options };
  return [create(at - 1, C, other), create(at, C, { ...other, lost: true }), create(at + 1, C, other)];
}

/** A record on another port, which shows that the exporter was logging. */
export const alive = (at: number, options = {}) => create(at, C, { port: 9, ...options });

/** The datagrams, by `sentAt` or `at`. Each carries its template. A new `life` numbers anew; `at` is on a clock `skew` ahead. */
export function datagrams(rows) {
  const sequences = new Map();
  const templates = new Map();
  return rows
    .flat(Infinity)
    .toSorted((a, b) => (a.sentAt ?? a.at) - (b.sentAt ?? b.at))
    .flatMap(({ at, fields, exporter = '192.0.2.1', version = 10, lost, bare, sourcePort, life, skew = 0 }) => {
      const spec = Object.keys(fields).join(' ');
      const id = templates.get(spec) ?? templates.set(spec, 256 + templates.size).get(spec);
      const stream = `${exporter} ${version} ${sourcePort} ${life}`;
      const sequence = sequences.get(stream) ?? 0;
      sequences.set(stream, sequence + 1);
      const sets = [...(bare ? [] : [templateSet(id, spec, version)]), dataSet(id, spec, Object.values(fields))];
      const bytes = message(sets, { version, time: ms(at), sequence, domain: version });
      return lost ? [] : [{ bytes, address: exporter, port: sourcePort, time: ms(at - skew) }];
    });
}

export function captureOf(packets, folder = scratchDir()) {
  const path = join(folder, 'log.pcap');
  writeFileSync(path, pcap(packets));
  return path;
}

export function question(at: number, { precision = 'millisecond', ...rest } = {}) {
  return { ip: PUBLIC, port: 1024, time: { at: ms(at), precision }, asked: iso(at), toleranceMs: 2000, ...rest };
}

export async function answersFromFile(path: string, questions, settings = {}) {
  const open = await openFiles(settingsSchema.parse(settings), [path], questions, () => {});
  return lookupAll(open().reader, questions);
}
