import { isSession } from '../../archive/kinds.ts';
import { type Document, type OneOrMany, withoutEmptyObjects } from '../../ecs/document.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { iso } from '../../values/time/parse.ts';

/** An IPFIX file names none. */
export type ExporterAddress = string | undefined;

export type Identified = { readonly _id: string } & Document;

/** A document, with the values that searches and answers go by. Times are epoch ms. */
export type LogRecord = ReturnType<typeof recordOf>;

export function recordOf(id: string, source: Document) {
  const document = asWritten(id, withoutEmptyObjects(source) as Document);
  const { event, cgnat, network, source: from, destination: to } = document;
  const publicIp = addressOf(cgnat?.public?.ip);
  // Only sessions state their direction.
  const inbound = network?.direction ? network.direction === 'inbound' : publicIp && addressOf(to?.ip) === publicIp;
  const remote = inbound ? from : to;
  return {
    id,
    document,
    action: event.action,
    code: event.code,
    reason: event.reason,
    time: Date.parse(document['@timestamp']),
    start: event.start === undefined ? undefined : Date.parse(event.start),
    end: event.end === undefined ? undefined : Date.parse(event.end),
    exporter: addressOf(listOf(document.observer?.ip)?.[0]),
    exporterPort: cgnat?.exporter?.port,
    domain: cgnat?.exporter?.domain,
    direction: network?.direction,
    protocol: network?.iana_number,
    subscriberIp: addressOf(cgnat?.subscriber?.ip),
    vrf: cgnat?.subscriber?.vrf,
    realm: cgnat?.subscriber?.realm,
    account: document.user?.name,
    insidePort: inbound ? to?.nat?.port : from?.port,
    remote: remote?.ip === undefined ? undefined : `${remote.ip} ${remote.port ?? ''}`,
    /** The far end on either side of the NAT, which differ with NAT64 or a rewritten destination. */
    farEnds: [remote, remote?.nat].flatMap((end) =>
      end?.ip === undefined ? [] : [{ ip: addressOf(end.ip), port: end.port ?? remote?.port }],
    ),
    publicIp,
    publicVrf: cgnat?.public?.vrf,
    port: cgnat?.public?.port,
    portStart: cgnat?.public?.port_start,
    portEnd: cgnat?.public?.port_end,
    portStep: cgnat?.public?.port_step,
    pool: cgnat?.pool?.name,
    poolId: cgnat?.pool?.id,
    usageNat: cgnat?.usage?.nat,
    basis: cgnat?.usage?.basis,
    tags: listOf(document.tags) ?? [],
    network: listOf(cgnat?.lease?.network),
    leaseKey: cgnat?.lease?.key,
    leaseExporter: listOf(cgnat?.lease?.exporter),
    nas: cgnat?.lease?.nas,
    leaseSkewMs: cgnat?.lease?.skew_ms,
    vrfName: cgnat?.lease?.vrf_name,
    callingStation: cgnat?.lease?.calling_station,
    lineId: cgnat?.lease?.line_id,
    remoteId: cgnat?.lease?.remote_id,
    replaces: listOf(cgnat?.import?.replaces),
    auditQuery: cgnat?.audit?.query,
    auditCase: cgnat?.audit?.case,
    auditLogin: cgnat?.audit?.login,
    auditCandidates: cgnat?.audit?.candidates,
    auditAddresses: listOf(cgnat?.audit?.addresses),
    auditAccounts: listOf(cgnat?.audit?.accounts),
    run: cgnat?.coverage?.run,
    index: cgnat?.coverage?.index,
    skewMs: cgnat?.coverage?.skew_ms,
    chain: cgnat?.seal?.chain,
    sealNumber: cgnat?.seal?.number,
    lowestSpot: cgnat?.seal?.lowest_spot,
    highestSpot: cgnat?.seal?.highest_spot,
    marks: listOf(cgnat?.seal?.marks),
    repeated: cgnat?.seal?.repeated,
    /** Coverage names the last translation of its period, as a sample of them all. */
    sampleId: cgnat?.coverage?.witness?.id,
    sampleIp: cgnat?.coverage?.witness?.ip,
  } as const;
}

/** Undoes what an engine changes when it rebuilds `_source`: lists of one, their order, and the spelling of dates. */
function asWritten(_id: string, source: Document): Identified {
  const { event, observer, related } = source;
  const date = (text: string | undefined): string | undefined => text && iso(new Date(text).getTime());
  return {
    _id,
    ...source,
    '@timestamp': date(source['@timestamp']) as string,
    event: {
      ...event,
      category: listOf(event.category) ?? [],
      type: listOf(event.type) ?? [],
      start: date(event.start),
      end: date(event.end),
    },
    observer: observer && { ...observer, ip: listOf(observer.ip) },
    related: related && { ...related, ip: listOf(related.ip) ?? [] },
    tags: listOf(source.tags),
  };
}

/** Of a list, the first. */
export function valueAt({ document }: LogRecord, field: string): string | number | undefined {
  let value: unknown = document;
  for (const part of field.split('.')) value = (value as Record<string, unknown> | undefined)?.[part];
  return Array.isArray(value) ? value[0] : (value as string | number | undefined);
}

function listOf<Value extends string | number>(value: OneOrMany<Value> | undefined): Value[] | undefined {
  return value === undefined ? undefined : ([value].flat() as Value[]).sort();
}

function addressOf(text: string | undefined): string | undefined {
  return text?.includes(':') ? canonicalAddress(text) : text;
}

/** What a session's record says. Names are left out, as a replay may find others than the first run did. */
export const SESSION_CONTENT = [
  ...(['exporter', 'action', 'time', 'start', 'end', 'protocol', 'direction', 'subscriberIp', 'vrf', 'realm'] as const),
  ...(['insidePort', 'publicIp', 'publicVrf', 'port', 'portStart', 'portEnd', 'remote'] as const),
];

/** Within a millisecond, sessions come last and by content: their ids in packs are not those of their documents. */
export function byTime(a: LogRecord, b: LogRecord): number {
  if (a.time !== b.time) return a.time - b.time;
  const session = isSession(a.action);
  if (session !== isSession(b.action)) return session ? 1 : -1;
  const member = (session ? SESSION_CONTENT.find((each) => a[each] !== b[each]) : undefined) ?? 'id';
  const [first = -1, second = -1] = [a[member], b[member]];
  if (typeof first !== typeof second) return first === -1 ? -1 : 1;
  return first < second ? -1 : Number(first > second);
}

export type Order = 'asc' | 'desc';

/** By time, or with no order, as they come. It sorts the list that it is given. */
export function firstOf(records: LogRecord[], size: number, order?: Order): LogRecord[] {
  return (order ? records.sort(order === 'asc' ? byTime : (a, b) => byTime(b, a)) : records).slice(0, size);
}

/** By id. Those that have none all stay. */
export function eachOnce<Item extends { readonly id?: string }>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [item.id ?? item, item])).values()];
}
