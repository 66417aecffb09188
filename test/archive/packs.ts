import { packDocument, packOf } from '../../src/archive/document.ts';
import { placeOf } from '../../src/archive/identity.ts';
import { isSession } from '../../src/archive/kinds.ts';
import { Packer } from '../../src/archive/packer.ts';
import { feedFiles } from '../../src/collect/pipeline/files.ts';
import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { EventWriter } from '../../src/ecs/event-writer.ts';
import { DocumentIds } from '../../src/ecs/id.ts';
import { JsonWriter } from '../../src/ecs/json-writer.ts';
import { all } from '../../src/inquiry/reader/filter.ts';
import { OpenPack } from '../../src/inquiry/reader/packs/open-pack.ts';
import { printerOf } from '../../src/inquiry/reader/printer.ts';

const out = new JsonWriter();
const events = new EventWriter(out, 'default');
export const printer = printerOf('default');

/** The line that `decode` prints. */
export function lineOf(event, observer) {
  out.length = 0;
  events.write(event, observer);
  return out.written.toString();
}

/** Through JSON, as the cluster would give them back. */
export const stored = (packer) =>
  Array.from(packer.take(), (pack) => JSON.parse(JSON.stringify(packDocument(pack, 'default'))));

export const recordsIn = (documents) =>
  documents.flatMap((each) => new OpenPack(packOf(each), printer).find(all(), undefined, Infinity));

/** A capture's sessions as documents by their ids, and as packs. */
export async function packCapture(path: string, settings = {}) {
  const [packer, ids, lines] = [new Packer(), new DocumentIds(), new Map()];
  const pipeline = new Pipeline(pipelineOptions(settingsSchema.parse(settings), 'files'), {
    event(event, { message, offset, observer }) {
      if (!isSession(event.action)) return;
      const id = ids.of(message, offset);
      lines.set(id, lineOf(event, observer));
      packer.add(event, observer, placeOf(id).digest, offset);
    },
    notice() {},
  });
  await feedFiles([path], pipeline, { warning() {} });
  return { lines, packs: stored(packer) };
}
