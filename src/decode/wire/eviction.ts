import { HOUR_MS } from '../../values/time/units.ts';
import type { Stream } from './streams.ts';

/** A stream silent for this long gives its place to a new one when there is no room. */
export const STALE_MS = 24 * HOUR_MS;
/** Until then a silence may still end with the next number, which proves that nothing was lost in it. */
const QUIET_MS = 35 * STALE_MS;
/** An exporter that has sent records for this long is established. */
export const ESTABLISHED_MS = 600_000;
/** By standing: the share of the memory that is safe from exporters of a lower one. */
const SAFE_SHARES = [0, 1 / 64, 1 / 4];

/** One address's streams, and what they hold. */
export interface Exporter {
  readonly streams: Map<number, Stream>;
  templates: number;
  fields: number;
  /** As if it shared no layout. */
  bytes: number;
  lastSeen: number;
  /** When it first sent records that it had a template for. */
  recordsSince: number | undefined;
}

/** 0 if it has sent no record, 2 if it is established, and 1 in between. */
export function standingOf({ recordsSince, lastSeen }: Exporter): number {
  if (recordsSince === undefined) return 0;
  return lastSeen - recordsSince >= ESTABLISHED_MS ? 2 : 1;
}

/** Chooses whose stream goes when all exporters together have used up the memory for templates. */
export class Eviction {
  readonly #exporters: ReadonlyMap<string, Exporter>;
  readonly #limit: number;
  /** A flood asks thousands of times a second, so what was found holds for a second, or until a stream goes. */
  #found:
    | { readonly second: number; readonly stale: Stream | undefined; largest: (Exporter | undefined)[] }
    | undefined;

  constructor(exporters: ReadonlyMap<string, Exporter>, limit: number) {
    this.#exporters = exporters;
    this.#limit = limit;
  }

  forget(): void {
    this.#found = undefined;
  }

  /** Undefined if the asker, which is undefined if it is new, has no better right to `bytes` than those who hold them. */
  choose(asker: Exporter | undefined, bytes: number, now: number): Stream | undefined {
    const second = Math.floor(now / 1000);
    if (this.#found?.second !== second) this.#found = { second, ...this.#survey(now) };
    const { stale, largest } = this.#found;
    if (stale && now - stale.lastSeen >= STALE_MS) return stale;
    if (stale) {
      this.forget();
      return this.choose(asker, bytes, now);
    }
    const own = asker ? standingOf(asker) : 0;
    for (const [standing, holder] of largest.entries()) {
      if (!holder || holder === asker) continue;
      const larger = holder.bytes > (asker?.bytes ?? 0) + bytes;
      const greedy = holder.bytes > this.#limit * (SAFE_SHARES[standing] as number);
      if (standing >= own && !(larger && (greedy || (standing === own && own < 2)))) continue;
      const streams = [...holder.streams.values()];
      // An established exporter loses nothing that it reads records with.
      const spare = streams.filter((stream) => stream.recordsSince === undefined);
      const stream = idlest(spare.length > 0 || standing === 2 ? spare : streams);
      if (stream) return stream;
      largest[standing] = undefined;
    }
    return undefined;
  }

  #survey(now: number): { stale: Stream | undefined; largest: (Exporter | undefined)[] } {
    const largest: (Exporter | undefined)[] = [];
    for (const exporter of this.#exporters.values()) {
      for (const stream of exporter.streams.values()) {
        if (now - stream.lastSeen >= STALE_MS && !isConnected(stream)) return { stale: stream, largest };
      }
      const standing = standingOf(exporter);
      if (exporter.bytes > (largest[standing]?.bytes ?? 0)) largest[standing] = exporter;
    }
    return { stale: undefined, largest };
  }
}

export function idlest(streams: Iterable<Stream>): Stream | undefined {
  let found: Stream | undefined;
  for (const stream of streams) if (!found || stream.lastSeen < found.lastSeen) found = stream;
  return found;
}

/** Those of an exporter's streams that are not worth keeping at `now`, even with memory to spare. */
export function expired({ streams, recordsSince }: Exporter, now: number): Stream[] {
  const latestStart = new Map<number, number>();
  for (const { domain, sequence } of streams.values()) {
    latestStart.set(domain, Math.max(latestStart.get(domain) ?? 0, sequence.first?.receivedAt ?? 0));
  }
  return [...streams.values()].filter((stream) => {
    const replaced = (latestStart.get(stream.domain) ?? 0) > stream.lastSeen;
    return (
      !isConnected(stream) && now - stream.lastSeen >= (replaced || recordsSince === undefined ? STALE_MS : QUIET_MS)
    );
  });
}

/** Its templates are never sent again, and end with the connection (RFC 7011 8.1). */
function isConnected({ origin }: Stream): boolean {
  return origin.transport === 'tcp';
}
