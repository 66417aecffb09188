import { HEADER_LENGTH, IPFIX, TEMPLATE_SET } from '../../src/decode/wire/message.ts';
import { f5Templates } from '../../src/trial/simulate/templates.ts';
import { BLOCK_SIZE, type Holding, REMOTE_PORT } from './holdings.ts';

// Holdings as F5's IPFIX. The simulator's exporter has no port blocks, and no way to lose or renumber.

export interface NatRecord {
  readonly holding: Holding;
  readonly time: number;
  readonly ends: boolean;
}

export interface Logging {
  /** Whether a block's release gives its start, as a session's delete does. F5's gives none. */
  readonly releaseGivesStart?: boolean;
  /** How often a held block is logged again. */
  readonly interimMs?: number;
}

const [CREATE = [], DELETE = []] = f5Templates(IPFIX).map(({ fields }) => fields);
const LENGTHS = new Map([...DELETE.map(({ id, length }) => [id, length] as const), [361, 2], [362, 2]]);
const BLOCK = [323, 234, 235, 8, 225, 361, 362, 230];
const LAYOUTS = [CREATE.map(({ id }) => id), DELETE.map(({ id }) => id), BLOCK, [...BLOCK, 152, 161]];
const FIRST_TEMPLATE = 256;

export function recordsOf(holding: Holding, { interimMs = Infinity }: Logging): NatRecord[] {
  const records = [{ holding, time: holding.end, ends: true }];
  for (let time = holding.start; time < holding.end; time += interimMs) records.push({ holding, time, ends: false });
  return records;
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 2);
  for (const [index, value] of values.entries()) bytes.writeUInt16BE(value, index * 2);
  return bytes;
}

const set = (id: number, body: Buffer): Buffer => Buffer.concat([words(id, body.length + 4), body]);

export const TEMPLATES = set(
  TEMPLATE_SET[IPFIX],
  words(
    ...LAYOUTS.flatMap((ids, index) => [
      FIRST_TEMPLATE + index,
      ids.length,
      ...ids.flatMap((id) => [id, LENGTHS.get(id) as number]),
    ]),
  ),
);

export function dataSet({ holding, time, ends }: NatRecord, { releaseGivesStart }: Logging): Buffer {
  const { subscriber, publicIp, port, start, session } = holding;
  const values: Record<number, number> = {
    ...{ 323: time, 234: 0, 235: 0, 8: subscriber, 225: publicIp, 152: start, 161: time - start },
    ...(session
      ? { 4: session.protocol, 7: 32_768 + (start % 28_000), 227: port, 12: session.remoteIp, 11: REMOTE_PORT, 229: 1 }
      : { 361: port, 362: port + BLOCK_SIZE - 1 }),
    230: (session ? 1 : 13) + Number(ends),
  };
  const layout = session ? Number(ends) : ends && releaseGivesStart ? 3 : 2;
  const fields = (LAYOUTS[layout] as number[]).map((id) => {
    const [length, value] = [LENGTHS.get(id) as number, values[id] as number];
    const bytes = Buffer.allocUnsafe(length);
    if (length === 8) bytes.writeBigUInt64BE(BigInt(value));
    else bytes.writeUIntBE(value >>> 0, 0, length);
    return bytes;
  });
  return set(FIRST_TEMPLATE + layout, Buffer.concat(fields));
}

export function ipfixMessage(time: number, sequence: number, domain: number, sets: readonly Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_LENGTH[IPFIX]), ...sets]);
  let at = bytes.writeUInt16BE(bytes.length, bytes.writeUInt16BE(IPFIX));
  for (const word of [Math.floor(time / 1000), sequence, domain]) at = bytes.writeUInt32BE(word, at);
  return bytes;
}
