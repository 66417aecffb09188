import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { protocolNumber } from '../../../src/ecs/protocols.ts';
import { ROOT } from '../../support/cli.ts';

export const REAL = join(ROOT, 'test/fixtures/real');

export function asked(ip, port, time, rest = {}) {
  return {
    ip,
    port: Number(port),
    time: { at: Date.parse(time), precision: 'millisecond' },
    asked: time,
    toleranceMs: 2000,
    ...rest,
  };
}

/** A question for each packet that the outside server received, with its `sender`. */
export function truthOf(name) {
  return parse(readFileSync(join(REAL, `${name}.truth.csv`)), { columns: true }).map((row) =>
    asked(row.public_ip, row.public_port, row.time, {
      protocol: protocolNumber(row.protocol),
      destination: { ip: row.remote_ip },
      sender: row.subscriber_ip,
    }),
  );
}
