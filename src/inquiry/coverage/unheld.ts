import type { CachedStore } from '../search/cached-store.ts';
import type { Period } from '../search/store.ts';
import type { Hole } from './hole.ts';

/** Where an answer would rest on a legal hold that did not keep all that it needs. */
export async function unheldDuring({ held }: CachedStore, period: Period): Promise<Hole[]> {
  return ((await held?.unheld(period)) ?? []).map((part) => ({ ...part, exporter: undefined, cause: 'not-held' }));
}
