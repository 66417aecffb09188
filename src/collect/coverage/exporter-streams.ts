import type { Arrival } from '../../decode/wire/handler.ts';
import { streamKey } from '../../decode/wire/streams.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { MAX_BUFFERING_MS } from './clock.ts';
import type { SkewReport } from './skew-reports.ts';
import type { StreamCoverageState } from './state.ts';
import type { StreamCoverage } from './stream-coverage.ts';
import { type Newcomer, type Takeover, type Trail, takeoverOf, waitFor } from './succession.ts';

/** How many closed connections are remembered, and for how long. */
const MAX_CLOSED = 256;
const CLOSED_MS = DAY_MS;
/** With more streams than this, a new one is not compared with the others: a flood of ports must stay cheap. */
const MAX_COMPARED = 1024;

export interface Entry {
  readonly coverage: StreamCoverage;
  /** The number that should follow its last message, and what that counts. */
  next: number;
  unit: Trail['unit'];
  /** Until it is known whether it took over from another port. */
  newcomer: Newcomer | undefined;
  /** Another port has taken over from it. */
  succeeded: boolean;
}

type Closed = Trail & { readonly domain: number };

/** Plain data. */
export interface ExporterStreamsState {
  readonly streams: readonly (Omit<Entry, 'coverage'> & { readonly state: StreamCoverageState })[];
  readonly closed: Closed[];
  readonly skew: SkewReport | undefined;
}

/** One exporter's streams, and which of them took over from which. */
export class ExporterStreams {
  readonly streams = new Map<number, Entry>();
  skew: SkewReport | undefined;
  #closed: Closed[] = [];

  static from(saved: ExporterStreamsState, track: (state: StreamCoverageState) => StreamCoverage): ExporterStreams {
    const exporter = new ExporterStreams();
    [exporter.#closed, exporter.skew] = [saved.closed, saved.skew];
    for (const { state, ...rest } of saved.streams)
      exporter.streams.set(keyOf(state), { ...rest, coverage: track(state) });
    return exporter;
  }

  get empty(): boolean {
    return this.streams.size === 0 && this.#closed.length === 0;
  }

  snapshot(): ExporterStreamsState {
    const streams = Array.from(this.streams.values(), ({ coverage, newcomer, ...rest }) => ({
      ...rest,
      newcomer: newcomer && { ...newcomer },
      state: coverage.snapshot(),
    }));
    return { streams, closed: [...this.#closed], skew: this.skew };
  }

  /** `latest` is the time of the latest record in the stream's first message. */
  add(coverage: StreamCoverage, { message: { receivedAt }, header, placement }: Arrival, latest: number): Entry {
    const entry: Entry = { coverage, next: 0, unit: 'records', newcomer: undefined, succeeded: false };
    const others = placement.place === 'first' && this.streams.size < MAX_COMPARED ? this.#others(entry) : [];
    if (others.length > 0) {
      const { sequence, exportTime } = header;
      const clear = Math.max(exportTime + 1000, Math.min(latest, exportTime + MAX_BUFFERING_MS));
      entry.newcomer = { sequence, exportTime, receivedAt, clear, dueAt: receivedAt + waitFor(others) };
      coverage.state.joined = sequence <= 1 && others.some(({ next }) => next > 0);
    }
    this.streams.set(keyOf(coverage.state), entry);
    return entry;
  }

  remove(entry: Entry): void {
    const { state } = entry.coverage;
    this.streams.delete(keyOf(state));
    if (entry.succeeded || state.origin.transport !== 'tcp') return;
    this.#closed = [...this.#closed.slice(1 - MAX_CLOSED), { ...trailOf(entry), closed: true, domain: state.domain }];
  }

  forget(now: number): void {
    while (this.#closed[0] && now - this.#closed[0].lastSeen > CLOSED_MS) this.#closed.shift();
  }

  /** Decides, once, whether a new stream that was last heard at `heardAt` took over from another. */
  takeover(entry: Entry, heardAt: number): Takeover | undefined {
    const { newcomer } = entry;
    const { state } = entry.coverage;
    [entry.newcomer, state.joined] = [undefined, false];
    const takeover = newcomer && takeoverOf(newcomer, this.#others(entry), heardAt, state.bootTime);
    if (!takeover) return undefined;
    const { from } = takeover;
    this.#closed = this.#closed.filter((trail) => trail !== from);
    const earlier = this.streams.get(streamKey(from.origin, state));
    if (earlier && !from.closed) earlier.succeeded = true;
    return takeover;
  }

  /** The other streams of its domain that no port has taken over from. */
  #others(entry: Entry): Trail[] {
    const { domain, version } = entry.coverage.state;
    const open = [...this.streams.values()].filter((other) => {
      const { state } = other.coverage;
      return other !== entry && !other.succeeded && state.domain === domain && state.version === version;
    });
    return [...open.map(trailOf), ...this.#closed.filter((trail) => trail.domain === domain)];
  }
}

function keyOf(state: StreamCoverageState): number {
  return streamKey(state.origin, state);
}

function trailOf({ coverage, next, unit }: Entry): Trail {
  const { origin, lastSeen, longestPause, bootTime } = coverage.state;
  return { origin, lastSeen, longestPause, closed: false, next, unit, reach: coverage.reach ?? lastSeen, bootTime };
}
