import { CLOSING_ACTIONS, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import { inBatches } from '../../values/batches.ts';
import { DAY_MS, MINUTE_MS, WEEK_MS } from '../../values/time/units.ts';
import { ExporterLog } from '../coverage/exporter-log.ts';
import { servingExporters } from '../coverage/serving.ts';
import type { Subject } from '../lookup/history.ts';
import { neverLogs } from '../lookup/logging.ts';
import { START_SLACK_MS } from '../lookup/pair.ts';
import { HORIZON_MS, habitsOf } from '../lookup/reach.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, is, lacks, none } from '../search/filter.ts';
import { instant, spanOf, widened } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Order, Period } from '../search/store.ts';
import type { Target } from '../search/target.ts';

export const OPENING = among('action', OPENING_ACTIONS);
const CLOSING = among('action', CLOSING_ACTIONS);
const NO_START = all(CLOSING, lacks('start'));
/** Blocks and bindings of a whole address are few, and last for months. */
const LASTING = any(
  among('action', ['port-block-allocated', 'port-block-released']),
  all(among('action', ['binding-created', 'binding-deleted']), lacks('port')),
);

/** The least that a NAT keeps an idle TCP session (RFC 5382 REQ-5). */
export const IDLE_MS = 124 * MINUTE_MS;
/** Past the depth that must be read on a side of the period, reading goes on until it has this many records. */
const SPARE_RECORDS = 10_000;
const FIRST_PAGE = 1000;
const CLAUSES = 100;

export interface Reading {
  readonly target: Target;
  readonly subject: Subject;
  readonly period: Period;
  /** How long before the period a session may have begun, on a NAT that logs no deletes. */
  readonly openForMs: number;
  /** Told of each page. `done` is the share of the period that has been read. */
  read?(page: readonly LogRecord[], done: number): unknown;
}

/** Reads the records of every session that can overlap a period, in no order, and some others. */
export class SessionReader {
  /** Outside it, only the records that a delete's start points to were read. */
  readonly span = { from: -Infinity, to: Infinity };
  readonly #store: CachedStore;
  readonly #reading: Reading;
  readonly #keep: (record: LogRecord) => void;
  /** When each subscriber was seen. */
  readonly #seen = new Map<string, Period>();
  #done = 0;

  constructor(store: CachedStore, reading: Reading, keep: (record: LogRecord) => void) {
    [this.#store, this.#reading, this.#keep] = [store, reading, keep];
  }

  async run(): Promise<void> {
    const { subject, period, target } = this.#reading;
    const leased = [...new Set(subject.account?.leases.map(({ network }) => network))];
    // A block may be older than the lease under which it was used.
    const lasting = all(LASTING, any(subject.filter, all(among('subscriberIp', leased), is('vrf', target.vrf))));
    const brief = all(none(LASTING), subject.filter);
    const own = leased.length > 0 ? any(lasting, brief) : subject.filter;
    const blocks = leased.length > 0 ? lasting : all(LASTING, subject.filter);

    await this.#outwards(blocks, 'desc', HORIZON_MS);
    await this.#outwards(brief, 'desc', await this.#depthBefore());
    const spanning = all(CLOSING, atLeast('time', period.to + 1), atMost('start', period.to));
    for (const times of [during(period), spanning]) {
      for await (const page of this.#scan(all(own, times), 'asc').pages()) {
        const reached = (page.at(-1)?.time ?? period.to) - period.from + 1;
        this.#done = Math.min(1, reached / (Math.min(period.to, Date.now()) - period.from + 1));
        await this.#take(page);
        await this.#readCreatesOf(page);
      }
    }

    // A delete with no start can be told from a later session's only by reading all in between.
    const after = during({ from: period.to + 1, to: Infinity });
    const strays = await this.#mayHaveStrays();
    for (const [filter, depth] of [[blocks, HORIZON_MS] as const, [brief, WEEK_MS] as const]) {
      if (strays || (await this.#store.holds('translation', filter, NO_START, after)))
        await this.#outwards(filter, 'asc', depth);
    }
    if (strays) await this.#readStrays(own);
  }

  /** A delete that gives its start is found by it, so then only sessions that are still open need reading back for. */
  async #depthBefore(): Promise<number> {
    const { subject, period, openForMs } = this.#reading;
    const exporters = await servingExporters(this.#store, subject.filter, period, []);
    const depths = exporters.map(async (exporter) => {
      const totals = await new ExporterLog(this.#store, exporter, instant(period.from)).totals();
      if (neverLogs('deletes', totals)) return Math.min(openForMs, DAY_MS);
      if (totals.longestSessionMs === undefined) return WEEK_MS;
      return totals.end > period.to + 2 * DAY_MS ? IDLE_MS : Math.min(WEEK_MS, habitsOf(totals, []).reachMs);
    });
    return Math.max(IDLE_MS, ...(await Promise.all(depths)));
  }

  async #outwards(filter: Filter, order: Order, depth: number): Promise<void> {
    const { period } = this.#reading;
    const scan = this.#scan(filter, order, order === 'asc' ? period.to : period.from);
    while (!scan.done && (scan.depth < depth || scan.count < SPARE_RECORDS)) {
      await this.#take(await scan.next(undefined, scan.count < SPARE_RECORDS ? Infinity : depth));
    }
    if (scan.done) return;
    if (order === 'asc') this.span.to = Math.min(this.span.to, scan.reached);
    else this.span.from = Math.max(this.span.from, scan.reached);
  }

  async #readCreatesOf(page: readonly LogRecord[]): Promise<void> {
    const early = page.filter(({ start = Infinity }) => start - START_SLACK_MS < this.span.from);
    for (const some of inBatches(early, CLAUSES)) {
      const creates = some.map(({ subscriberIp, insidePort, start = 0 }) =>
        all(
          is('subscriberIp', subscriberIp),
          is('insidePort', insidePort),
          during(widened(instant(start), START_SLACK_MS)),
        ),
      );
      await this.#readAll(all(OPENING, atMost('time', this.span.from - 1), any(...creates)));
    }
  }

  /** Whether a delete can fail the filter that its create passes: it lacks the public address, or outlasts the lease. */
  async #mayHaveStrays(): Promise<boolean> {
    const { target, subject, period } = this.#reading;
    const around = during({ from: period.from - WEEK_MS, to: period.to + HORIZON_MS });
    if (target.public !== undefined) return this.#store.holds('translation', CLOSING, lacks('publicIp'), around);
    return subject.account !== undefined && this.#store.holds('translation', NO_START, around);
  }

  /** The subscribers' other creates come too, or their deletes would be taken for those that are wanted. */
  async #readStrays(own: Filter): Promise<void> {
    const last = Math.min(this.span.to, this.#reading.period.to + HORIZON_MS);
    for (const some of inBatches([...this.#seen], CLAUSES)) {
      const theirs = some.map(([ip, { from, to }]) =>
        all(is('subscriberIp', ip), between('time', from, Math.min(last, to + HORIZON_MS))),
      );
      await this.#readAll(all(none(own), any(...theirs)));
    }
  }

  async #readAll(filter: Filter): Promise<void> {
    for await (const page of this.#scan(filter, 'asc').pages()) await this.#take(page);
  }

  async #take(page: readonly LogRecord[]): Promise<void> {
    for (const record of page) {
      const { subscriberIp: ip, time } = record;
      if (ip !== undefined) this.#seen.set(ip, spanOf([this.#seen.get(ip) ?? instant(time), instant(time)]));
      this.#keep(record);
    }
    await this.#reading.read?.(page, this.#done);
  }

  #scan(filter: Filter, order: Order, origin?: number): Scan {
    return new Scan(this.#store, { streams: ['translation'], filter }, order, FIRST_PAGE, origin);
  }
}
