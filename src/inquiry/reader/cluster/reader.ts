import type { Cluster } from '../../../cluster/connect.ts';
import { packTimes } from '../packs/pack-query.ts';
import { PackSource } from '../packs/pack-source.ts';
import { early, Reader } from '../reader.ts';
import { aggregatedRuns } from '../runs.ts';
import { SealContext } from '../seals/seals.ts';
import type { Source } from '../source.ts';
import { aggregatedTotals } from '../totals.ts';
import { ClusterSearch } from './search.ts';

interface Options {
  readonly signal?: AbortSignal | undefined;
  readonly more?: readonly Source[];
  /** As `SealContext` has it. */
  readonly mostRead?: number;
}

/** A reader of a namespace's documents, packs, seals and legal holds, and of any `more` sources. */
export function clusterReader(
  cluster: Cluster,
  namespace: string,
  { signal, more = [], mostRead }: Options = {},
): Reader {
  const searches = new ClusterSearch(cluster, namespace, signal);
  const documents: Source = {
    find(search, size, order) {
      if (!search.streams.includes('translation')) return searches.find(search, size, order);
      // Packs may be searched after documents, but their indices can be known by then.
      early(searches.indices('archive', packTimes(search.filter)));
      return searches.find({ ...search, streams: [...search.streams, 'session'] }, size, order);
    },
    runs: (filter, by) => aggregatedRuns(by, (body) => searches.search(['collector'], filter, body)),
    totals: (stream, filter, totalling) =>
      aggregatedTotals(totalling, (body) => searches.search([stream], filter, body)),
    unread: () => searches.unread(['translation', 'session', 'archive', 'failure', 'collector', 'account', 'audit']),
  };
  const packs = new PackSource((times, body) => searches.search(['archive'], times, body), namespace);
  const seals = new SealContext(searches, packs, cluster.trust, mostRead);
  return new Reader([documents, packs, ...more], { signal, holds: searches.holds, seals, given: more });
}
