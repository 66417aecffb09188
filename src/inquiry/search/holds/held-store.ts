import type { Filter } from '../filter.ts';
import type { LogRecord } from '../record.ts';
import {
  EXPORTERS_AGGREGATION,
  type ExporterBucket,
  exporterOfBucket,
  MAX_RUNS,
  mergedRuns,
  RUNS_AGGREGATION,
  type Run,
  type RunBucket,
  runOfBucket,
} from '../runs.ts';
import { findInAll, type RecordSource } from '../sources.ts';
import type { ExporterAddress, Order, Search, Store, UnreadablePack } from '../store.ts';
import type { HeldCopies, Part } from './copies.ts';
import type { Hold } from './hold.ts';

/** The holds that bear on a question. Each list is a part of the one before. */
export interface Bearing {
  /** They have records around the time. */
  readonly near: readonly Hold[];
  /** The time is in their period. Leases of another time could name someone whom a later record has replaced. */
  readonly current: readonly Hold[];
  /** They are of all that is asked about. Only their coverage and notices count. */
  readonly whole: readonly Hold[];
}

/** The originals, and the copies of those that are gone. */
export class HeldStore implements Store {
  /** The records found that have no original. */
  readonly copies = new WeakSet<LogRecord>();
  readonly #originals: Store;
  readonly #held: HeldCopies;
  readonly #bearing: Bearing;

  constructor(originals: Store, held: HeldCopies, bearing: Bearing) {
    [this.#originals, this.#held, this.#bearing] = [originals, held, bearing];
  }

  async find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const parts = search.streams.flatMap((stream): Part[] => (stream === 'translation' ? [stream, 'pack'] : [stream]));
    const sources = parts.map(
      (part): RecordSource => ({
        find: async () => {
          const found = await this.#held.find(this.#holdsWith(part), part, search.filter, size, order);
          for (const record of found) this.copies.add(record);
          return found;
        },
      }),
    );
    return findInAll([this.#originals, ...sources], search, size, order, (records) => {
      const originals = new Set(records.filter((each) => !this.copies.has(each)).map(({ id }) => id));
      return records.filter((each) => !this.copies.has(each) || !originals.has(each.id));
    });
  }

  #holdsWith(part: Part): readonly Hold[] {
    const { near, current, whole } = this.#bearing;
    if (part === 'pack') return near.filter(({ copied }) => copied?.packed);
    return part === 'collector' ? whole : part === 'account' ? current : near;
  }

  async runs(filter: Filter): Promise<Run[] | undefined> {
    const [live, held] = await Promise.all([
      this.#originals.runs(filter),
      this.#held.buckets<RunBucket>(this.#bearing.whole, filter, RUNS_AGGREGATION),
    ]);
    return live && held.length <= MAX_RUNS ? mergedRuns(live, held.map(runOfBucket)) : undefined;
  }

  async exporters(filter: Filter): Promise<ExporterAddress[]> {
    const [live, held] = await Promise.all([
      this.#originals.exporters(filter),
      this.#held.buckets<ExporterBucket>(this.#bearing.whole, filter, EXPORTERS_AGGREGATION),
    ]);
    return [...new Set([...live, ...held.map(exporterOfBucket)])];
  }

  unreadablePacks(): readonly UnreadablePack[] {
    return this.#originals.unreadablePacks?.() ?? [];
  }

  async hidesLeases(): Promise<boolean> {
    return (await this.#originals.hidesLeases?.()) ?? false;
  }
}
