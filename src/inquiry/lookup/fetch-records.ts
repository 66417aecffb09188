import { CLOSING_ACTIONS, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import { ExporterLog } from '../coverage/exporter-log.ts';
import { weeksAround } from '../coverage/serving.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, during, type Filter, has, is, lacks, none } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Order } from '../search/store.ts';
import { depthAfter, depthBefore, type Findings, mayLackStarts } from './depth.ts';
import { HANDOVER_WARNING_MS } from './handover-warning.ts';
import { takes } from './handovers.ts';
import { type Holding, holdingsOf, isNear, type PortRest } from './holdings.ts';
import { isOpening, kindOf } from './pair.ts';
import { differ, portFilter, portMatchOf, portSetFilter, portSetOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';

export interface FetchedRecords {
  readonly records: readonly LogRecord[];
  /** Set where reading stopped at the limit: records before `from`, or after `to`, were left. */
  readonly cut: { from?: number; to?: number };
}

const OPENING = among('action', OPENING_ACTIONS);
const CLOSING = among('action', CLOSING_ACTIONS);
/** Most questions are settled by the few records on either side. */
const FIRST_PAGE = { desc: 8, asc: 4 };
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

  constructor(store: CachedStore, question: Question, restOf: PortRest) {
    this.#restOf = restOf;
    this.#store = store;
    this.#question = question;
    this.#limit = question.port === undefined ? LIMIT.address : LIMIT.port;
  }

  async run(): Promise<FetchedRecords> {
    const { from, to } = windowOf(this.#question);
    const spanning = all(atLeast('time', from), any(atMost('time', to), atMost('start', to)));
    const across = this.#scan('asc', spanning, 100);
    const later = this.#scan('asc', undefined, FIRST_PAGE.asc, to);
    // On a whole address, sessions would use up the limit before a block of months ago was reached.
    const kinds = this.#question.port === undefined ? [has('port'), lacks('port')] : [undefined];
    const earlier = kinds.map((kind) => this.#scan('desc', kind, FIRST_PAGE.desc, from));
    await Promise.all([across, later, ...earlier].map((scan) => this.#read(scan)));
    while (!across.done) await this.#read(across);
    // Each side can show something that makes the other worth reading further.
    for (let count = -1; count < this.#records.size; ) {
      for (const scan of earlier) await this.#readBack(scan);
      await this.#follow();
      count = this.#records.size;
      await this.#readOn(later);
    }
    return { records: [...this.#records.values()], cut: this.#cut };
  }

  async #findings(): Promise<Findings> {
    const records = [...this.#records.values()];
    const window = windowOf(this.#question);
    const exporters = [...new Set(records.map(({ exporter }) => exporter))];
    const totals = await Promise.all(exporters.map((each) => new ExporterLog(this.#store, each, window).totals()));
    return { question: this.#question, records, holdings: this.#holdings(), totals };
  }

  async #readBack(scan: Scan): Promise<void> {
    while (!scan.done) {
      await this.#follow();
      const { whole, openings } = depthBefore(await this.#findings(), scan.reached);
      const depth = Math.max(whole, openings);
      if (scan.depth >= depth) return;
      const settled =
        scan.depth >= whole && this.#question.port !== undefined ? this.#settledPortSets(scan.reached) : [];
      const unsettled =
        settled.length > 0 ? none(...settled.slice(0, MAX_EXCLUDED_PORT_SETS).map(portSetFilter)) : undefined;
      // Only a create reaches forward in time, so a long log of deletes or flows alone need not be read.
      if (scan.count > FIRST_PAGE.desc && !(await this.#remains(scan, all(OPENING, unsettled), depth))) return;
      if (scan.count >= this.#limit) {
        this.#cut.from = Math.max(this.#cut.from ?? -Infinity, scan.reached);
        return;
      }
      await this.#read(scan, unsettled, depth, whole);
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
  async #readOn(scan: Scan): Promise<void> {
    const rests = [...this.#records.values()].filter(isOpening).map(({ exporter }) => this.#restOf(exporter));
    const soon =
      this.#question.port === undefined ? 0 : HANDOVER_WARNING_MS + rests.reduce((a, b) => Math.max(a, b), 0);
    while (!scan.done) {
      const depth = scan.depth < soon ? soon : depthAfter(await this.#findings());
      if (scan.depth >= depth) return;
      if (depth > soon && !(await this.#remains(scan, all(CLOSING, lacks('start')), depth))) return;
      if (scan.count >= this.#limit) {
        this.#cut.to = scan.reached;
        return;
      }
      await this.#read(scan, undefined, depth);
    }
  }

  /** Looks for the deletes of open holdings by the inside address and port, which is all that some deletes have. */
  async #follow(): Promise<void> {
    const openings = this.#openCandidates()
      .map(({ record }) => record)
      .filter((record) => !this.#followed.has(record));
    if (openings.length === 0 || !mayLackStarts(await this.#findings())) return;
    const sessions = openings.every((record) => kindOf(record) === 'session');
    const around = sessions ? during(weeksAround(windowOf(this.#question))) : undefined;
    if (!(await this.#store.holds('translation', CLOSING, lacks('publicIp'), around))) return;
    await Promise.all(
      openings.map(async (opening) => {
        this.#followed.add(opening);
        const { subscriberIp, portStart, insidePort, time } = opening;
        const inside = is('portStart', portStart) ?? is('insidePort', insidePort) ?? lacks('insidePort');
        const filter = all(is('subscriberIp', subscriberIp), inside);
        const scan = new Scan(this.#store, { streams: ['translation'], filter }, 'asc', FIRST_PAGE.desc, time - 1);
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

  #scan(order: Order, narrowing: Filter | undefined, firstPage: number, origin?: number): Scan {
    const filter = all(portFilter(this.#question), narrowing);
    return new Scan(
      this.#store,
      { streams: ['translation'], filter, within: this.#question },
      order,
      firstPage,
      origin,
    );
  }

  async #read(scan: Scan, narrowing?: Filter, depth?: number, least?: number): Promise<LogRecord[]> {
    const page = await scan.next(narrowing, depth, least);
    for (const record of page) if (!this.#records.has(record.id)) this.#records.set(record.id, record);
    if (page.length > 0) this.#known = undefined;
    return page;
  }

  async #remains(scan: Scan, narrowing: Filter, depth: number): Promise<boolean> {
    return !scan.done && (await this.#store.find(scan.rest(narrowing, depth), 1)).length > 0;
  }
}

/** Whether the record is about the same inside port and far end as the create, and later. */
function succeeds(record: LogRecord, opening: LogRecord): boolean {
  const same = (['vrf', 'realm', 'protocol', 'remote', 'exporter'] as const).every(
    (key) => !differ(record[key], opening[key]),
  );
  return same && record.time > opening.time;
}
