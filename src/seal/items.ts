import { hash } from 'node:crypto';
import { TAG_RADIUS } from '../accounts/radius/blocks.ts';
import { type PackDocument, packOf } from '../archive/document.ts';
import { eventOf } from '../archive/document-event.ts';
import { isSession } from '../archive/kinds.ts';
import { LONG_SESSION_MS } from '../archive/pack.ts';
import { type NatEvent, NOT_UNDERSTOOD } from '../decode/nat/event.ts';
import type { Document } from '../ecs/document.ts';
import { leaseRecordOf } from '../ecs/lease.ts';
import { NOTICE_ACTIONS } from '../ecs/notice.ts';
import { protocolName } from '../ecs/protocols.ts';
import type { StreamKind } from '../ecs/streams.ts';
import { canonicalAddress, parseAddress } from '../values/address/address.ts';
import { canonicalJson } from '../values/canonical.ts';
import { ANYWHERE, LAST_PORT, NOWHERE, placeOf, type Spot, spotAt, spotOfNetwork } from './spot.ts';

// What a seal says of each kind of document. docs/contributor/seal-format.md defines it.

/** A seal lists documents of one lane. Its stream is that of the documents, and its chain one of a writer's three. */
export const LANES = {
  translation: { stream: 'translation', chain: 'log', digestBytes: 7 },
  pack: { stream: 'archive', chain: 'log', digestBytes: 16 },
  notice: { stream: 'collector', chain: 'log', digestBytes: 16 },
  lease: { stream: 'account', chain: 'lease', digestBytes: 16 },
  /** Rows of files, whose time is that of their import. */
  row: { stream: 'account', chain: 'row', digestBytes: 16 },
} as const;
export type Lane = keyof typeof LANES;
export type ChainKind = (typeof LANES)[Lane]['chain'];

export const ROW_ACTIONS = ['lease-listed', 'accounts-imported'];

export interface Item {
  readonly lane: Lane;
  /** A lease has one for each of its networks. */
  readonly spots: readonly Spot[];
  /** Where it may bear on a time far from its own. Its seal is marked with these. */
  readonly lasting: readonly Spot[];
  readonly time: number;
  /** The end of a pack or a notice; otherwise its time. */
  readonly last: number;
  /** What is the same whenever that document is written. */
  readonly content: string;
  /** What a replay or a second import may make otherwise, such as a name from the accounts file. */
  readonly varying: string;
}

/** Of a document that was there already, the writer knows only what cannot vary. The digest is in latin1. */
export function digestOf({ content, varying }: Item, repeated: boolean): string {
  return hash('sha256', repeated ? content : `${content}\n${varying}`, 'binary');
}

/** A session's id is left out, as a pack does not keep it. Any other's keeps its digest from being guessed. */
export function eventItem(event: NatEvent, exporter: string, id: string): Item {
  const { action, time, publicIp, publicPort, portStart, portEnd = LAST_PORT, tags, userName } = event;
  const session = isSession(action);
  const content = JSON.stringify([
    ...[session ? '' : id, exporter, action, event.code, event.type, event.direction, event.protocol],
    ...[time, event.start, event.end, event.durationMs, tags?.toSorted().join() || undefined],
    ...[event.subscriberIp, event.subscriberVrf, event.subscriberRealm],
    ...[publicIp, publicPort, event.publicVrf, portStart, event.portEnd, event.portStep],
    ...[event.sourceIp, event.sourcePort, event.sourceNatIp, event.sourceNatPort],
    ...[event.destinationIp, event.destinationPort, event.destinationNatIp, event.destinationNatPort],
    tags?.includes(TAG_RADIUS) ? userName : undefined,
  ]);
  const place = publicIp !== undefined ? placeOf(publicIp) : session ? NOWHERE : ANYWHERE;
  const low = portStart ?? publicPort ?? 0;
  const high = portStart === undefined ? low || LAST_PORT : Math.max(low, portEnd);
  const lane = action === NOT_UNDERSTOOD ? 'notice' : 'translation';
  const spots = [{ place, low, high }];
  const longSession = action.endsWith('-deleted') && time - (event.start ?? -Infinity) > LONG_SESSION_MS;
  const lasts = longSession || (lane === 'translation' && !session && low < high);
  return { lane, spots, lasting: lasts ? spots : [], time, last: time, content, varying: userName ?? '' };
}

/** With the fields by which it is searched, since a pack that no search finds is as good as gone. */
export function packItem(document: PackDocument): Item {
  const { ports, rows, ...pack } = packOf(document);
  const { kinds, long_ports, lowest_port: low = 0, highest_port: high = LAST_PORT } = document.cgnat?.pack ?? {};
  const lists = [kinds, long_ports, document.cgnat?.subscriber?.vrf].map((each) => [each ?? []].flat().sort());
  const digests = [ports, rows].map((bytes) => hash('sha256', bytes, 'base64'));
  const address = parseAddress(String(pack.publicIp));
  const place = address === undefined ? NOWHERE : placeOf(address);
  return {
    lane: 'pack',
    spots: [{ place, low, high }],
    lasting: [long_ports ?? []].flat().map((port) => spotAt(place, port)),
    time: pack.first,
    last: pack.last,
    content: canonicalJson({ ...pack, lists, low, high, digests }),
    varying: '',
  };
}

function leaseItem(id: string, document: Document): Item {
  const { time, imported, networks, exporters, skewMs, ...lease } = leaseRecordOf(id, document);
  const { time: importedAt, file, line, replaces, ...source } = imported ?? {};
  const row = ROW_ACTIONS.includes(lease.action);
  const lists = [networks, exporters, replaces].map((each) => each?.toSorted() ?? []);
  const spots = networks.length > 0 ? networks.map(spotOfNetwork) : [spotAt(ANYWHERE)];
  return {
    lane: row ? 'row' : 'lease',
    spots,
    lasting: spots,
    time,
    last: time,
    // A request may come by two ways, which add different details to the same id.
    content: canonicalJson(
      row ? { ...lease, lists } : [id, lease.action, lease.key, time, lease.start, lease.account, lease.vrf, lists],
    ),
    varying: canonicalJson({ ...lease, time, skewMs, source, importedAt, file, line }),
  };
}

function noticeItem(id: string, { '@timestamp': start, event, observer, cgnat }: Document): Item {
  const [time, last] = [Date.parse(start), Date.parse(event.end ?? start)];
  return {
    lane: 'notice',
    spots: [spotAt(ANYWHERE)],
    lasting: [],
    time,
    last: Math.max(time, last),
    content: canonicalJson([id, event.action]),
    varying: canonicalJson([
      time,
      last,
      event.reason,
      exporterOf(observer),
      cgnat?.exporter?.port,
      cgnat?.loss?.possible,
    ]),
  };
}

function exporterOf(observer: Document['observer']): string {
  const addresses = [observer?.ip ?? []].flat().join();
  return canonicalAddress(addresses) ?? addresses;
}

/** Undefined for what no seal lists. A short-lived session's pack stands for it. */
export function itemOf(stream: StreamKind, id: string, document: Document): Item | undefined {
  const { action } = document.event;
  if (stream === 'archive') return packItem(document as PackDocument);
  if (stream === 'account') return leaseItem(id, document);
  if (stream === 'collector' && Object.hasOwn(NOTICE_ACTIONS, action)) return noticeItem(id, document);
  if (stream !== 'translation' && !(stream === 'collector' && action === NOT_UNDERSTOOD)) return undefined;
  const event = eventOf(document);
  const item = eventItem(event, exporterOf(document.observer), id);
  // Answers show the protocol by this name, which a writer takes from its number.
  const [named, expected] = [
    document.network?.transport,
    event.protocol === undefined ? undefined : protocolName(event.protocol),
  ];
  return (named ?? expected) === expected ? item : { ...item, content: `${item.content} ${named}` };
}
