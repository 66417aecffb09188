import { join } from 'node:path';
import { StateFile } from '../journal/state-file.ts';
import type { PipelineState } from '../pipeline/pipeline.ts';
import type { Message } from '../wire/message.ts';
import type { Watched } from './watch.ts';

/** The cluster has all that came of the journal before `position`, and the rest is the state as of there. */
export interface Checkpoint {
  readonly position: number;
  /** When the entry before `position` was received. */
  readonly time: number | undefined;
  readonly pipeline: PipelineState;
  readonly exporters: readonly Watched[];
}

type StoredMessage = Omit<Message, 'bytes'> & { readonly at: number; readonly length: number };

/** The JSON's length (4), the JSON, then the bytes of the waiting messages, which are never copied on the way. */
export class CheckpointFile {
  readonly #file: StateFile;

  constructor(dataDir: string) {
    this.#file = new StateFile(join(dataDir, 'checkpoint'));
  }

  read(): Checkpoint | 'absent' | 'damaged' {
    const contents = this.#file.read();
    if (typeof contents === 'string') return contents;
    const bytesAt = 4 + contents.readUInt32BE(0);
    return withMessages(JSON.parse(contents.toString('utf8', 4, bytesAt)), (stored) => {
      const { at, length, ...rest } = stored as unknown as StoredMessage;
      return { ...rest, bytes: contents.subarray(bytesAt + at, bytesAt + at + length) };
    });
  }

  write(checkpoint: Checkpoint): Promise<void> {
    const places = new Map<Buffer, number>();
    let end = 0;
    const stored = withMessages(checkpoint, ({ origin, receivedAt, bytes }) => {
      if (!places.has(bytes)) {
        places.set(bytes, end);
        end += bytes.length;
      }
      return { origin, receivedAt, at: places.get(bytes), length: bytes.length } as unknown as Message;
    });
    const json = Buffer.from(`    ${JSON.stringify(stored)}`);
    json.writeUInt32BE(json.length - 4);
    return this.#file.write([json, ...places.keys()], { durable: true });
  }
}

function withMessages(checkpoint: Checkpoint, change: (message: Message) => Message): Checkpoint {
  const { decoder } = checkpoint.pipeline;
  const waiting = decoder.waiting.map((set) => ({ ...set, message: change(set.message) }));
  const released = decoder.released.map(({ set, outcome }) => ({
    set: { ...set, message: change(set.message) },
    outcome,
  }));
  return { ...checkpoint, pipeline: { ...checkpoint.pipeline, decoder: { ...decoder, waiting, released } } };
}
