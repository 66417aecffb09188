import { join } from 'node:path';
import { type Message, type Origin, sameOrigin } from '../../decode/wire/message.ts';
import type { StreamState } from '../../decode/wire/streams.ts';
import type { Template } from '../../decode/wire/template.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import { StateFile } from '../journal/state-file.ts';
import type { PipelineState } from '../pipeline/pipeline.ts';
import type { ExporterStatus } from './exporter-health.ts';
import type { NatsState } from './nats.ts';
import {
  readLedger,
  readPeriod,
  type StoredLedger,
  type StoredPeriod,
  storeLedger,
  storePeriod,
} from './stored-coverage.ts';

/** The cluster has all that came of the journal before `position`, and the rest is the state as of there. */
export interface Checkpoint {
  readonly position: number;
  /** When the entry before `position` was received. */
  readonly time: number | undefined;
  readonly pipeline: PipelineState;
  readonly exporters: readonly ExporterStatus[];
  /** Absent from an earlier release's. */
  readonly nats?: NatsState | undefined;
  /** The one exception: coverage is written a little after its records. */
  readonly unwritten?: readonly Coverage[] | undefined;
}

/** It is written every second, so what repeats is stored once and named by number. */
interface Stored extends Omit<Checkpoint, 'pipeline' | 'unwritten'>, Omit<PipelineState, 'decoder' | 'ledger'> {
  readonly ledger?: StoredLedger | undefined;
  readonly unwritten?: readonly StoredPeriod[] | undefined;
  /** Each is a template's JSON. */
  readonly layouts: readonly string[];
  readonly origins: readonly Origin[];
  readonly streams: readonly (Omit<StreamState, 'templates'> & { readonly templates: readonly TemplateRow[] })[];
  readonly waiting: readonly WaitingRow[];
}

type TemplateRow = [layout: number, withdrawn: boolean, changedAt: number | null, stale?: boolean];
/** `at` and `length` place the message among the bytes after the JSON. `fits` is a layout, or -1. */
type WaitingRow = [origin: number, receivedAt: number, at: number, length: number, offset: number, fits: number];

/** The JSON's length (4), the JSON, then the bytes of the waiting messages, which are never copied on the way. */
export class CheckpointFile {
  readonly #file: StateFile;
  readonly #layoutTexts = new WeakMap<Template, string>();

  constructor(dataDir: string) {
    this.#file = new StateFile(join(dataDir, 'checkpoint'));
  }

  read(): Checkpoint | 'absent' | 'damaged' {
    const contents = this.#file.read();
    if (typeof contents === 'string') return contents;
    const bytesAt = 4 + contents.readUInt32BE(0);
    return expand(JSON.parse(contents.toString('utf8', 4, bytesAt)), contents.subarray(bytesAt));
  }

  /** The pipeline must have had nothing to resume. */
  write({ pipeline: { decoder, ledger, ...plain }, unwritten, ...rest }: Checkpoint): Promise<void> {
    const layouts = new Map<string, number>();
    const layout = (template: Template): number => {
      const text = this.#layoutTexts.get(template) ?? JSON.stringify(template);
      this.#layoutTexts.set(template, text);
      if (!layouts.has(text)) layouts.set(text, layouts.size);
      return layouts.get(text) as number;
    };
    const streams = decoder.streams.map((stream) => ({
      ...stream,
      templates: stream.templates.map(
        (each): TemplateRow => [layout(each.template), each.withdrawn, each.changedAt ?? null, each.stale ?? false],
      ),
    }));
    const { origins, waiting, messages } = waitingRows(decoder.waiting, layout);
    const coverage = { ledger: ledger && storeLedger(ledger), unwritten: unwritten?.map(storePeriod) };
    const stored: Stored = { ...rest, ...coverage, ...plain, layouts: [...layouts.keys()], origins, streams, waiting };
    const json = Buffer.from(JSON.stringify(stored));
    const length = Buffer.alloc(4);
    length.writeUInt32BE(json.length);
    return this.#file.write([length, json, ...messages], { durable: true });
  }
}

function waitingRows(
  sets: PipelineState['decoder']['waiting'],
  layout: (template: Template) => number,
): Pick<Stored, 'origins' | 'waiting'> & { messages: Iterable<Buffer> } {
  const origins: Origin[] = [];
  const places = new Map<Buffer, number>();
  let end = 0;
  const waiting = sets.map(({ message: { origin, receivedAt, bytes }, offset, fitsWithdrawn }): WaitingRow => {
    // Sets come stream by stream, so the last origin is nearly always the one.
    if (!sameOrigin(origin, origins.at(-1))) origins.push(origin);
    const at = places.get(bytes) ?? end;
    if (at === end) end += bytes.length;
    places.set(bytes, at);
    return [origins.length - 1, receivedAt, at, bytes.length, offset, fitsWithdrawn ? layout(fitsWithdrawn) : -1];
  });
  return { origins, waiting, messages: places.keys() };
}

function expand(stored: Stored, bytes: Buffer): Checkpoint {
  const { tallies, stated, dialects, pools, ledger, unwritten, layouts, origins, streams, waiting, ...rest } = stored;
  const templates = layouts.map((text): Template => JSON.parse(text));
  const messages = new Map<number, Message>();
  const decoder = {
    streams: streams.map((stream) => ({
      ...stream,
      templates: stream.templates.map(([layout, withdrawn, changedAt, stale]) => ({
        template: templates[layout] as Template,
        withdrawn,
        changedAt: changedAt ?? undefined,
        stale: stale || undefined,
      })),
    })),
    waiting: waiting.map(([origin, receivedAt, at, length, offset, fits]) => {
      const message = messages.get(at) ?? {
        origin: origins[origin] as Origin,
        receivedAt,
        bytes: bytes.subarray(at, at + length),
      };
      messages.set(at, message);
      return { message, offset, fitsWithdrawn: templates[fits] };
    }),
    released: [],
  };
  const pipeline = { decoder, tallies, stated, dialects, pools, ledger: ledger && readLedger(ledger) };
  return { ...rest, pipeline, unwritten: unwritten?.map(readPeriod) };
}
