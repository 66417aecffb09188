import type { Cluster } from '../connect.ts';
import { type Engine, isAtLeast } from '../engine.ts';
import { noneOn } from '../error.ts';

/** What an engine can do to store less or index faster. docs/contributor/storage.md gives the reasons. */
export interface Features {
  /** A field with no index can still be searched, by its doc values. */
  readonly docValueQueries: boolean;
  /** Elasticsearch's index mode for logs, which compresses doc values better. */
  readonly logsdb: boolean;
  /** That mode would give `@timestamp` only the least and greatest value of each run of documents, and no index. */
  readonly timeSkipper: boolean;
  /** The service decides shards, replicas and refreshes, and refuses their settings. */
  readonly serverless: boolean;
  /** Its default date format is slow to parse, as it has optional parts. Elasticsearch has a fast path for that. */
  readonly slowDates: boolean;
  /** Whether `_source` is kept, or rebuilt from doc values by OpenSearch or Elasticsearch. */
  readonly source: 'stored' | 'derived' | 'synthetic';
}

export function featuresOf(engine: Engine, licensed = false): Features {
  const logsdb = isAtLeast(engine, 'elasticsearch', 8, 17);
  const { serverless = false } = engine;
  const synthetic = logsdb && (licensed || serverless);
  return {
    // OpenSearch has them from 2.12, but not for networks of addresses until later.
    docValueQueries: isAtLeast(engine, 'elasticsearch', 8, 1) || isAtLeast(engine, 'opensearch', 2, 19),
    logsdb,
    timeSkipper: isAtLeast(engine, 'elasticsearch', 9, 4),
    serverless,
    slowDates: engine.name === 'opensearch',
    source: isAtLeast(engine, 'opensearch', 3, 2) ? 'derived' : synthetic ? 'synthetic' : 'stored',
  };
}

export async function detectFeatures(cluster: Cluster): Promise<Features> {
  const engine = await cluster.engine();
  if (!featuresOf(engine).logsdb || engine.serverless) return featuresOf(engine);
  const reply = await cluster
    .request<{ license?: { type?: string; status?: string } }>({ method: 'GET', path: '/_license' })
    .catch(noneOn(400, 403, 404, 405, 410, 501));
  return featuresOf(engine, reply?.license?.type === 'enterprise' && reply.license.status === 'active');
}
