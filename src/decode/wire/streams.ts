import type { DiscardReason, Limits } from './discards.ts';
import type { Header, Origin, Version } from './message.ts';
import { Records } from './records.ts';
import { newSequence, type SequenceState } from './sequence.ts';
import { sameLayout, type Template } from './template.ts';
import type { Outcome } from './waiting-sets.ts';

/** An exporter silent for this long gives its place to a new one when there is no room. */
const STALE_MS = 24 * 3_600_000;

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
}

export interface StreamState extends Omit<Stream, 'templates'> {
  readonly templates: readonly (Omit<Definition, 'records'> & { readonly template: Template })[];
}

interface Exporter {
  readonly streams: Map<number, Stream>;
  templates: number;
  fields: number;
}

/** Domain (32 bits), port (16), transport (2) and version (1). Making a string for each message would cost far more. */
export function streamKey(
  { transport, port }: Origin,
  { domain, version }: Pick<Header, 'domain' | 'version'>,
): number {
  const kind = transport === 'udp' ? 0 : transport === 'tcp' ? 1 : 2;
  return domain * 2 ** 19 + ((port << 3) | (kind << 1) | (version & 1));
}

/** Every stream's templates. Limits are per exporter address, so that one exporter never costs another anything. */
export class Streams {
  readonly #exporters = new Map<string, Exporter>();
  readonly #limits: Limits;
  readonly #onEvict: (stream: Stream, reason: DiscardReason) => void;

  constructor(limits: Limits, onEvict: (stream: Stream, reason: DiscardReason) => void) {
    this.#limits = limits;
    this.#onEvict = onEvict;
  }

  find(origin: Origin, header: Header): Stream | undefined {
    return this.#exporters.get(origin.address)?.streams.get(streamKey(origin, header));
  }

  /** Undefined if there is no room for another exporter. */
  add(origin: Origin, header: Header, now: number): Stream | undefined {
    const exporter = this.#exporters.get(origin.address);
    if (!exporter && this.#exporters.size >= this.#limits.exporters && !this.#evictStaleExporter(now)) return undefined;
    if (exporter && exporter.streams.size >= this.#limits.streamsPerExporter) {
      this.#evict(idlest(exporter), 'stream-limit');
    }
    const { domain, version } = header;
    return this.#insert({ origin, domain, version, templates: new Map(), sequence: newSequence(), lastSeen: now });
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
      const oldest = idlest(exporter);
      if (now - oldest.lastSeen < STALE_MS) return 'template-limit';
      this.#evict(oldest, 'stream-limit');
    }
    this.#store(stream, { records: new Records(template), changedAt: earlier ? now : undefined, withdrawn: false });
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
    const { streams } = this.#exporterOf(stream);
    streams.delete(streamKey(stream.origin, stream));
    if (streams.size === 0) this.#exporters.delete(stream.origin.address);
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
      for (const { template, ...rest } of state.templates) {
        this.#store(stream, { ...rest, records: new Records(template) });
      }
    }
  }

  #exporterOf(stream: Stream): Exporter {
    let exporter = this.#exporters.get(stream.origin.address);
    if (!exporter) {
      exporter = { streams: new Map(), templates: 0, fields: 0 };
      this.#exporters.set(stream.origin.address, exporter);
    }
    return exporter;
  }

  #insert(stream: Stream): Stream {
    this.#exporterOf(stream).streams.set(streamKey(stream.origin, stream), stream);
    return stream;
  }

  #store(stream: Stream, definition: Definition): void {
    const { template } = definition.records;
    const exporter = this.#exporterOf(stream);
    stream.templates.set(template.id, definition);
    exporter.templates++;
    exporter.fields += template.fields.length;
  }

  #undefine(stream: Stream, id: number): void {
    const definition = stream.templates.get(id);
    if (!definition) return;
    const exporter = this.#exporterOf(stream);
    stream.templates.delete(id);
    exporter.templates--;
    exporter.fields -= definition.records.template.fields.length;
  }

  #evict(stream: Stream, reason: DiscardReason): void {
    this.#onEvict(stream, reason);
    this.remove(stream);
  }

  #evictStaleExporter(now: number): boolean {
    for (const exporter of this.#exporters.values()) {
      const streams = [...exporter.streams.values()];
      if (streams.some((stream) => now - stream.lastSeen < STALE_MS)) continue;
      for (const stream of streams) this.#evict(stream, 'exporter-limit');
      return true;
    }
    return false;
  }
}

function idlest(exporter: Exporter): Stream {
  return [...exporter.streams.values()].reduce((a, b) => (b.lastSeen < a.lastSeen ? b : a));
}

/** Whether `later` began with a lower number than `earlier` had reached, which has not been heard since. */
function restartedAs({ lastSeen, sequence: { head } }: Stream, later: Stream | undefined): boolean {
  const first = later?.sequence.first;
  return head !== undefined && first !== undefined && lastSeen < first.receivedAt && first.sequence < head.sequence;
}
