import { isPadding, SET_HEADER_LENGTH } from './message.ts';
import type { Records } from './records.ts';
import type { Template } from './template.ts';

/** The layout, if it divides the set into whole records with no more than alignment padding left. */
export function fits(records: Records, bytes: Buffer, offset: number, end: number): Template | undefined {
  records.open(bytes, offset + SET_HEADER_LENGTH, end);
  while (records.next());
  return records.count > 0 && records.remainder < 4 ? records.template : undefined;
}

/**
 * How many bytes follow the last record of the set at `offset` and are no padding: a sign of the wrong layout. Padding
 * is zeros, or whatever aligns the set to four bytes, as RFC 7011 3.3.1 only recommends zeros.
 */
export function leftover(records: Records, bytes: Buffer, offset: number): number {
  const length = bytes.readUInt16BE(offset + 2);
  const end = offset + length;
  // A set that is cut short is counted as that.
  if (end > bytes.length) return 0;
  const each = records.fixedLength;
  let rest: number;
  if (each > 0) rest = (length - SET_HEADER_LENGTH) % each;
  else {
    records.open(bytes, offset + SET_HEADER_LENGTH, end);
    while (records.next());
    rest = records.truncated ? 0 : records.remainder;
  }
  return (rest < 4 && length % 4 === 0) || isPadding(bytes, end - rest, end) ? 0 : rest;
}
