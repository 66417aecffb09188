import { overlap } from '../search/period.ts';
import type { Period, Search, Store, UnreadablePack } from '../search/store.ts';
import type { Hole } from './hole.ts';

// A damaged pack shows only when it is opened, so ask after the records have been read.

/** The damaged packs that may hold records of a port, or of a whole address. */
export function damageOn(store: Store, { ip, port }: NonNullable<Search['within']>): Hole[] {
  const packs = store.unreadablePacks?.() ?? [];
  return packs.filter((pack) => pack.ip === undefined || (pack.ip === ip && pack.ports.has(port))).map(holeOf);
}

export function damageDuring(store: Store, period: Period): Hole[] {
  return (store.unreadablePacks?.() ?? []).filter((pack) => overlap(pack, period)).map(holeOf);
}

function holeOf({ from, to, exporter, id }: UnreadablePack): Hole {
  return { from, to, exporter, cause: 'pack-damaged', pack: id };
}
