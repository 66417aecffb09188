import { CLOSING_ACTIONS, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, type Filter, has, is, lacks, none } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Order } from '../search/store.ts';
import { takes } from './handovers.ts';
import { type Holding, holdingsOf, isNear } from './holdings.ts';
import { isClosing } from './pairing.ts';
import { differ, portFilter, portMatchOf, portSetFilter, portSetOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';

export interface FetchedRecords {
  readonly records: Iterable<LogRecord>;
  /** Set where reading stopped at the limit: records before `from`, or after `to`, were left. */
  readonly cut: { from?: number; to?: number };
}

const OPENING = among('action', OPENING_ACTIONS);
const CLOSING = among('action', CLOSING_ACTIONS);
/** Most questions are settled by the few records on either side. */
const FIRST_PAGE = { desc: 8, asc: 4 };
/** Records read on each side where deletes have no start, since only both ends of a long session then reveal it. */
const PAIRING_DEPTH = 1000;
/** The most that is read on one side of the time. What lies at or across it has no limit. */
const LIMIT = { port: 200_000, address: 50_000 };
/** Keeps a query under the engines' limit on clauses. */
const MAX_EXCLUDED_PORT_SETS = 40;

/** Reads outwards from the time asked about, until no further record could change the candidates. */
export function fetchRecords(store: CachedStore, question: Question): Promise<FetchedRecords> {
  return new RecordFetcher(store, question).run();
}

class RecordFetcher {
  readonly #store: CachedStore;
  readonly #question: Question;
  readonly #limit: number;
  readonly #records = new Map<string, LogRecord>();
  readonly #followed = new Set<LogRecord>();
  readonly #cut: FetchedRecords['cut'] = {};
  /** The holdings in the records so far. */
  #known: Holding[] | undefined;
  /** Some deletes have no public address, or no start. */
  #addressless = false;
  #startless = false;

  constructor(store: CachedStore, question: Question) {
    this.#store = store;
    this.#question = question;
    this.#limit = question.port === undefined ? LIMIT.address : LIMIT.port;
  }

  async run(): Promise<FetchedRecords> {
    const { from, to } = windowOf(this.#question);
    const before = atMost('time', from - 1);
    const across = this.#scan('asc', all(atLeast('time', from), any(atMost('time', to), atMost('start', to))), 100);
    const later = this.#scan('asc', atLeast('time', to + 1));
    // On a whole address, sessions would use up the limit before a block of months ago was reached.
    const kinds = this.#question.port === undefined ? [has('port'), lacks('port')] : [undefined];
    const earlier = kinds.map((kind) => this.#scan('desc', all(before, kind)));
    [this.#addressless] = await Promise.all([
      this.#store.holds('translation', CLOSING, lacks('publicIp')),
      ...[across, later, ...earlier].map((scan) => this.#read(scan)),
    ]);
    while (!across.done) await this.#read(across);

    const laterStartless =
      [...this.#records.values()].some((record) => isClosing(record) && record.start === undefined) ||
      (await this.#remains(later, all(CLOSING, lacks('start'))));
    this.#startless = laterStartless || this.#addressless;
    for (const scan of earlier) await this.#readBack(scan);
    await this.#follow();
    if (laterStartless) await this.#readOn(later);
    return { records: this.#records.values(), cut: this.#cut };
  }

  async #readBack(scan: Scan): Promise<void> {
    while (!scan.done) {
      await this.#follow();
      const deep = !this.#startless || scan.count >= PAIRING_DEPTH;
      const settled = deep && this.#question.port !== undefined ? this.#settledPortSets(scan.reached) : [];
      const unsettled =
        settled.length > 0 ? none(...settled.slice(0, MAX_EXCLUDED_PORT_SETS).map(portSetFilter)) : undefined;
      // Only a create reaches forward in time, so a long log of deletes or flows alone need not be read.
      if (scan.count > FIRST_PAGE.desc && !(await this.#remains(scan, all(OPENING, unsettled)))) return;
      if (scan.count >= this.#limit) {
        this.#cut.from = Math.max(this.#cut.from ?? -Infinity, scan.reached);
        return;
      }
      await this.#read(scan, unsettled);
    }
  }

  /** A record of each port set in which any older open holding has ended, or is of someone who is a candidate already. */
  #settledPortSets(reached: number): LogRecord[] {
    const question = this.#question;
    const { from } = windowOf(question);
    const holdings = this.#holdings();
    const candidates = new Set(holdings.filter((each) => isNear(each, question)).map(({ subscriber }) => subscriber));
    const begun = holdings.filter(({ start = -Infinity }) => start >= reached && start < from);
    const settled = [...groupBy(begun, ({ record }) => portSetOf(record)).values()]
      .filter(([{ record }]) => takes(record, record, question))
      .filter(
        ([{ subscriber }, ...rest]) =>
          candidates.has(subscriber) || rest.some((each) => each.subscriber !== subscriber),
      )
      .map(([{ record }]) => record);
    // Such as blocks whose step passes over the port.
    const beside = [...this.#records.values()].filter(
      (record) => record.publicIp === question.ip && !portMatchOf(record, question),
    );
    return [...settled, ...[...groupBy(beside, portSetOf).values()].map(([first]) => first)];
  }

  async #readOn(scan: Scan): Promise<void> {
    while (!scan.done && (scan.count < PAIRING_DEPTH || this.#openCandidates().length > 0)) {
      if (scan.count >= this.#limit) {
        this.#cut.to = scan.reached;
        return;
      }
      await this.#read(scan);
    }
  }

  /** Looks for the deletes of open holdings by the inside address and port, which is all that some deletes have. */
  async #follow(): Promise<void> {
    if (!this.#addressless) return;
    const openings = this.#openCandidates()
      .map(({ record }) => record)
      .filter((record) => !this.#followed.has(record));
    await Promise.all(
      openings.map(async (opening) => {
        this.#followed.add(opening);
        const { subscriberIp, portStart, insidePort, time } = opening;
        const inside = is('portStart', portStart) ?? is('insidePort', insidePort) ?? lacks('insidePort');
        const filter = all(is('subscriberIp', subscriberIp), inside, atLeast('time', time));
        const scan = new Scan(this.#store, { streams: ['translation'], filter }, 'asc', FIRST_PAGE.desc);
        while (!scan.done && !(await this.#read(scan)).some((record) => succeeds(record, opening)));
      }),
    );
  }

  #openCandidates(): Holding[] {
    return this.#holdings().filter((holding) => !holding.closing && isNear(holding, this.#question));
  }

  #holdings(): Holding[] {
    this.#known ??= holdingsOf(this.#records.values(), this.#question);
    return this.#known;
  }

  #scan(order: Order, times: Filter, firstPage = FIRST_PAGE[order]): Scan {
    const filter = all(portFilter(this.#question), times);
    return new Scan(this.#store, { streams: ['translation'], filter, within: this.#question }, order, firstPage);
  }

  async #read(scan: Scan, narrowing?: Filter): Promise<LogRecord[]> {
    const page = await scan.next(narrowing);
    for (const record of page) if (!this.#records.has(record.id)) this.#records.set(record.id, record);
    this.#known = undefined;
    return page;
  }

  async #remains(scan: Scan, narrowing: Filter): Promise<boolean> {
    return !scan.done && (await this.#store.find(scan.rest(narrowing), 1)).length > 0;
  }
}

/** Whether the record is about the same inside port and far end as the create, and later. */
function succeeds(record: LogRecord, opening: LogRecord): boolean {
  const same = (['vrf', 'realm', 'protocol', 'remote', 'exporter'] as const).every(
    (key) => !differ(record[key], opening[key]),
  );
  return same && record.time > opening.time;
}
