import type { Coverage } from '../../ecs/coverage.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';

/** Forgetting a stream only makes fewer of its periods routine. */
const MOST_STREAMS = 50_000;

interface Seen {
  readonly since: number;
  readonly hour: number;
  /** The greatest of each figure on that day. */
  readonly peaks: readonly number[];
}

/** Marks the periods that a summary of the whole log can pass over, which on a busy stream are 99 in 100. */
export class RoutinePeriods {
  readonly #streams = new Map<string, Seen>();

  /** Routine are all but those of a stream's first hour, the first of each later one, and those that set a peak for the day. */
  mark(period: Coverage): Coverage {
    const { exporter, start, records, created, deleted, lastRecord, longestSessionMs, skewMs } = period;
    const key = `${exporter.address} ${exporter.port} ${exporter.domain}`;
    const seen = this.#streams.get(key);
    const kinds = [records, created, deleted, lastRecord].map((each) => (each ? 1 : 0));
    const figures = [...kinds, longestSessionMs ?? -1, skewMs ?? -Infinity, -(skewMs ?? Infinity)];
    const hour = start - (start % HOUR_MS);
    const before = seen && Math.floor(seen.hour / DAY_MS) === Math.floor(hour / DAY_MS) ? seen.peaks : figures;
    const peaks = figures.map((figure, at) => Math.max(figure, before[at] as number));
    if (this.#streams.size === MOST_STREAMS) this.#streams.clear();
    this.#streams.set(key, { since: seen?.since ?? start, hour, peaks });
    const usual = seen?.hour === hour && start > seen.since + HOUR_MS && peaks.every((peak, at) => peak === before[at]);
    return usual ? { ...period, routine: true } : period;
  }
}
