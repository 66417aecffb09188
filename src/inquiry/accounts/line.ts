import type { Lease } from '../../accounts/leases/lease.ts';
import { among, any, type Filter } from '../reader/filter.ts';

const MEMBERS = ['callingStation', 'lineId', 'remoteId'] as const;

/** How vendors write a MAC address: so many digits at a time, with this between them. */
const MAC_LAYOUTS = [
  [2, ':'],
  [2, '-'],
  [2, '.'],
  [4, '.'],
  [4, '-'],
  [4, ':'],
  [6, '-'],
  [6, ':'],
  [12, ''],
] as const;

/** A subscriber's line as accounting names it: by a MAC address or other calling station, a circuit id or a remote id. */
export class Line {
  readonly kind: 'mac' | 'line';
  /** Finds the lease records that name it. */
  readonly filter: Filter;
  readonly spellings: readonly string[];

  constructor(text: string) {
    const macs = macSpellings(text.trim());
    this.kind = macs.length > 0 ? 'mac' : 'line';
    this.spellings = [...new Set([text, text.trim(), ...macs])];
    this.filter = any(...MEMBERS.map((member) => among(member, this.spellings)));
  }

  /** Undefined if the lease names no line at all, as a row of the accounts CSV does not. */
  has({ evidence, record }: Lease): boolean | undefined {
    // Its evidence also holds the record of whoever came next.
    const own = evidence.filter(({ key, time }) => key === record.key && time <= record.time);
    const named = own.flatMap((each) => MEMBERS.flatMap((member) => each[member] ?? []));
    return named.length > 0 ? named.some((name) => this.spellings.includes(name)) : undefined;
  }
}

/** Routers' own spellings are stored, so a search must ask for each. None if the text is no MAC address. */
function macSpellings(text: string): string[] {
  const parts = text.split(/[\s:.\p{Pd}]/u);
  // BSD's arp leaves out leading zeros.
  const digits = parts.map((part) => (parts.length === 6 && part ? part.padStart(2, '0') : part)).join('');
  if (!/^[\da-f]{12}$/i.test(digits)) return [];
  return MAC_LAYOUTS.flatMap(([size, mark]) => {
    const spelt = (digits.match(new RegExp(`.{${size}}`, 'g')) ?? []).join(mark);
    return [spelt.toLowerCase(), spelt.toUpperCase()];
  });
}
