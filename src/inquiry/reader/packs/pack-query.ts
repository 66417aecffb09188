import { KINDS, type Kind, kindName } from '../../../archive/kinds.ts';
import { LONG_SESSION_MS, PACK_SPAN_MS } from '../../../archive/pack.ts';
import { groupBy } from '../../../values/group-by.ts';
import { all, any, atLeast, atMost, between, type Filter, toQuery } from '../filter.ts';

/** A query for packs; or that all may match, or that none can. */
type Clause = object | boolean;
type Leaf = Exclude<Filter, { parts: unknown }>;

/** All of a pack's records have the same. */
const SHARED = ['publicIp', 'exporter'];
/** A pack lists those of its records. */
const LISTED = ['subscriberIp', 'account', 'vrf'];

/** Finds every pack that holds a match, and few others. `port` is one to which the filter keeps. */
export function packQuery(filter: Filter, port: number | undefined): Clause {
  const byKind = KINDS.map((kind) => ({ kind, clause: clauseOf(filter, true, kind, port) }));
  const groups = [...groupBy(byKind, ({ clause }) => JSON.stringify(clause)).values()].map((own) => {
    const kinds = own.length === KINDS.length || {
      terms: { 'cgnat.pack.kinds': own.map(({ kind }) => kindName(kind)) },
    };
    return joined('filter', [own[0].clause, kinds]);
  });
  const ports =
    port === undefined
      ? []
      : [range('cgnat.pack.lowest_port', 'lte', port), range('cgnat.pack.highest_port', 'gte', port)];
  return joined('filter', [joined('should', groups), ...ports]);
}

/** What the filter asks of a pack's own time and start, by which backing indices are chosen. */
export function packTimes(filter: Filter): Filter {
  if (filter.kind === 'all') return all(...filter.parts.map(packTimes));
  if (filter.kind === 'any') return any(...filter.parts.map(packTimes));
  if (filter.kind !== 'between') return all();
  if (filter.field === 'time') return between('time', spanStart(filter.min), filter.max);
  return filter.field === 'start' ? atMost('start', filter.max) : all();
}

export function spanStart(time: number): number {
  return Math.floor(time / PACK_SPAN_MS) * PACK_SPAN_MS;
}

/** The packs in which a record of that kind may match the filter or, if not `wanted`, fail it. */
function clauseOf(filter: Filter, wanted: boolean, kind: Kind, port: number | undefined): Clause {
  if (!('parts' in filter)) return leafClause(filter, wanted, kind, port);
  const inner = filter.kind === 'none' ? !wanted : wanted;
  const parts = filter.parts.map((part) => clauseOf(part, inner, kind, port));
  return joined((filter.kind === 'any') === wanted ? 'should' : 'filter', parts);
}

function leafClause(leaf: Leaf, wanted: boolean, kind: Kind, port: number | undefined): Clause {
  const { field } = leaf;
  if (field === 'action' || field === 'direction') {
    const value = kind[field];
    return (value !== undefined && (leaf.kind !== 'among' || leaf.values.includes(value))) === wanted;
  }
  if (field === 'start' && (leaf.kind === 'has' || !kind.started)) return kind.started === wanted;
  if (SHARED.includes(field)) return wanted ? toQuery(leaf) : { bool: { must_not: [toQuery(leaf)] } };
  const loose = range('cgnat.pack.lowest_port', 'lte', 0);
  if (!wanted) return field === 'port' && leaf.kind === 'has' ? loose : true;
  if (LISTED.includes(field)) return toQuery(leaf);
  if (field === 'portStart') return loose;
  if (leaf.kind !== 'between') return true;
  if (field === 'time') {
    const ending = leaf.min === -Infinity || toQuery(atLeast('end', leaf.min));
    return joined('filter', [toQuery(packTimes(leaf)), ending]);
  }
  if (field !== 'start') return true;
  // One session of a day would otherwise bring in a day of packs for every port of its address.
  const long = port === undefined || { terms: { 'cgnat.pack.long_ports': [port, 0] } };
  const soon = toQuery(atMost('time', leaf.max + LONG_SESSION_MS));
  return joined('filter', [toQuery(packTimes(leaf)), joined('should', [soon, long])]);
}

function range(field: string, bound: 'gte' | 'lte', value: number): object {
  return { range: { [field]: { [bound]: value } } };
}

function joined(how: 'filter' | 'should', clauses: readonly Clause[]): Clause {
  const deciding = how === 'should';
  if (clauses.includes(deciding)) return deciding;
  const parts = clauses.filter((clause) => clause !== !deciding);
  if (parts.length < 2) return parts[0] ?? !deciding;
  return { bool: deciding ? { should: parts, minimum_should_match: 1 } : { filter: parts } };
}
