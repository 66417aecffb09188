import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { findStreams, writeIndex } from '../../../src/cluster/streams.ts';
import { RoutinePeriods } from '../../../src/collect/coverage/routine.ts';
import { idAt } from '../../../src/collect/delivery/bulk-items.ts';
import { Sealer } from '../../../src/collect/delivery/sealer.ts';
import { feedFiles } from '../../../src/collect/pipeline/files.ts';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../../src/collect/pipeline/pipeline.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { coverageDocument, coverageId } from '../../../src/ecs/coverage.ts';
import { streamName } from '../../../src/ecs/streams.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';
import { signedCoverage } from '../../../src/seal/seal.ts';

/** Indexes a capture in a `testCluster`. If `witnessed`, its coverage names the index, as an import's does. Unless `sealed`, it is as an earlier release left it. */
export async function load(
  { cluster, settings, refresh },
  path: string,
  accounts?,
  { coverage = true, witnessed = false, sealed = true } = {},
) {
  await prepareForWriting(cluster, settings);
  const written = witnessed ? await findStreams(cluster, [streamName('translation', settings.namespace)]) : [];
  const [index] = written.map(writeIndex);
  const sealer = new Sealer(settings, () => {});
  const builder = new BatchBuilder(settings.namespace, 1 << 20, sealed ? sealer : undefined);
  const periods = [];
  const routine = new RoutinePeriods();
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
    event: (event, from) => builder.addEvent(event, from),
    notice: (notice) => builder.addNotice(notice),
    statement: (each) => builder.addStatement(each),
    coverage: (each) => coverage && periods.push(routine.mark({ ...each, index })),
  });
  await feedFiles([path], pipeline, { warning() {} });
  const send = async () => {
    const batch = builder.take();
    for (const [at, item] of (batch.ends.length > 0 ? await cluster.bulk(batch) : []).entries()) {
      if (item.status === 409) sealer.notCreated(idAt(batch, at), 'duplicate');
      else if (item.status !== 201) throw new Error(JSON.stringify(item));
    }
  };
  await send();
  for (const { stream, id, document } of sealer.take()) builder.addDocument(stream, id, document);
  for (const each of periods) {
    const document = coverageDocument(each, settings.namespace);
    builder.addDocument(
      'collector',
      coverageId(each),
      sealed ? signedCoverage(document, sealer.link, sealer.key) : document,
    );
  }
  await send();
  await refresh();
}

export function answersFromCluster({ cluster, namespace }, questions) {
  return lookupAll(clusterReader(cluster, namespace), questions);
}
