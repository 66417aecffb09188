import { MAX_BUFFERING_MS } from './clock.ts';

/** What was seen in one window counts until the next has ended, so that one old record does not count for ever. */
const WINDOW_MS = 300_000;

/** How long a stream's records were seen to stay in the exporter: in this window, then in the one before. Plain data. */
export interface Lag {
  /** Undefined until a record has come. */
  since: number | undefined;
  /** Behind the records of earlier messages. One more than that, so that equal times count. */
  records: [number, number];
  /** Behind export times. */
  exports: [number, number];
}

export function newLag(): Lag {
  return { since: undefined, records: [0, 0], exports: [0, 0] };
}

/** A record stamped at `earliest` came after a record of `latest`, and no sooner than a header of `exported`. */
export function seeLag(lag: Lag, earliest: number, latest: number, exported: number, now: number): void {
  lag.since ??= now;
  if (Math.abs(now - lag.since) >= WINDOW_MS) {
    [lag.since, lag.records, lag.exports] = [now, [0, lag.records[0]], [0, lag.exports[0]]];
  }
  lag.records[0] = Math.max(lag.records[0], latest - earliest + 1);
  lag.exports[0] = Math.max(lag.exports[0], lag.records[0], exported - earliest);
}

export function recordLag({ records }: Lag): number {
  return Math.min(Math.max(...records), MAX_BUFFERING_MS);
}

/** An exporter that holds records back at all may do so for longer than was seen. 1 ms is only equal times. */
export function exportLag({ since, exports }: Lag): number {
  const seen = Math.max(...exports);
  return since === undefined || seen > 1 ? Math.max(seen, MAX_BUFFERING_MS) : seen;
}
