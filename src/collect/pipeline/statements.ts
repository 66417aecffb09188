import type { Dialect } from '../../decode/nat/profile.ts';
import { STORED_SETTINGS, type Statement, type StoredSetting, type Subject } from '../../ecs/statement.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { type Exporter, type Exporters, storedSettingsOf } from './exporters.ts';

/** Twice what the decoder holds, so that the half which goes in a flood has no exporter that is sending. */
const MAX_EXPORTERS = 8192;
/** Two devices behind one address could otherwise change its dialect with every record. */
const DIALECTS_A_DAY = 4;

/** What has been said of one exporter. Plain data, so that a checkpoint can hold it. */
export interface Stated {
  readonly address: string;
  heardAt: number;
  settings: Partial<Record<StoredSetting, string | undefined>>;
  /** When each was last shown, by the exporter's clock. */
  shown_sharing?: number;
  shown_flows?: number;
  dialect?: { readonly value: Dialect | undefined; readonly time: number; readonly changes: number };
}

interface Entry {
  readonly stated: Stated;
  /** The settings last compared. A reload makes a new object. */
  exporter?: Exporter;
  /** When this process last gave all of them. */
  repeatedAt?: number;
  statedAt?: number;
}

/** Decides when a statement is due. Each is repeated daily, so that it never expires before the log. */
export class Statements {
  readonly #entries = new Map<string, Entry>();
  readonly #exporters: Exporters;
  readonly #emit: (statement: Statement) => void;

  constructor(exporters: Exporters, emit: (statement: Statement) => void) {
    this.#exporters = exporters;
    this.#emit = emit;
  }

  /** A real message of the exporter has been read. */
  heard(address: string): void {
    const now = Date.now();
    const entry = this.#entryOf(address);
    const due = isDue(entry.repeatedAt, now);
    entry.stated.heardAt = now;
    if (due) entry.repeatedAt = now;
    this.#compare(entry, due);
  }

  /** States what has been changed, by a reload or between two runs, for silent exporters too. */
  review(): void {
    for (const entry of this.#entries.values()) this.#compare(entry, false);
  }

  /** Returns whether it was due. */
  show(exporter: Exporter, subject: 'shown_sharing' | 'shown_flows', time: number, value: () => string): boolean {
    const { stated } = this.#entryOf(exporter.address);
    if (!isDue(stated[subject], time)) return false;
    stated[subject] = time;
    this.#state(exporter, subject, value(), time);
    return true;
  }

  /** Undefined, for a tie that stays open, withdraws a dialect: readers would take that record by it. */
  showDialect(exporter: Exporter, value: Dialect | undefined, at: number): void {
    const { stated } = this.#entryOf(exporter.address);
    const last = stated.dialect;
    const changes = last && !isDue(last.time, at) ? last.changes : 0;
    const changed = value !== last?.value;
    if (value === undefined ? !changed : changes >= (changed ? DIALECTS_A_DAY : 1)) return;
    // The latest holds, and streams overtake each other.
    const time = last && changed ? Math.max(at, last.time + 1) : at;
    stated.dialect = { value, time, changes: changes + (value ? 1 : 0) };
    this.#state(exporter, 'shown_dialect', value, time);
  }

  snapshot(): Stated[] {
    return Array.from(this.#entries.values(), ({ stated }) => ({ ...stated }));
  }

  restore(saved: readonly Stated[]): void {
    for (const stated of saved) this.#entries.set(stated.address, { stated: { ...stated } });
  }

  #compare(entry: Entry, repeat: boolean): void {
    const { stated } = entry;
    const exporter = this.#exporters.get(stated.address);
    if (exporter === entry.exporter && !repeat) return;
    const settings = storedSettingsOf(exporter);
    // The latest holds, so two must not have the same time.
    const time = Math.max(Date.now(), (entry.statedAt ?? 0) + 1);
    for (const subject of STORED_SETTINGS) {
      const value = settings[subject];
      if (value === stated.settings[subject] && !(repeat && value !== undefined)) continue;
      entry.statedAt = time;
      this.#state(exporter, subject, value, time);
    }
    [entry.exporter, stated.settings] = [exporter, settings];
  }

  #state({ address, name }: Exporter, subject: Subject, value: string | undefined, time: number): void {
    this.#emit({ exporter: { address, name }, subject, value, time });
  }

  #entryOf(address: string): Entry {
    const known = this.#entries.get(address);
    if (known) return known;
    if (this.#entries.size >= MAX_EXPORTERS) {
      const byAge = Array.from(this.#entries.values(), ({ stated }) => stated).sort((a, b) => a.heardAt - b.heardAt);
      for (const stated of byAge.slice(0, MAX_EXPORTERS / 2)) this.#entries.delete(stated.address);
    }
    const entry = { stated: { address, heardAt: Date.now(), settings: {} } };
    this.#entries.set(address, entry);
    return entry;
  }
}

function isDue(last: number | undefined, time: number): boolean {
  return last === undefined || Math.abs(time - last) >= DAY_MS;
}
