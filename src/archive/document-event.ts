import { NatEvent, type NatType } from '../decode/nat/event.ts';
import type { Document } from '../ecs/document.ts';
import { COPIED_FIELDS, formatOf } from '../ecs/variables.ts';
import { parseAddress } from '../values/address/address.ts';

const READERS = COPIED_FIELDS.filter(({ streams }) => streams.includes('translation')).map((field) => ({
  member: field.member,
  path: field.name.split('.'),
  format: formatOf(field),
}));

/** The event that a translation's document was written from. Fields that the catalogue lacks are left behind. */
export function eventOf(document: Document): NatEvent {
  const { event: about, network, cgnat } = document;
  const event = new NatEvent();
  event.action = about.action as NatEvent['action'];
  event.code = about.code === undefined ? undefined : Number(about.code);
  event.type = cgnat?.type as NatType | undefined;
  event.direction = network?.direction as NatEvent['direction'];
  event.protocol = network?.iana_number === undefined ? undefined : Number(network.iana_number);
  const members = event as unknown as Record<string, unknown>;
  for (const { member, path, format } of READERS) {
    let value: unknown = document;
    for (const key of path) value = (value as Record<string, unknown> | undefined)?.[key];
    if (value === undefined) continue;
    if (format === 'address') members[member] = parseAddress(String(value));
    else if (format === 'time') members[member] = Date.parse(String(value));
    else members[member] = format === 'nanoseconds' ? Math.round(Number(value) / 1e6) : value;
  }
  return event;
}
