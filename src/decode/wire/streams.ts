import { HOUR_MS } from '../../values/time/units.ts';
import type { DiscardReason, Limits } from './discards.ts';
import { ESTABLISHED_MS, Eviction, type Exporter, expired, idlest, STALE_MS } from './eviction.ts';
import { Layouts, layoutBytes } from './layouts.ts';
import type { Header, Origin, Version } from './message.ts';
import { Records } from './records.ts';
import { newSequence, type SequenceState } from './sequence.ts';
import { sameLayout, type Template } from './template.ts';
import type { Outcome } from './waiting-sets.ts';

/** The heap that a stream takes, with its coverage and their copies in a checkpoint being written. */
const STREAM_BYTES = 10_000;
/** The same for one stream's use of a layout. */
const DEFINITION_BYTES = 600;
const CURSOR_FIELD_BYTES = 24;
const SWEEP_MS = HOUR_MS;

export interface Definition {
  readonly records: Records;
  /** When this layout replaced another under the same id. */
  readonly changedAt: number | undefined;
  withdrawn: boolean;
  /** The exporter has restarted since it last sent this. */
  stale?: boolean | undefined;
}

/** The scope of templates and sequence numbers: one transport, address, port and observation domain. */
export interface Stream {
  readonly origin: Origin;
  readonly domain: number;
  readonly version: Version;
  readonly templates: Map<number, Definition>;
  readonly sequence: SequenceState;
  lastSeen: number;
  /** The export time of its latest templates. */
  announcedAt?: number;
  /** When it first sent records that it had a template for. */
  recordsSince?: number;
}

export interface StreamState extends Omit<Stream, 'templates'> {
  readonly templates: readonly (Omit<Definition, 'records'> & { readonly template: Template })[];
}

/** Domain (32 bits), port (16), transport (2) and version (1). Making a string for each message would cost far more. */
export function streamKey(
  { transport, port }: Origin,
  { domain, version }: Pick<Header, 'domain' | 'version'>,
): number {
  const kind = transport === 'udp' ? 0 : transport === 'tcp' ? 1 : 2;
  return domain * 2 ** 19 + ((port << 3) | (kind << 1) | (version & 1));
}

/** Every stream's templates. Each exporter address has limits of its own, and all share one on memory. */
export class Streams {
  readonly #exporters = new Map<string, Exporter>();
  readonly #layouts = new Layouts();
  readonly #eviction: Eviction;
  readonly #limits: Limits;
  readonly #onEvict: (stream: Stream, reason: DiscardReason) => void;
  /** Without the layouts. */
  #bytes = 0;
  #count = 0;
  #sweptAt: number | undefined;
  /** The second in which no exporter was found that could make room for another. */
  #crowdedAt: number | undefined;

  constructor(limits: Limits, onEvict: (stream: Stream, reason: DiscardReason) => void) {
    this.#limits = limits;
    this.#onEvict = onEvict;
    this.#eviction = new Eviction(this.#exporters, limits.templateBytes);
  }

  get usage(): { streams: number; bytes: number } {
    return { streams: this.#count, bytes: this.#bytes + this.#layouts.bytes };
  }

  find(origin: Origin, header: Header): Stream | undefined {
    return this.#exporters.get(origin.address)?.streams.get(streamKey(origin, header));
  }

  /** Gives the reason if there is no room. */
  add(origin: Origin, header: Header, now: number): Stream | DiscardReason {
    const exporter = this.#exporters.get(origin.address);
    if (!exporter && this.#exporters.size >= this.#limits.exporters && !this.#evictStaleExporter(now))
      return 'exporter-limit';
    if (exporter && exporter.streams.size >= this.#limits.streamsPerExporter) {
      this.#evict(idlest(exporter.streams.values()) as Stream, 'stream-limit');
    }
    if (!this.#makeRoom(origin, STREAM_BYTES, now)) return 'template-memory';
    const { domain, version } = header;
    return this.#insert({ origin, domain, version, templates: new Map(), sequence: newSequence(), lastSeen: now });
  }

  /** A message of the stream has come, with records that could be read or without. */
  heard(stream: Stream, now: number, records: boolean): void {
    const exporter = this.#exporterOf(stream);
    stream.lastSeen = exporter.lastSeen = now;
    if (!records) return;
    stream.recordsSince ??= now;
    exporter.recordsSince ??= now;
  }

  /** Returns the reason if the template is refused. */
  define(stream: Stream, template: Template, now: number): DiscardReason | undefined {
    const earlier = stream.templates.get(template.id);
    if (earlier && sameLayout(earlier.records.template, template)) {
      earlier.withdrawn = false;
      earlier.stale = undefined;
      return undefined;
    }
    // Even a refused layout ends the old one, which would misread the new data.
    this.#undefine(stream, template.id);
    if (template.fields.length > this.#limits.fieldsPerTemplate) return 'field-limit';
    const exporter = this.#exporterOf(stream);
    while (
      exporter.templates >= this.#limits.templatesPerExporter ||
      exporter.fields + template.fields.length > this.#limits.fieldsPerExporter
    ) {
      // Every restart leaves streams behind on old source ports; they must not use up the allowance for good.
      const oldest = idlest(exporter.streams.values()) as Stream;
      if (now - oldest.lastSeen < STALE_MS) return 'template-limit';
      this.#evict(oldest, 'stream-limit');
    }
    const bytes = definitionBytes(template) + this.#layouts.addedBy(template);
    if (!this.#makeRoom(stream.origin, bytes, now)) return 'template-memory';
    this.#store(stream, template, { changedAt: earlier ? now : undefined, withdrawn: false });
    return undefined;
  }

  /**
   * For a set whose wait is over: its stream's own template, doubtful as that is, or else the layout that the exporter's
   * other ports all give this id in this domain, and already gave at `receivedAt`.
   */
  fallback(origin: Origin, header: Header, id: number, receivedAt: number): Outcome | undefined {
    const borrower = this.find(origin, header);
    const own = borrower?.templates.get(id);
    if (own && !own.withdrawn && (own.changedAt ?? -1) < receivedAt)
      return { records: own.records, borrowed: false, stale: true };
    let agreed: Records | undefined;
    let stale = true;
    for (const stream of this.#exporters.get(origin.address)?.streams.values() ?? []) {
      const definition = stream.templates.get(id);
      if (!definition || stream.domain !== header.domain || stream.version !== header.version) continue;
      if (definition.withdrawn || (definition.changedAt ?? -1) >= receivedAt) return undefined;
      agreed ??= definition.records;
      if (!sameLayout(agreed.template, definition.records.template)) return undefined;
      if (!definition.stale && !restartedAs(stream, borrower)) stale = false;
    }
    return agreed && { records: agreed, borrowed: true, stale };
  }

  remove(stream: Stream): void {
    for (const id of stream.templates.keys()) this.#undefine(stream, id);
    const exporter = this.#exporterOf(stream);
    exporter.streams.delete(streamKey(stream.origin, stream));
    this.#charge(exporter, -1);
    this.#eviction.forget();
    if (exporter.streams.size === 0) this.#exporters.delete(stream.origin.address);
  }

  /**
   * Those that have been idle too long, for the caller to end and remove. They are judged as of an hour ago, so that
   * after a step of the clock or a long stop, the living have that hour to be heard.
   */
  expired(now: number): Stream[] {
    const then = this.#sweptAt ?? now;
    const due = now - then >= SWEEP_MS;
    this.#sweptAt = due ? now : Math.min(then, now);
    return due ? [...this.#exporters.values()].flatMap((exporter) => expired(exporter, then)) : [];
  }

  *[Symbol.iterator](): Generator<Stream> {
    for (const exporter of this.#exporters.values()) yield* exporter.streams.values();
  }

  snapshot(): StreamState[] {
    return Array.from(this, (stream) => ({
      ...stream,
      sequence: structuredClone(stream.sequence),
      templates: Array.from(stream.templates.values(), ({ records, ...rest }) => ({
        ...rest,
        template: records.template,
      })),
    }));
  }

  restore(states: readonly StreamState[]): void {
    for (const state of states) {
      const stream = this.#insert({ ...state, sequence: structuredClone(state.sequence), templates: new Map() });
      for (const { template, ...rest } of state.templates) this.#store(stream, template, rest);
    }
  }

  #exporterOf(stream: Stream): Exporter {
    let exporter = this.#exporters.get(stream.origin.address);
    if (!exporter) {
      exporter = { streams: new Map(), templates: 0, fields: 0, bytes: 0, lastSeen: 0, recordsSince: undefined };
      this.#exporters.set(stream.origin.address, exporter);
    }
    return exporter;
  }

  #insert(stream: Stream): Stream {
    const exporter = this.#exporterOf(stream);
    const { lastSeen, recordsSince } = stream;
    exporter.streams.set(streamKey(stream.origin, stream), stream);
    exporter.lastSeen = Math.max(exporter.lastSeen, lastSeen);
    if (recordsSince !== undefined) exporter.recordsSince = Math.min(exporter.recordsSince ?? Infinity, recordsSince);
    this.#charge(exporter, 1);
    return stream;
  }

  #store(stream: Stream, template: Template, { changedAt, withdrawn, stale }: Omit<Definition, 'records'>): void {
    const records = new Records(this.#layouts.share(template));
    // Not spread: each such object would get a hidden class of its own, and every data set reads one.
    stream.templates.set(template.id, { records, changedAt, withdrawn, stale });
    this.#charge(this.#exporterOf(stream), 1, template);
  }

  #undefine(stream: Stream, id: number): void {
    const template = stream.templates.get(id)?.records.template;
    if (!template) return;
    stream.templates.delete(id);
    this.#layouts.release(template);
    this.#charge(this.#exporterOf(stream), -1, template);
  }

  /** For one template more or less, or without that, one stream. */
  #charge(exporter: Exporter, sign: 1 | -1, template?: Template): void {
    const bytes = sign * (template ? definitionBytes(template) : STREAM_BYTES);
    this.#bytes += bytes;
    exporter.bytes += bytes;
    if (template) {
      exporter.bytes += sign * layoutBytes(template);
      exporter.templates += sign;
      exporter.fields += sign * template.fields.length;
    } else this.#count += sign;
  }

  #makeRoom({ address }: Origin, bytes: number, now: number): boolean {
    while (this.usage.bytes + bytes > this.#limits.templateBytes) {
      const stream = this.#eviction.choose(this.#exporters.get(address), bytes, now);
      if (!stream) return false;
      this.#evict(stream, 'template-memory');
    }
    return true;
  }

  #evict(stream: Stream, reason: DiscardReason): void {
    this.#onEvict(stream, reason);
    this.remove(stream);
  }

  #evictStaleExporter(now: number): boolean {
    const second = Math.floor(now / 1000);
    if (second === this.#crowdedAt) return false;
    for (const { streams, lastSeen, recordsSince } of this.#exporters.values()) {
      if (now - lastSeen < (recordsSince === undefined ? ESTABLISHED_MS : STALE_MS)) continue;
      for (const stream of [...streams.values()]) this.#evict(stream, 'exporter-limit');
      return true;
    }
    this.#crowdedAt = second;
    return false;
  }
}

function definitionBytes({ fields }: Template): number {
  return DEFINITION_BYTES + CURSOR_FIELD_BYTES * fields.length;
}

/** Whether `later` began with a lower number than `earlier` had reached, which has not been heard since. */
function restartedAs({ lastSeen, sequence: { head } }: Stream, later: Stream | undefined): boolean {
  const first = later?.sequence.first;
  return head !== undefined && first !== undefined && lastSeen < first.receivedAt && first.sequence < head.sequence;
}
