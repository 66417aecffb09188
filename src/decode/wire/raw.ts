import { formatAddress } from '../../values/address/address.ts';
import { elementKey, elementName, elementType } from './elements.ts';
import { NETFLOW_V9 } from './message.ts';
import type { Records } from './records.ts';
import type { ElementType } from './registry.ts';

type RawValue = string | number | boolean;
export type RawRecord = Record<string, RawValue | RawValue[]>;

// RFC 3954 6.1: NetFlow v9 numbers its scopes apart from its fields.
const V9_SCOPES = [undefined, 'scopeSystem', 'scopeInterface', 'scopeLineCard', 'scopeCache', 'scopeTemplate'];
const NTP_TO_UNIX_SECONDS = 2_208_988_800;

/** The current record by IANA element name, else by number. A repeated element becomes an array. */
export function rawRecord(records: Records, wanted: (field: number) => boolean = () => true): RawRecord {
  const { fields, version, scopeCount } = records.template;
  const record: RawRecord = {};
  for (const [index, field] of fields.entries()) {
    if (!wanted(index)) continue;
    const isScope = version === NETFLOW_V9 && index < scopeCount;
    const name = isScope ? undefined : elementName(field);
    const key = isScope ? (V9_SCOPES[field.id] ?? `scope${field.id}`) : (name ?? elementKey(field));
    const type = isScope ? 'unsigned' : name ? elementType(name) : 'octets';
    const value = typedValue(records, index, type) ?? records.octets(index).toString('hex');
    const earlier = record[key];
    record[key] = earlier === undefined ? value : [earlier, value].flat();
  }
  return record;
}

/** Undefined where the length does not suit the type. */
function typedValue(records: Records, field: number, type: ElementType): RawValue | undefined {
  const octets = records.octets(field);
  const { length } = octets;
  switch (type) {
    case 'unsigned':
    case 'seconds':
    case 'milliseconds': {
      if (length === 0 || length > 8) return undefined;
      const value = records.unsigned(field);
      // A JSON number would lose digits.
      return Number.isSafeInteger(value) ? value : BigInt(`0x${octets.toString('hex')}`).toString();
    }
    case 'ntp':
      if (length !== 8) return undefined;
      return (octets.readUInt32BE(0) - NTP_TO_UNIX_SECONDS) * 1000 + (octets.readUInt32BE(4) * 1000) / 2 ** 32;
    case 'signed':
      return length > 0 && length <= 6 ? octets.readIntBE(0, length) : undefined;
    case 'float':
      return length === 8 ? octets.readDoubleBE(0) : length === 4 ? octets.readFloatBE(0) : undefined;
    case 'boolean':
      // RFC 7011 6.1.5: 1 is true and 2 is false.
      return length === 1 && (octets[0] === 1 || octets[0] === 2) ? octets[0] === 1 : undefined;
    case 'ipv4':
    case 'ipv6':
      return length === (type === 'ipv4' ? 4 : 16) ? formatAddress(records.address(field)) : undefined;
    case 'mac':
      return length === 6 ? octets.toString('hex').replace(/(..)(?!$)/g, '$1:') : undefined;
    case 'string':
      return records.text(field);
    case 'octets':
      return undefined;
  }
}
