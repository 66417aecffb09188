import { type PackDocument, packOf } from '../../../archive/document.ts';
import type { Pack, PackHead } from '../../../archive/pack.ts';
import type { SearchBody } from '../cluster/multi-search.ts';
import { all, among, atLeast, atMost, between, type Filter, isExactly, none, toQuery } from '../filter.ts';
import type { Order } from '../record.ts';

export interface Hit {
  readonly _id: string;
  readonly _source: object;
  readonly fields?: Readonly<Record<string, readonly unknown[]>>;
}

/** Searches the archive's backing indices whose packs' own times can match `times`. */
export type PackSearch = (
  times: Filter,
  body: SearchBody,
) => Promise<{ readonly hits?: { readonly hits: readonly Hit[] } } | undefined>;

export interface StoredPack extends Pack {
  readonly id: string;
  readonly document: PackDocument;
}

export interface Wanted {
  readonly query: object;
  readonly times: Filter;
}

/** A pack is some 20 kB. */
const PAGES = { first: 2, most: 128 };

/** Pages of packs: ascending by their first record, descending by their last, or in any order. */
export async function* listPacks(
  search: PackSearch,
  wanted: Wanted,
  order?: Order,
  firstPage = PAGES.first,
): AsyncGenerator<StoredPack[]> {
  const page = async ({ times, query }: Wanted, size: number, sort?: object): Promise<StoredPack[]> => {
    const reply = await search(times, { size, query, sort });
    return (reply?.hits?.hits ?? []).map(({ _id, _source }) => {
      const document = _source as PackDocument;
      return { id: _id, document, ...packOf(document) };
    });
  };
  if (!order) {
    // Most questions of existence end here, and weeks of packs need not be sorted for them.
    const unsorted = await page(wanted, 1);
    if (unsorted.length === 0) return;
    yield unsorted;
  }

  // The engines share no tie-breaker, so the packs already read at the last time are left out by id.
  let edge: { time: number; ids: string[] } | undefined;
  for (let size = firstPage; ; size = Math.min(size * 4, PAGES.most)) {
    const rest = edge ? narrowed(wanted, all(beyond(edge.time, order), none(among('id', edge.ids)))) : wanted;
    const packs = await page(rest, size, sortOf(order));
    yield packs;
    if (packs.length < size) return;
    const time = keyOf(packs.at(-1) as StoredPack, order);
    const ids = packs.filter((each) => keyOf(each, order) === time).map(({ id }) => id);
    edge = { time, ids: time === edge?.time ? [...edge.ids, ...ids] : ids };
  }
}

/** All packs of that address that begin then. There is one, unless it has two exporters or was written twice. */
export async function packsAt(search: PackSearch, { publicIp, first }: PackHead): Promise<StoredPack[]> {
  const times = between('time', first, first);
  const wanted = { times, query: toQuery(all(isExactly('publicIp', publicIp), times)) };
  const packs: StoredPack[] = [];
  for await (const page of listPacks(search, wanted, 'asc')) packs.push(...page);
  return packs;
}

/** The time by which packs are listed. */
export function keyOf({ first, last }: PackHead, order: Order | undefined): number {
  return order === 'desc' ? last : first;
}

export function sortOf(order: Order | undefined): object[] {
  return [order === 'desc' ? { 'event.end': 'desc' } : { '@timestamp': 'asc' }];
}

/** The packs that are listed at that time, or after. */
export function beyond(time: number, order: Order | undefined): Filter {
  return order === 'desc' ? atMost('end', time) : atLeast('time', time);
}

export function narrowed({ times, query }: Wanted, filter: Filter): Wanted {
  return { times, query: { bool: { filter: [query, toQuery(filter)] } } };
}
