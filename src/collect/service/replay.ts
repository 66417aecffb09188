import { rm } from 'node:fs/promises';
import { z } from 'zod';
import type { AccountSource } from '../../accounts/source.ts';
import { connect } from '../../cluster/connect.ts';
import { prepareForWriting } from '../../cluster/prepare.ts';
import type { Settings } from '../../config/schema.ts';
import type { StreamState } from '../../decode/wire/streams.ts';
import { ALL_STREAMS, streamName } from '../../ecs/streams.ts';
import { Delivery } from '../delivery/delivery.ts';
import {
  claimReplayFiles,
  type ReplayFile,
  ReplayFileWriter,
  type ReplayKind,
  replayLines,
} from '../delivery/replay-files.ts';
import { checkFormat } from '../journal/format.ts';
import { pipelineOptions } from '../pipeline/options.ts';
import { Pipeline } from '../pipeline/pipeline.ts';
import { undecodedLine, undecodedSet } from './undecoded.ts';

const PATIENCE_MS = 30_000;
const CHUNK_LINES = 1000;

const letterSchema = z.object({ index: z.string(), id: z.string().regex(/^[\w-]+$/), document: z.looseObject({}) });

interface ReplayOptions {
  readonly settings: Settings;
  readonly templates: readonly StreamState[];
  readonly accounts: AccountSource | undefined;
  warning(text: string): void;
}

export interface Replayed {
  created: number;
  duplicate: number;
  refused: number;
  /** Sets that still have no template, and lines that cannot be read. Both stay in their folder. */
  undecoded: number;
  unreadable: number;
}

/** Gives a chunk of lines to the delivery, and returns those to keep. */
type Feeder = (lines: readonly string[]) => Promise<string[]>;

/** Sends what was kept. A file is deleted only when all of it is in the cluster or kept anew, so it is safe to kill. */
export class Replay {
  readonly counts: Replayed = { created: 0, duplicate: 0, refused: 0, undecoded: 0, unreadable: 0 };
  readonly #options: ReplayOptions;

  constructor(options: ReplayOptions) {
    this.#options = options;
  }

  async run(): Promise<void> {
    for (const kind of ['dead-letters', 'undecoded'] as const) {
      for (const file of await claimReplayFiles(this.#options.settings.data_dir, kind)) await this.#replay(file, kind);
    }
  }

  async #replay(file: ReplayFile, kind: ReplayKind): Promise<void> {
    // What is kept anew only replaces the file, so the folder's limit does not apply to it.
    const settings = { ...this.#options.settings, namespace: file.namespace, journal_size: Infinity };
    const cluster = connect(settings);
    const delivery = new Delivery(cluster, settings, {
      patienceMs: PATIENCE_MS,
      replaying: kind === 'dead-letters',
      warning: this.#options.warning,
    });
    const kept = new ReplayFileWriter(settings, kind);
    const feed = kind === 'undecoded' ? this.#sets(file, delivery, settings) : this.#letters(file, delivery);
    try {
      await prepareForWriting(cluster, settings);
      for await (const lines of replayLines(file, CHUNK_LINES)) {
        const rest = await feed(lines);
        if (rest.length > 0) await kept.append(rest);
      }
      await delivery.finish();
      await delivery.stampDigests();
      await rm(file.path);
    } finally {
      for (const outcome of ['created', 'duplicate', 'refused'] as const) {
        this.counts[outcome] += delivery.sender.counts[outcome];
      }
      delivery.abort();
      await cluster.close();
    }
  }

  #letters(file: ReplayFile, delivery: Delivery): Feeder {
    return async (lines) => {
      const rest: string[] = [];
      for (const line of lines) {
        const { data } = letterSchema.safeParse(parse(line, file));
        const stream = ALL_STREAMS.find((kind) => streamName(kind, file.namespace) === data?.index);
        if (data && stream) delivery.batch.addDocument(stream, data.id, data.document);
        else rest.push(this.#unreadable(line));
        if (delivery.batch.full) await delivery.flush();
      }
      return rest;
    };
  }

  #sets(file: ReplayFile, delivery: Delivery, settings: Settings): Feeder {
    const { templates, accounts, warning } = this.#options;
    const rest: string[] = [];
    const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
      event: (event, from) => delivery.batch.addEvent(event, from),
      // The collector reported these sets when it gave them up.
      notice: () => {},
      statement: (statement) => delivery.batch.addStatement(statement),
      undecoded: (set) => {
        this.counts.undecoded++;
        rest.push(undecodedLine(set));
      },
      warning,
    });
    pipeline.restore({ decoder: { streams: templates, waiting: [], released: [] }, tallies: [] });
    return async (lines) => {
      for (const line of lines) {
        const set = undecodedSet(parse(line, file));
        if (set) pipeline.retry(set);
        else rest.push(this.#unreadable(line));
        if (delivery.batch.full) await delivery.flush();
      }
      pipeline.finish();
      while (pipeline.resume()) if (delivery.batch.full) await delivery.flush();
      return rest.splice(0);
    };
  }

  #unreadable(line: string): string {
    this.counts.unreadable++;
    return line;
  }
}

/** Undefined if the line is no JSON. */
function parse(line: string, file: ReplayFile): unknown {
  let value: { version?: unknown } | null;
  try {
    value = JSON.parse(line);
  } catch {
    return undefined;
  }
  if (typeof value?.version === 'number') checkFormat(value.version, file.path);
  return value;
}
