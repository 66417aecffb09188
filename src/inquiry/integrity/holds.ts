import type { Lane } from '../../seal/items.ts';
import type { Entry, Seal } from '../../seal/seal.ts';
import { groupBy } from '../../values/group-by.ts';
import { all, among, type Filter } from '../reader/filter.ts';
import type { Copies } from '../reader/holds/copies.ts';
import { firstOf, type LogRecord } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import { flawed } from '../reader/seals/missing.ts';
import { IS_SEAL, itemOfRecord, keyOfEntry, keysOfItem, type SealContext } from '../reader/seals/seals.ts';
import type { Source } from '../reader/source.ts';
import type { Findings } from './hour.ts';

const HELD = [
  ['translation', ['translation']],
  ['account', ['lease', 'row']],
] as const;

/** Compares one hold's copies with its own seals, and gives how many are as sealed. `old`: it is from before sealing. */
export async function checkCopies(copies: Copies, context: SealContext, old: boolean, tell: Findings): Promise<number> {
  const find: Source['find'] = async (search, size, order) =>
    firstOf(await copies.find(search, size, order), size, order);
  let sound = 0;
  for (const [stream, lanes] of HELD) {
    const pages = (filter: Filter, size: number): AsyncGenerator<LogRecord[]> =>
      new Scan({ find }, { streams: [stream], filter }, 'asc', size).pages();
    const listed = new Map<string, { readonly seal: Seal; readonly entry: Entry; seen: boolean }>();
    for await (const page of pages(all(IS_SEAL, among('reason', lanes)), 100)) {
      for (const { record, seal } of page.map((each) => context.open(each))) {
        if (typeof seal === 'string') tell.missing(record.reason as Lane, flawed(record, seal, true));
        else {
          tell.seal(seal);
          for (const entry of seal.entries) listed.set(keyOfEntry(entry), { seal, entry, seen: false });
        }
      }
    }
    for await (const page of pages(all(), 1000)) {
      for (const record of page) {
        const item = itemOfRecord(stream, record);
        const own = item ? keysOfItem(item).flatMap((key) => listed.get(key) ?? []) : [];
        for (const each of own) each.seen = true;
        if (own.length > 0) sound++;
        else tell.unsealed(item?.lane ?? lanes[0], [record], old);
      }
    }
    const lost = [...listed.values()].filter(({ seen }) => !seen);
    for (const [{ id, lane, from, to }, own] of groupBy(lost, ({ seal }) => seal)) {
      const spots = own.map(({ entry }) => entry);
      tell.missing(lane, { id, from, to, why: 'missing', count: spots.length, spots, held: true });
    }
  }
  return sound;
}
