import { CLOSING_ACTIONS, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import { ExporterLog } from '../coverage/exporter-log.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, type Filter, has, is, lacks, none } from '../search/filter.ts';
import { DAY_MS } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Order } from '../search/store.ts';
import { HANDOVER_WARNING_MS } from './handover-warning.ts';
import { isExclusive, takes } from './handovers.ts';
import { type Holding, holdingsOf, isNear, type PortRest } from './holdings.ts';
import { isClosing, isOpening } from './pair.ts';
import { differ, isWholeAddress, portFilter, portMatchOf, portSetFilter, portSetOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';
import { HORIZON_MS, longestSession } from './reach.ts';

export interface FetchedRecords {
  readonly records: readonly LogRecord[];
  /** Set where reading stopped at the limit: records before `from`, or after `to`, were left. */
  readonly cut: { from?: number; to?: number };
}

const OPENING = among('action', OPENING_ACTIONS);
const CLOSING = among('action', CLOSING_ACTIONS);
/** Most questions are settled by the few records on either side. */
const FIRST_PAGE = { desc: 8, asc: 4 };
/** A session may be longer than any that has ended, so a port's records are read back this far if they are so few. */
const AT_LEAST = { ms: 7 * DAY_MS, records: 100 };
/** The most that is read on one side of the time. What lies at or across it has no limit. */
const LIMIT = { port: 200_000, address: 50_000 };
/** Keeps a query under the engines' limit on clauses. */
const MAX_EXCLUDED_PORT_SETS = 40;

/** Reads outwards from the time asked about, until no further record could change the candidates. */
export function fetchRecords(store: CachedStore, question: Question, restOf: PortRest): Promise<FetchedRecords> {
  return new RecordFetcher(store, question, restOf).run();
}

class RecordFetcher {
  readonly #store: CachedStore;
  readonly #question: Question;
  readonly #restOf: PortRest;
  readonly #limit: number;
  readonly #records = new Map<string, LogRecord>();
  readonly #followed = new Set<LogRecord>();
  readonly #cut: FetchedRecords['cut'] = {};
  /** The holdings in the records so far. */
  #known: Holding[] | undefined;
  /** Some deletes have no public address, or no start. */
  #addressless = false;
  #startless = false;

  constructor(store: CachedStore, question: Question, restOf: PortRest) {
    this.#restOf = restOf;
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
    await this.#readOn(later, laterStartless);
    return { records: [...this.#records.values()], cut: this.#cut };
  }

  /** On a shared port a newcomer hides nobody, so an open session is looked for as far back as one can have begun. */
  async #isDeep({ reached, count }: Scan): Promise<boolean> {
    const records = [...this.#records.values()];
    const window = windowOf(this.#question);
    const depth = window.from - reached;
    if (depth <= HANDOVER_WARNING_MS) return false;
    if (depth > HORIZON_MS || records.every(isExclusive)) return true;
    if (this.#startless || records.some(isWholeAddress)) return false;
    if (!records.some(isClosing)) return true;
    const exporters = [...new Set(records.map(({ exporter }) => exporter))];
    const longest = await Promise.all(
      exporters.map((each) => longestSession(new ExporterLog(this.#store, each, window))),
    );
    const enough = count >= AT_LEAST.records || depth > AT_LEAST.ms;
    return enough && longest.every((ms = AT_LEAST.ms) => depth > 2 * ms);
  }

  async #readBack(scan: Scan): Promise<void> {
    while (!scan.done) {
      await this.#follow();
      const settled =
        this.#question.port !== undefined && (await this.#isDeep(scan)) ? this.#settledPortSets(scan.reached) : [];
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

  /** A newcomer just after the time matters. So does a far later delete, if it has no start to be found by. */
  async #readOn(scan: Scan, startless: boolean): Promise<void> {
    const { to } = windowOf(this.#question);
    const rests = [...this.#records.values()].filter(isOpening).map(({ exporter }) => this.#restOf(exporter));
    const soon = to + HANDOVER_WARNING_MS + rests.reduce((a, b) => Math.max(a, b), 0);
    const wanted = (): boolean =>
      (this.#question.port !== undefined && scan.reached < soon) ||
      (startless &&
        (scan.reached < to + HORIZON_MS || this.#openCandidates().some((each) => isNear(each, this.#question))));
    while (!scan.done && wanted()) {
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
    return this.#holdings().filter((holding) => !holding.closing && isNear(holding.utmost, this.#question));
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
