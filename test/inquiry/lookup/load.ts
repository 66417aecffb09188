import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { findStreams, writeIndex } from '../../../src/cluster/streams.ts';
import { RoutinePeriods } from '../../../src/collect/coverage/routine.ts';
import { feedFiles } from '../../../src/collect/pipeline/files.ts';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../../src/collect/pipeline/pipeline.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { coverageDocument, coverageId } from '../../../src/ecs/coverage.ts';
import { streamName } from '../../../src/ecs/streams.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';

/** Indexes a capture in a `testCluster`. If `witnessed`, its coverage names the index, as an import's does. */
export async function load(
  { cluster, settings, refresh },
  path: string,
  accounts?,
  { coverage = true, witnessed = false } = {},
) {
  await prepareForWriting(cluster, settings);
  const written = witnessed ? await findStreams(cluster, [streamName('translation', settings.namespace)]) : [];
  const [index] = written.map(writeIndex);
  const builder = new BatchBuilder(settings.namespace, 1 << 20);
  const routine = new RoutinePeriods();
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
    event: (event, from) => builder.addEvent(event, from),
    notice: (notice) => builder.addNotice(notice),
    statement: (each) => builder.addStatement(each),
    coverage: (each) =>
      coverage &&
      builder.addDocument(
        'collector',
        coverageId(each),
        coverageDocument(routine.mark({ ...each, index }), settings.namespace),
      ),
  });
  await feedFiles([path], pipeline, { warning() {} });
  const refused = (await cluster.bulk(builder.take())).find(({ status }) => status !== 201 && status !== 409);
  if (refused) throw new Error(JSON.stringify(refused));
  await refresh();
}

export function answersFromCluster({ cluster, namespace }, questions) {
  return lookupAll(clusterReader(cluster, namespace), questions);
}
