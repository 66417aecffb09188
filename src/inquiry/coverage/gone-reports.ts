import type { CachedStore } from '../search/cached-store.ts';
import { during, isExactly } from '../search/filter.ts';
import { clipped } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Hole } from './hole.ts';

/**
 * Records with no coverage are trusted because no loss was reported, which means nothing where they have outlived the
 * reports. A legal hold that has outlived both has its own copy of the reports.
 */
export async function goneReports(store: CachedStore, exporter: ExporterAddress, unproven: Period): Promise<Hole[]> {
  const originals = store.held?.originals ?? store;
  const lost = await originals.lostReports();
  if (!lost || lost.until < unproven.from) return [];
  const part = clipped(unproven, { from: -Infinity, to: lost.until });
  const outlived = await originals.holds('translation', isExactly('exporter', exporter), during(part));
  return outlived ? [{ ...part, exporter, cause: 'reports-gone', index: lost.where }] : [];
}
