import { groupBy } from '../../values/group-by.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { BLOCKS } from '../facts/profile.ts';
import { depthAfter, depthBefore, type Findings, HANDOVER_WARNING_MS, mayLackStarts } from '../facts/reach.ts';
import { summaryOf } from '../facts/summary.ts';
import { takes } from '../holdings/handovers.ts';
import { type Holding, holdingsOf, isNear } from '../holdings/holdings.ts';
import { CLOSING, isOpening, kindOf, OPENING } from '../holdings/pairing.ts';
import { differ, portFilter, portMatchOf, portSetFilter, portSetOf } from '../holdings/port-match.ts';
import { type Question, windowOf } from '../holdings/question.ts';
import { all, any, atLeast, atMost, during, type Filter, has, is, lacks, none } from '../reader/filter.ts';
import { type Period, weeksAround } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';

export interface FetchedRecords {
  readonly records: readonly LogRecord[];
  /** The times that were left, where reading stopped at the limit. */
  readonly unreached: readonly Period[];
}

/** Most questions are settled by the few records on either side. */
const FIRST_PAGE = { desc: 8, asc: 4 };
/** The most that is read on one side of the time. What lies at or across it has no limit. */
const LIMIT = { port: 200_000, address: 50_000 };
/** Keeps a query under the engines' limit on clauses. */
const MAX_EXCLUDED_PORT_SETS = 40;

/** Reads outwards from the time asked about, until no further record could change the candidates. */
export function fetchRecords(reader: Reader, question: Question): Promise<FetchedRecords> {
  return new RecordFetcher(reader, question).run();
}

class RecordFetcher {
  readonly #reader: Reader;
  readonly #question: Question;
  readonly #limit: number;
  readonly #records = new Map<string, LogRecord>();
  readonly #followed = new Set<LogRecord>();
  readonly #unreached: Period[] = [];
  /** The holdings in the records so far. */
  #known: Holding[] | undefined;

  constructor(reader: Reader, question: Question) {
    this.#reader = reader;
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
    return { records: [...this.#records.values()], unreached: this.#unreached };
  }

  async #findings(): Promise<Findings> {
    const records = [...this.#records.values()];
    const exporters = [...new Set(records.map(({ exporter }) => exporter))];
    const units = await Promise.all(exporters.map((each) => summaryOf(this.#reader, each)));
    return { question: this.#question, records, holdings: this.#holdings(), units };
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
        this.#unreached.push({ from: -Infinity, to: scan.reached });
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

  /** A newcomer just after the time matters. So does a far later delete, if it has no start to be found by, and an open block's next holder. */
  async #readOn(scan: Scan): Promise<void> {
    const statements = await this.#reader.statements();
    const rests = [...this.#records.values()].filter(isOpening).map(({ exporter }) => statements.portRestMs(exporter));
    const soon =
      this.#question.port === undefined ? 0 : HANDOVER_WARNING_MS + rests.reduce((a, b) => Math.max(a, b), 0);
    while (!scan.done) {
      const depth = scan.depth < soon ? soon : depthAfter(await this.#findings());
      if (scan.depth >= depth) return;
      const telling = any(all(CLOSING, lacks('start')), ...(this.#question.port === undefined ? [] : [BLOCKS]));
      if (depth > soon && !(await this.#remains(scan, telling, depth))) return;
      if (scan.count >= this.#limit) {
        this.#unreached.push({ from: scan.reached, to: Infinity });
        return;
      }
      await this.#read(scan, undefined, depth, depth > soon ? DAY_MS : 0);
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
    if (!(await this.#reader.has('translation', CLOSING, lacks('publicIp'), around))) return;
    await Promise.all(
      openings.map(async (opening) => {
        this.#followed.add(opening);
        const { subscriberIp, portStart, insidePort, time } = opening;
        const inside = is('portStart', portStart) ?? is('insidePort', insidePort) ?? lacks('insidePort');
        const filter = all(is('subscriberIp', subscriberIp), inside);
        const scan = new Scan(this.#reader, { streams: ['translation'], filter }, 'asc', FIRST_PAGE.desc, time - 1);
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
    const search = { streams: ['translation'], filter, within: this.#question } as const;
    return new Scan(this.#reader, search, order, firstPage, origin);
  }

  async #read(scan: Scan, narrowing?: Filter, depth?: number, least?: number): Promise<LogRecord[]> {
    const page = await scan.next(narrowing, depth, least);
    for (const record of page) if (!this.#records.has(record.id)) this.#records.set(record.id, record);
    if (page.length > 0) this.#known = undefined;
    return page;
  }

  async #remains(scan: Scan, narrowing: Filter, depth: number): Promise<boolean> {
    return !scan.done && (await this.#reader.find(scan.rest(narrowing, depth), 1)).length > 0;
  }
}

/** Whether the record is about the same inside port and far end as the create, and later. */
function succeeds(record: LogRecord, opening: LogRecord): boolean {
  const same = (['vrf', 'realm', 'protocol', 'remote', 'exporter'] as const).every(
    (key) => !differ(record[key], opening[key]),
  );
  return same && record.time > opening.time;
}
