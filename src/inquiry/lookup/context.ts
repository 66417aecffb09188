import { ExporterLog } from '../coverage/exporter-log.ts';
import { type Hole, holesIn } from '../coverage/hole.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { overlap, spanOf } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Holding } from './holdings.ts';
import { logs, neverLogs, type Setting } from './logging.ts';
import { kindOf } from './pair.ts';
import { type Question, windowOf } from './question.ts';
import { type Habits, habitsOf } from './reach.ts';

/** One question, the holdings around it, and what is known of the logs that they come from. */
export class Context {
  readonly store: CachedStore;
  readonly question: Question;
  readonly window: Period;
  readonly holdings: readonly Holding[];
  /** Those that serve the address. */
  readonly exporters: readonly ExporterAddress[];
  /** The time asked about has records and no coverage. */
  unproven = false;
  readonly #habits = new Map<ExporterAddress, Promise<Habits>>();

  constructor(
    store: CachedStore,
    question: Question,
    holdings: readonly Holding[],
    exporters: readonly ExporterAddress[],
  ) {
    this.store = store;
    this.question = question;
    this.window = windowOf(question);
    this.holdings = holdings;
    this.exporters = exporters;
  }

  habits(exporter: ExporterAddress): Promise<Habits> {
    const habits =
      this.#habits.get(exporter) ??
      this.#log(exporter)
        .totals()
        .then((totals) => habitsOf(totals, this.holdings));
    this.#habits.set(exporter, habits);
    return habits;
  }

  /** Whether the record that the holding lacks is of a kind that was being logged. */
  lacksLoggedRecord({ record, closing }: Holding): Promise<boolean> {
    const { exporter, direction, time } = record;
    const setting = { exporter, kind: kindOf(record), ip: this.question.ip, direction, time };
    return this.logs(closing ? 'creates' : 'deletes', setting);
  }

  async logs(what: 'creates' | 'deletes', setting: Setting): Promise<boolean> {
    return !neverLogs(what, await this.#log(setting.exporter).totals()) && logs(this.store, what, setting);
  }

  /** Reads once, for all of these finite periods. */
  async holes(exporter: ExporterAddress, periods: readonly Period[]): Promise<(period: Period) => Hole[]> {
    const { holes, unproven } = await this.#log(exporter).during(spanOf([this.window, ...periods]));
    this.unproven ||= unproven.some((period) => overlap(period, this.window));
    return (period) => holesIn(holes, period);
  }

  #log(exporter: ExporterAddress): ExporterLog {
    return new ExporterLog(this.store, exporter, this.window);
  }
}
