import { flatten, testPipeline } from '../../support/pipeline.ts';
import { dataSet, message, templateSet } from '../../support/wire.ts';

/** The documents, by dotted names, of one set of these rows. */
export function readRows(spec: string, rows, settings = {}) {
  const run = testPipeline({ settings });
  run.push(message([templateSet(256, spec), dataSet(256, spec, ...rows)]));
  return { documents: run.documents.map((document) => flatten(document)), counters: run.counters };
}
