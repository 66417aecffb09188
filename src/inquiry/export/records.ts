import { inBatches } from '../../values/batches.ts';
import { WEEK_MS } from '../../values/time/units.ts';
import { natCompleteness } from '../facts/nat-log.ts';
import { BLOCKS, everyProfile } from '../facts/profile.ts';
import { exportDepth, IDLE_MS, seenReach } from '../facts/reach.ts';
import type { Scope } from '../history/scope.ts';
import { CLOSING, OPENING, START_SLACK_MS } from '../holdings/pairing.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, is, lacks, none } from '../reader/filter.ts';
import { instant, widened } from '../reader/period.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';

const NO_START = all(CLOSING, lacks('start'));
/** Blocks and bindings of a whole address are few, and last for months. */
const LASTING = any(BLOCKS, all(among('action', ['binding-created', 'binding-deleted']), lacks('port')));

/** Past the depth that must be read on a side of the period, reading goes on until it has this many records. */
const SPARE_RECORDS = 10_000;
const FIRST_PAGE = 1000;
const CLAUSES = 100;

export interface Reading {
  /** How long before the period a session may have begun, on a NAT that logs no deletes. */
  readonly openForMs: number;
  /** Of an account, also the sessions that may as well be another's. */
  readonly withContested: boolean;
  /** Told of each page. `done` is the share of the period that has been read. */
  read?(page: readonly LogRecord[], done: number): unknown;
}

/** Reads the records of every session that can overlap a period, in no order, and some others. */
export class SessionRecords {
  /** Outside it, only blocks and the records that a delete's start points to were read. */
  readonly span = { from: -Infinity, to: Infinity };
  readonly #scope: Scope;
  readonly #reading: Reading;
  readonly #keep: (record: LogRecord) => void;
  /** When each subscriber was first seen. */
  readonly #seen = new Map<string, number>();
  #done = 0;

  constructor(scope: Scope, reading: Reading, keep: (record: LogRecord) => void) {
    [this.#scope, this.#reading, this.#keep] = [scope, reading, keep];
  }

  async run(): Promise<void> {
    const { reader, filter: theirs, account, period, target } = this.#scope;
    const blocks = all(LASTING, account ? any(theirs, all(account.addresses, is('vrf', target.vrf))) : theirs);
    const brief = all(none(LASTING), theirs);
    const own = account ? any(blocks, brief) : theirs;

    await this.#outwards(blocks, 'desc', Infinity);
    await this.#outwards(brief, 'desc', await this.#depthBefore());
    const spanning = all(CLOSING, atLeast('time', period.to + 1), atMost('start', period.to));
    for (const times of [during(period), spanning]) {
      for await (const page of reader.pages('translation', all(own, times))) {
        const reached = (page.at(-1)?.time ?? period.to) - period.from + 1;
        this.#done = Math.min(1, reached / (Math.min(period.to, Date.now()) - period.from + 1));
        await this.#take(page);
        await this.#readCreatesOf(page);
      }
    }

    // A delete with no start can be told from a later session's only by reading all in between.
    const after = during({ from: period.to + 1, to: Infinity });
    const strays = await this.#mayHaveStrays();
    for (const [filter, depth] of [[blocks, Infinity] as const, [brief, WEEK_MS] as const]) {
      if (strays || (await reader.has('translation', filter, NO_START, after)))
        await this.#outwards(filter, 'asc', depth);
    }
    if (strays) await this.#readStrays(own);
  }

  async #depthBefore(): Promise<number> {
    const { reader, nat, period } = this.#scope;
    const profiles = (await everyProfile(reader, nat, period.from, new Set())).filter(
      ({ kind }) => kind !== 'port-block',
    );
    const depths = profiles.map(async (profile) => {
      const later = { ...period, to: period.to + seenReach(profile) };
      const { holes } = await natCompleteness(reader, nat, later, period);
      return exportDepth(profile, holes, period, this.#reading.openForMs);
    });
    return Math.max(IDLE_MS, ...(await Promise.all(depths)));
  }

  async #outwards(filter: Filter, order: Order, depth: number): Promise<void> {
    const { reader, period } = this.#scope;
    const origin = order === 'asc' ? period.to : period.from;
    const scan = new Scan(reader, { streams: ['translation'], filter }, order, FIRST_PAGE, origin);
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
    const { reader, target, account, period } = this.#scope;
    const since = atLeast('time', period.from - WEEK_MS);
    if (target.public !== undefined) return reader.has('translation', CLOSING, lacks('publicIp'), since);
    return account !== undefined && reader.has('translation', NO_START, since);
  }

  /** The subscribers' other creates come too, or their deletes would be taken for those that are wanted. */
  async #readStrays(own: Filter): Promise<void> {
    for (const some of inBatches([...this.#seen], CLAUSES)) {
      const theirs = some.map(([ip, from]) => all(is('subscriberIp', ip), between('time', from, this.span.to)));
      await this.#readAll(all(none(own), any(...theirs)));
    }
  }

  async #readAll(filter: Filter): Promise<void> {
    for await (const page of this.#scope.reader.pages('translation', filter)) await this.#take(page);
  }

  async #take(page: readonly LogRecord[]): Promise<void> {
    await this.#scope.reader.vouch(page);
    for (const record of page) {
      const { subscriberIp: ip, time } = record;
      if (ip !== undefined) this.#seen.set(ip, Math.min(this.#seen.get(ip) ?? time, time));
      this.#keep(record);
    }
    await this.#reading.read?.(page, this.#done);
  }
}
