import { parseAddress } from '../../values/address/address.ts';
import { contains, type Network, parseNetwork } from '../../values/address/network.ts';
import type { Period } from './period.ts';
import type { ExporterAddress, LogRecord } from './record.ts';

/** The members of a record that can be searched, and the field of each. */
const FIELDS = {
  id: '_id',
  action: 'event.action',
  code: 'event.code',
  reason: 'event.reason',
  tags: 'tags',
  time: '@timestamp',
  start: 'event.start',
  end: 'event.end',
  exporter: 'observer.ip',
  exporterPort: 'cgnat.exporter.port',
  domain: 'cgnat.exporter.domain',
  direction: 'network.direction',
  protocol: 'network.iana_number',
  subscriberIp: 'cgnat.subscriber.ip',
  vrf: 'cgnat.subscriber.vrf',
  realm: 'cgnat.subscriber.realm',
  account: 'user.name',
  // It is searched only in deletes that lack the public address, and those are outbound.
  insidePort: 'source.port',
  publicIp: 'cgnat.public.ip',
  publicVrf: 'cgnat.public.vrf',
  port: 'cgnat.public.port',
  portStart: 'cgnat.public.port_start',
  portEnd: 'cgnat.public.port_end',
  portStep: 'cgnat.public.port_step',
  pool: 'cgnat.pool.name',
  poolId: 'cgnat.pool.id',
  usageNat: 'cgnat.usage.nat',
  basis: 'cgnat.usage.basis',
  network: 'cgnat.lease.network',
  leaseKey: 'cgnat.lease.key',
  leaseExporter: 'cgnat.lease.exporter',
  nas: 'cgnat.lease.nas',
  leaseSkewMs: 'cgnat.lease.skew_ms',
  vrfName: 'cgnat.lease.vrf_name',
  callingStation: 'cgnat.lease.calling_station',
  lineId: 'cgnat.lease.line_id',
  remoteId: 'cgnat.lease.remote_id',
  replaces: 'cgnat.import.replaces',
  auditQuery: 'cgnat.audit.query',
  auditCase: 'cgnat.audit.case',
  auditLogin: 'cgnat.audit.login',
  auditCandidates: 'cgnat.audit.candidates',
  auditAddresses: 'cgnat.audit.addresses',
  auditAccounts: 'cgnat.audit.accounts',
  run: 'cgnat.coverage.run',
  index: 'cgnat.coverage.index',
  skewMs: 'cgnat.coverage.skew_ms',
  chain: 'cgnat.seal.chain',
  sealNumber: 'cgnat.seal.number',
  lowestSpot: 'cgnat.seal.lowest_spot',
  highestSpot: 'cgnat.seal.highest_spot',
  marks: 'cgnat.seal.marks',
  repeated: 'cgnat.seal.repeated',
  sampleId: 'cgnat.coverage.witness.id',
  sampleIp: 'cgnat.coverage.witness.ip',
} as const satisfies Partial<Record<keyof LogRecord, string>>;

export type Field = keyof typeof FIELDS;
type Value = string | number;

/** One condition, which a cluster and a list in memory apply alike. */
export type Filter =
  | { readonly kind: 'among'; readonly field: Field; readonly values: readonly Value[] }
  | { readonly kind: 'between'; readonly field: Field; readonly min: number; readonly max: number }
  | { readonly kind: 'has'; readonly field: Field }
  | { readonly kind: 'all' | 'any' | 'none'; readonly parts: readonly Filter[] };

export const among = (field: Field, values: readonly Value[]): Filter => ({ kind: 'among', field, values });
export const between = (field: Field, min: number, max: number): Filter => ({ kind: 'between', field, min, max });
export const atLeast = (field: Field, min: number): Filter => between(field, min, Infinity);
export const atMost = (field: Field, max: number): Filter => between(field, -Infinity, max);
export const has = (field: Field): Filter => ({ kind: 'has', field });
export const any = (...parts: Filter[]): Filter => ({ kind: 'any', parts });
export const none = (...parts: Filter[]): Filter => ({ kind: 'none', parts });
export const lacks = (field: Field): Filter => none(has(field));

/** Undefined parts are left out. */
export function all(...parts: (Filter | undefined)[]): Filter {
  return { kind: 'all', parts: parts.filter((part) => part !== undefined) };
}

/** No condition, if there is no value. */
export function is(field: Field, value: Value | undefined): Filter | undefined {
  return value === undefined ? undefined : among(field, [value]);
}

/** With no value, the field is absent. */
export function isExactly(field: Field, value: Value | undefined): Filter {
  return is(field, value) ?? lacks(field);
}

/** As ranges, which a pack's list of values can answer. */
export function otherThan(field: Field, value: number | undefined): Filter[] {
  return value === undefined ? [] : [atMost(field, value - 1), atLeast(field, value + 1)];
}

export const loggedBy = (...exporters: ExporterAddress[]): Filter =>
  any(...exporters.map((exporter) => isExactly('exporter', exporter)));

export const during = ({ from, to }: Period): Filter => between('time', from, to);

/** Notices and coverage have a period of their own, which starts at their time. */
export function meeting({ from, to }: Period): Filter {
  return all(atMost('time', to), from === -Infinity ? undefined : any(atLeast('end', from), atLeast('time', from)));
}

/** The values of which a matching record must have one, if the filter says so outright. Undefined is absence. */
export function requiredValues(filter: Filter, field: Field): readonly (Value | undefined)[] | undefined {
  if (filter.kind === 'all') return filter.parts.map((part) => requiredValues(part, field)).find(Boolean);
  if (filter.kind === 'none')
    return filter.parts.some((part) => part.kind === 'has' && part.field === field) ? [undefined] : undefined;
  return filter.kind === 'among' && filter.field === field ? filter.values : undefined;
}

/** The range in which a matching record's value must lie, as far as the filter says so outright. */
export function requiredRange(filter: Filter, field: Field): { readonly min: number; readonly max: number } {
  if (filter.kind === 'between' && filter.field === field) return filter;
  const parts = filter.kind === 'all' ? filter.parts.map((part) => requiredRange(part, field)) : [];
  return { min: Math.max(...parts.map(({ min }) => min)), max: Math.min(...parts.map(({ max }) => max)) };
}

export function matches(filter: Filter, record: LogRecord): boolean {
  if ('parts' in filter) {
    const deciding = filter.kind !== 'all';
    for (const part of filter.parts) if (matches(part, record) === deciding) return filter.kind === 'any';
    return filter.kind !== 'any';
  }
  const value = record[filter.field];
  if (value === undefined || filter.kind === 'has') return value !== undefined;
  if ((filter.field === 'subscriberIp' || filter.field === 'publicIp') && filter.kind === 'among')
    return inNetworks(filter.values, value as string);
  if (Array.isArray(value)) return filter.kind === 'among' && value.some((each) => filter.values.includes(each));
  return filter.kind === 'among'
    ? filter.values.includes(value)
    : (value as number) >= filter.min && (value as number) <= filter.max;
}

const NETWORKS = new WeakMap<readonly Value[], Network[]>();

/** A cluster takes a prefix wherever it takes an address. */
function inNetworks(values: readonly Value[], ip: string): boolean {
  if (values.includes(ip)) return true;
  // Nearly every filter has one plain address.
  if (values.length === 1 && !String(values[0]).includes('/')) return false;
  let networks = NETWORKS.get(values);
  if (!networks) {
    networks = values.flatMap((value) => (String(value).includes('/') && parseNetwork(String(value))) || []);
    NETWORKS.set(values, networks);
  }
  const address = networks.length > 0 ? parseAddress(ip) : undefined;
  return address !== undefined && networks.some((network) => contains(network, address));
}

/** Only clauses that every supported engine has. */
export function toQuery(filter: Filter): object {
  if ('parts' in filter) {
    const parts = filter.parts.map(toQuery);
    if (filter.kind === 'any') return { bool: { should: parts, minimum_should_match: 1 } };
    return { bool: filter.kind === 'all' ? { filter: parts } : { must_not: parts } };
  }
  const field = FIELDS[filter.field];
  if (filter.kind === 'has') return { exists: { field } };
  if (filter.kind === 'among') {
    const { values } = filter;
    if (filter.field === 'id') return { ids: { values } };
    return values.length === 1 ? { term: { [field]: values[0] } } : { terms: { [field]: values } };
  }
  const bound = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
  const format = ['time', 'start', 'end'].includes(filter.field) ? 'epoch_millis' : undefined;
  return { range: { [field]: { gte: bound(filter.min), lte: bound(filter.max), format } } };
}
