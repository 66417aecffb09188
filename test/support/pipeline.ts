import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { jsonLines } from './cli.ts';
import { T0 } from './wire.ts';

/** A pipeline in memory, with what it has put out so far. `settings` are as in a config file. */
export function testPipeline({ settings = {}, limits = {} } = {}) {
  const parsed = settingsSchema.parse(settings);
  const options = pipelineOptions(parsed, 'sockets');
  const builder = new BatchBuilder(parsed.namespace, 1 << 16);
  const out = {
    documents: [],
    ids: [],
    notices: [],
    coverage: [],
    undecoded: [],
    warnings: [],
    statements: [],
    usage: [],
  };
  const pipeline = new Pipeline(
    { ...options, limits: { ...options.limits, ...limits } },
    {
      event: (event, from) => builder.addEvent(event, from),
      notice: (notice) => out.notices.push(notice),
      coverage: (coverage) => out.coverage.push(coverage),
      statement: (statement) => out.statements.push(statement),
      poolUsage: (usage) => out.usage.push(usage),
      undecoded: (set) => out.undecoded.push(set),
      warning: (text) => out.warnings.push(text),
    },
  );
  const settle = () => {
    while (pipeline.resume());
    const batch = builder.take();
    for (const [index, line] of jsonLines(batch.body.toString()).entries()) {
      if (index % 2 === 0) out.ids.push(line.create._id);
      else out.documents.push(line);
    }
    builder.recycle(batch);
    return out;
  };
  return {
    ...out,
    pipeline,
    counters: pipeline.counters,
    settle,
    push(bytes: Buffer, { transport = 'udp', address = '192.0.2.1', port = 50000, at = T0 } = {}) {
      pipeline.push({ origin: { transport, address, port }, receivedAt: at, bytes });
      return settle();
    },
    tick(now: number) {
      pipeline.tick(now);
      return settle();
    },
    finish() {
      pipeline.finish();
      return settle();
    },
  };
}

/** A document by dotted field names. */
export function flatten(value: object, prefix = '') {
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, item]) =>
      typeof item === 'object' && item !== null && !Array.isArray(item)
        ? Object.entries(flatten(item, `${prefix}${key}.`))
        : [[prefix + key, item]],
    ),
  );
}
