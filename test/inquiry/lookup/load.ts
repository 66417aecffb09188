import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { feedFiles } from '../../../src/collect/pipeline/files.ts';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../../src/collect/pipeline/pipeline.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { coverageDocument, coverageId } from '../../../src/ecs/coverage.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { CachedStore } from '../../../src/inquiry/search/cached-store.ts';
import { ClusterStore } from '../../../src/inquiry/search/cluster-store.ts';

/** Indexes a capture in a `testCluster`. */
export async function load({ cluster, settings, refresh }, path: string, accounts?, { coverage = true } = {}) {
  await prepareForWriting(cluster, settings);
  const builder = new BatchBuilder(settings.namespace, 1 << 20);
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
    event: (event, from) => builder.addEvent(event, from),
    notice: (notice) => builder.addNotice(notice),
    coverage: (each) =>
      coverage && builder.addDocument('collector', coverageId(each), coverageDocument(each, settings.namespace)),
  });
  await feedFiles([path], pipeline, { warning() {} });
  const refused = (await cluster.bulk(builder.take())).find(({ status }) => status !== 201 && status !== 409);
  if (refused) throw new Error(JSON.stringify(refused));
  await refresh();
}

export function answersFromCluster({ cluster, namespace }, questions) {
  return lookupAll(new CachedStore(new ClusterStore(cluster, namespace)), questions);
}
