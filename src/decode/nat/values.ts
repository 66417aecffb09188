import type { Address } from '../../values/address/address.ts';
import type { Records } from '../wire/records.ts';
import { ABSENT } from './layout.ts';

/** Lucene refuses a term over 32,766 bytes, and a refused document is a lost record. */
const MAX_TEXT_LENGTH = 1024;

/** Undefined too for a value that its mapping cannot hold, which only an oversized field has. */
export function numberAt(records: Records, field: number, max = 0xffff_ffff): number | undefined {
  if (field === ABSENT) return undefined;
  const value = records.unsigned(field);
  return value <= max ? value : undefined;
}

export function portAt(records: Records, field: number): number | undefined {
  return numberAt(records, field, 0xffff);
}

/** Zero stands for an obscured or untranslated address. */
export function addressAt(records: Records, field: number): Address | undefined {
  if (field === ABSENT) return undefined;
  const address = records.address(field);
  // With the type known, V8 compares in place.
  const zero = typeof address === 'number' ? address === 0 : address === '::';
  return zero ? undefined : address;
}

export function textAt(records: Records, field: number): string | undefined {
  return field === ABSENT ? undefined : bounded(records.text(field));
}

/** An octet array as text if it is printable, else in hex. */
export function labelAt(records: Records, field: number): string | undefined {
  const text = textAt(records, field);
  return text === undefined || /^[ -~]+$/.test(text) ? text : bounded(`0x${records.octets(field).toString('hex')}`);
}

function bounded(text: string): string | undefined {
  if (text.length <= MAX_TEXT_LENGTH) return text === '' ? undefined : text;
  return text.slice(0, MAX_TEXT_LENGTH).replace(/[\ud800-\udbff]$/, '');
}
