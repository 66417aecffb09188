import { type PackDocument, packOf } from '../../../archive/document.ts';
import type { Pack } from '../../../archive/pack.ts';
import { all, among, atLeast, atMost, between, type Filter, none, toQuery } from '../filter.ts';
import type { Order } from '../store.ts';

interface Reply {
  readonly hits?: { readonly hits: readonly { readonly _id: string; readonly _source: object }[] };
}

/** Searches the archive's backing indices whose packs' own times can match `times`. */
export type PackSearch = (
  times: Filter,
  body: { readonly size: number; readonly [part: string]: unknown },
) => Promise<Reply | undefined>;

export interface Listed {
  readonly id: string;
  /** With no rows and no lists, unless `whole`. */
  readonly pack: Pack;
  readonly whole: boolean;
}

export interface Wanted {
  readonly query: object;
  readonly times: Filter;
  /** Whether to fetch rows at once. Otherwise a pack's ports first show whether they are needed. */
  readonly whole: boolean;
}

/** A whole pack is some 20 kB, and its head a tenth of that. */
const PAGES = { whole: { first: 2, most: 128 }, heads: { first: 64, most: 1024 } };
const HEAD = [
  ...['@timestamp', 'event.start', 'event.end', 'observer', 'cgnat.public'],
  ...['version', 'count', 'ports'].map((name) => `cgnat.pack.${name}`),
];

/** Pages of packs: ascending by their first record, descending by their last, or in any order. */
export async function* listPacks(search: PackSearch, wanted: Wanted, order?: Order): AsyncGenerator<Listed[]> {
  const { times, whole } = wanted;
  const { first, most } = whole ? PAGES.whole : PAGES.heads;
  const page = async (size: number, rest?: Filter, sort?: object): Promise<Listed[]> => {
    const query = rest ? { bool: { filter: [wanted.query, toQuery(rest)] } } : wanted.query;
    return listed(await search(times, { size, query, sort, _source: whole || HEAD }), whole);
  };
  // Most questions of existence end here, and weeks of packs need not be sorted for them.
  const unsorted = order ? [] : await page(whole ? 1 : first);
  if (!order) yield unsorted;
  if (!order && unsorted.length < (whole ? 1 : first)) return;

  const keyOf = ({ pack }: Listed): number => (order === 'desc' ? pack.last : pack.first);
  const sort = [order === 'desc' ? { 'event.end': 'desc' } : { '@timestamp': 'asc' }];
  // The engines share no tie-breaker, so the packs already read at the last time are left out by id.
  let edge: { time: number; ids: string[] } | undefined;
  for (let size = first; ; size = Math.min(size * 4, most)) {
    const beyond = edge && (order === 'desc' ? atMost('end', edge.time) : atLeast('time', edge.time));
    const packs = await page(size, edge && all(beyond, none(among('id', edge.ids))), sort);
    yield packs;
    if (packs.length < size) return;
    const time = keyOf(packs.at(-1) as Listed);
    const ids = packs.filter((each) => keyOf(each) === time).map(({ id }) => id);
    edge = { time, ids: time === edge?.time ? [...edge.ids, ...ids] : ids };
  }
}

/** Undefined if it has gone since it was listed. */
export async function fetchPack(search: PackSearch, { id, pack }: Listed): Promise<Pack | undefined> {
  const times = between('time', pack.first, pack.first);
  return listed(await search(times, { size: 1, query: toQuery(all(among('id', [id]), times)) }), true)[0]?.pack;
}

function listed(reply: Reply | undefined, whole: boolean): Listed[] {
  return (reply?.hits?.hits ?? []).map(({ _id, _source }) => ({
    id: _id,
    pack: packOf(_source as PackDocument),
    whole,
  }));
}
