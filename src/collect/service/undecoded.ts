import { z } from 'zod';
import { readHeader, SET_HEADER_LENGTH } from '../../decode/wire/message.ts';
import type { UndecodedSet } from '../../decode/wire/waiting-sets.ts';
import { DATA_FORMAT } from '../journal/format.ts';

const lineSchema = z.object({
  transport: z.enum(['udp', 'tcp']),
  address: z.string(),
  port: z.number(),
  received_at: z.iso.datetime(),
  offset: z.int().min(0),
  message: z.base64(),
});

/** A set whose template never came, as one line of a kept file. */
export function undecodedLine({ message: { origin, receivedAt, bytes }, offset }: UndecodedSet): string {
  const template = bytes.readUInt16BE(offset);
  const received_at = new Date(receivedAt).toISOString();
  return JSON.stringify({
    version: DATA_FORMAT,
    ...origin,
    received_at,
    template,
    offset,
    message: bytes.toString('base64'),
  });
}

/** Undefined if the line holds none. */
export function undecodedSet(line: unknown): UndecodedSet | undefined {
  const { data } = lineSchema.safeParse(line);
  if (!data) return undefined;
  const { transport, address, port, received_at, offset } = data;
  const bytes = Buffer.from(data.message, 'base64');
  if (!readHeader(bytes) || offset + SET_HEADER_LENGTH > bytes.length) return undefined;
  return { message: { origin: { transport, address, port }, receivedAt: Date.parse(received_at), bytes }, offset };
}
