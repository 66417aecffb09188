import { withoutCopies } from './copies.ts';
import { byTime, type LogRecord } from './record.ts';
import type { Order, Search, Store } from './store.ts';

/** One of the places that may hold a record: a data stream's documents, or packs. */
export type RecordSource = Pick<Store, 'find'>;

/**
 * As `Store.find`, over several sources that may hold the same records. The cheapest goes first.
 * `distinct` may drop more repeats, but none within one source's page.
 */
export async function findInAll(
  sources: readonly RecordSource[],
  search: Search,
  size: number,
  order?: Order,
  distinct = (records: LogRecord[]): LogRecord[] => records,
): Promise<LogRecord[]> {
  if (order) {
    const pages = await Promise.all(sources.map((source) => source.find(search, size, order)));
    const step = order === 'asc' ? 1 : -1;
    return withoutCopies(distinct(pages.flat()))
      .sort((a, b) => step * byTime(a, b))
      .slice(0, size);
  }
  let found: LogRecord[] = [];
  for (const source of sources) {
    if (found.length < size) found = withoutCopies(distinct([...found, ...(await source.find(search, size))]));
  }
  return found.slice(0, size);
}
