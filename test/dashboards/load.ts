import { COLLECTED, prepareForWriting } from '../../src/cluster/prepare.ts';
import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, coverageId } from '../../src/ecs/coverage.ts';
import { renderer } from './render.ts';
import { LEASES } from './scenario.ts';
import { savedObjects, shippedText } from './shipped.ts';

/** Decodes messages into a test's namespace, with more notices. Gives all the notices, and the coverage. */
export async function load({ cluster, settings, namespace, refresh }, messages, moreNotices) {
  await prepareForWriting(cluster, settings, [...COLLECTED, 'account']);
  const builder = new BatchBuilder(namespace, 1 << 20);
  const notices = [...moreNotices];
  const periods = [];
  const pipeline = new Pipeline(pipelineOptions(settings, 'files'), {
    event: (event, from) => builder.addEvent(event, from),
    notice: (notice) => notices.push(notice),
    coverage: (period) => periods.push(period),
    poolUsage: (usage) => builder.addUsage(usage),
  });
  for (const message of messages) {
    pipeline.push(message);
    while (pipeline.resume());
    if (builder.full) await cluster.bulk(builder.take());
  }
  pipeline.finish();
  while (pipeline.resume());
  for (const notice of notices) builder.addNotice(notice);
  for (const period of periods)
    builder.addDocument('collector', coverageId(period), coverageDocument(period, namespace));
  for (const lease of LEASES) builder.addLease(lease);
  await cluster.bulk(builder.take());
  await refresh();
  return { notices, periods };
}

/** The shipped file, with nothing changed but the streams that it names. */
export function shippedFor({ namespace }) {
  return savedObjects(shippedText('opensearch-dashboards').replace(/(logs-cgnat\.\w+\*?)-default/g, `$1-${namespace}`));
}

export function rendererFor({ request }, range) {
  return renderer((index, body) => request('POST', `/${index}/_search`, body), range);
}
