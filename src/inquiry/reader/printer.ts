import type { NatEvent } from '../../decode/nat/event.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import { EventWriter } from '../../ecs/event-writer.ts';
import { JsonWriter } from '../../ecs/json-writer.ts';
import { type LogRecord, recordOf } from './record.ts';

export type Printer = (id: string, event: NatEvent, observer: RecordOrigin['observer']) => LogRecord;

/** Makes of an event the record that a cluster would give for its document. */
export function printerOf(namespace: string): Printer {
  const out = new JsonWriter();
  const events = new EventWriter(out, namespace);
  return (id, event, observer) => {
    out.length = 0;
    events.write(event, observer);
    return recordOf(id, JSON.parse(out.written.toString()));
  };
}
