import type { NatEvent } from '../decode/nat/event.ts';
import { categorise } from './categories.ts';
import { withoutEmptyObjects } from './document.ts';
import { protocolName } from './protocols.ts';
import { relatedAddresses } from './related.ts';
import { datasetOf, envelope, streamOf } from './streams.ts';
import { VARIABLES } from './variables.ts';

type Tree = Record<string, unknown>;

/**
 * An event's document. `value` supplies each variable by name, or undefined if the event lacks it. Whatever else is read
 * from the event here must also tell shapes apart in `ShapeCache`.
 */
export function eventDocument(event: NatEvent, namespace: string, value: (variable: string) => unknown): object {
  const { action, code, protocol } = event;
  const stream = streamOf(action);
  const packetAddress = event.sourceIp ?? event.destinationIp;
  // The undefined keys only keep the released order. Any other follows, in the catalogue's order.
  const document: Tree = {
    '@timestamp': undefined,
    ...envelope(stream, namespace),
    event: { ...categorise(action), action, dataset: datasetOf(stream), code: code?.toString() },
    observer: undefined,
    network: {
      type: packetAddress === undefined ? undefined : typeof packetAddress === 'number' ? 'ipv4' : 'ipv6',
      transport: protocol === undefined ? undefined : protocolName(protocol),
      iana_number: protocol?.toString(),
      direction: event.direction,
    },
    source: undefined,
    destination: undefined,
    cgnat: { type: event.type },
    related: { ip: relatedAddresses(event).map(value) },
    user: undefined,
  };
  for (const { name, field } of VARIABLES) setField(document, field, value(name));
  if (stream === 'collector') setField(document, 'cgnat.loss.possible', true);
  return withoutEmptyObjects(document) as object;
}

function setField(document: Tree, field: string, value: unknown): void {
  if (value === undefined) return;
  const path = field.split('.');
  let parent = document;
  for (const key of path.slice(0, -1)) {
    parent[key] ??= {};
    parent = parent[key] as Tree;
  }
  parent[path.at(-1) as string] = value;
}
