import type { Document } from '../../../ecs/document.ts';
import type { StreamKind } from '../../../ecs/streams.ts';
import type { Trust } from '../../../seal/keys.ts';
import { SEAL } from '../../../seal/seal.ts';
import { contains, parseNetwork } from '../../../values/address/network.ts';
import { complete, type MultiSearch, type Reply, type SearchBody } from '../cluster/multi-search.ts';
import { type Filter, requiredValues, toQuery } from '../filter.ts';
import { ALWAYS, clipped, includes, overlap, type Period } from '../period.ts';
import { type ExporterAddress, type LogRecord, type Order, recordOf } from '../record.ts';
import { aggregatedRuns, type Grouping, type Run } from '../runs.ts';
import type { Search, Source, Unread } from '../source.ts';
import { ALL, type Copied, copiedPeriod, type Hold, type Target } from './hold.ts';
import { readOrders } from './register.ts';
import { believed, type Standing, standingOf } from './signature.ts';

/** Where a copy came from. A record has another id in a pack than as a document, so those are searched apart. */
type Part = StreamKind | 'pack' | 'seal';

type Copy = Document & { readonly cgnat: { readonly hold: { readonly record: string } } };

/** A cluster's legal holds, as one request sees them. */
export class LegalHolds {
  readonly #searches: MultiSearch;
  readonly #index: string;
  readonly #trust: Trust;
  readonly #checked = new Map<Hold, Promise<Hold>>();
  #inForce: Promise<Hold[]> | undefined;

  constructor(searches: MultiSearch, index: string, trust: Trust) {
    [this.#searches, this.#index, this.#trust] = [searches, index, trust];
  }

  /** Those on which an answer may rest. */
  inForce(): Promise<Hold[]> {
    this.#inForce ??= readOrders(this.#searches, this.#index).then((orders) =>
      orders.map(({ hold }) => hold).filter(({ copied, releasing }) => copied && !releasing),
    );
    return this.#inForce;
  }

  /** Undefined if no hold has records around that time. */
  async copiesFor(asked: Target, period: Period): Promise<Copies | undefined> {
    const near = await this.#near(period);
    if (near.length === 0) return undefined;
    const checked = await Promise.all(near.map((hold) => this.#check(hold)));
    return new Copies(this.#searches, this.#index, checked, asked, period);
  }

  /** Each that has records of that period, with all its copies. */
  async *around(period: Period): AsyncGenerator<{ hold: Hold; standing: Standing; copies: Copies }> {
    for (const hold of await this.#near(period)) {
      const standing = await standingOf(hold, this.#searches, this.#index, this.#trust);
      yield { hold, standing, copies: new Copies(this.#searches, this.#index, [hold], hold.target, ALWAYS) };
    }
  }

  async #near(period: Period): Promise<Hold[]> {
    return (await this.inForce()).filter(({ copied }) => copied && overlap(copied.span, period));
  }

  #check(hold: Hold): Promise<Hold> {
    const checked =
      this.#checked.get(hold) ??
      standingOf(hold, this.#searches, this.#index, this.#trust).then((standing) =>
        believed(hold, standing, this.#trust),
      );
    this.#checked.set(hold, checked);
    return checked;
  }
}

/** What the holds have for one question, and what they can answer for. A copy is never a sign that the log around it is stored. */
export class Copies implements Source {
  /** The same for all questions on which the same holds bear in the same way. */
  readonly key: string;
  readonly #searches: MultiSearch;
  readonly #index: string;
  /** They have records around the time. Each list after this is a part of the one before. */
  readonly #near: readonly Hold[];
  /** The time is in their period. Leases of another time could name someone whom a later record has replaced. */
  readonly #current: readonly Hold[];
  /** They are of all that is asked about. Only their coverage and notices count. */
  readonly #whole: readonly Hold[];
  /** All of the time is in their period. */
  readonly #enclosing: readonly Hold[];
  readonly #found = new WeakSet<LogRecord>();

  constructor(searches: MultiSearch, index: string, near: readonly Hold[], asked: Target, period: Period) {
    [this.#searches, this.#index, this.#near] = [searches, index, near];
    this.#current = near.filter((hold) => overlap(copiedPeriod(hold), period));
    this.#whole = this.#current.filter(({ target }) => takesIn(target, asked));
    this.#enclosing = this.#whole.filter((hold) => includes(copiedPeriod(hold), period));
    this.key = [near, this.#current, this.#whole, this.#enclosing].map((holds) => holds.map(({ id }) => id)).join(' ');
  }

  /** What each exporter that served the target was like as it was copied from, though it may have no record in the hold. */
  get logs(): Copied['logs'] {
    return this.#whole.flatMap(({ copied }) => copied?.logs ?? []);
  }

  /** The exporters that served a public address, or with none the subscriber, who may have been behind several NATs. */
  unitsOf(ip: string | undefined): ExporterAddress[] {
    const own = this.#whole.filter(({ target }) => target.public === ip);
    return own.flatMap(({ copied }) => copied?.logs.map(({ exporter }) => exporter) ?? []);
  }

  /** The times of an exporter's log of which every record that bears on the question was copied. */
  kept(exporter: ExporterAddress, { signed = false } = {}): Period[] {
    return this.#whole.flatMap((hold) => {
      if (signed && !hold.copied?.signature) return [];
      const complete = hold.copied?.logs.find((log) => log.exporter === exporter)?.complete ?? [];
      if (this.#enclosing.includes(hold)) return complete;
      return complete.map((each) => clipped(each, copiedPeriod(hold))).filter(({ from, to }) => from <= to);
    });
  }

  /** When leases were last copied. */
  get copiedAt(): number {
    return Math.max(...this.#current.map(({ copied }) => copied?.at ?? -Infinity));
  }

  /** Whether some had gone already when they were to be copied. */
  lacksLeasesOf(address: string): boolean {
    return this.#current.some(({ copied }) => copied?.leasesLost?.some((each) => each === address || each === ALL));
  }

  isCopy(record: LogRecord): boolean {
    return this.#found.has(record);
  }

  /** It is a copy, and the holds that could have made it seal all of theirs. */
  isSealedCopy(record: LogRecord): boolean {
    return this.isCopy(record) && this.#near.every(({ sealed }) => sealed);
  }

  /** Whether the record that ended this one's holding would have been kept. If not, it shows only its own time. */
  hasSequel(record: LogRecord): boolean {
    const { publicIp, subscriberIp = '', vrf } = record;
    const keeps = ({ target, copied }: Hold): boolean =>
      takesIn(target, { public: publicIp ?? '' }) ||
      takesIn(target, { subscriber: subscriberIp, vrf }) ||
      Boolean(copied?.subscribers.includes(subscriberIp));
    return !this.isCopy(record) || this.#current.some(keeps);
  }

  async find({ streams, filter }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const ofStreams = streams.flatMap((stream): Part[] => (stream === 'translation' ? [stream, 'pack'] : [stream]));
    const parts = requiredValues(filter, 'action')?.join() === SEAL ? (['seal'] as const) : ofStreams;
    // Each record once, however many cases hold it: a page that shrank afterwards would be taken for the last.
    const collapse = this.#near.length > 1 ? { field: 'cgnat.hold.record' } : undefined;
    const body = { size, sort: order && [{ '@timestamp': order }], collapse };
    const replies = await Promise.all(parts.map((part) => this.#search(part, filter, body)));
    return replies
      .flatMap((reply) => reply?.hits?.hits ?? [])
      .map(({ _source }) => {
        const { hold, ...cgnat } = (_source as Copy).cgnat;
        const record = recordOf(hold.record, { ..._source, cgnat });
        this.#found.add(record);
        return record;
      });
  }

  runs(filter: Filter, by: Grouping): Promise<Run[]> {
    return aggregatedRuns(by, (body) => this.#search('collector', filter, body));
  }

  /** The index of the holds is read whole, or the search fails. */
  unread(): Unread[] {
    return [];
  }

  async #search(part: Part, filter: Filter, body: SearchBody): Promise<Reply | undefined> {
    const near = part === 'pack' ? this.#near.filter(({ copied }) => copied?.packed) : this.#near;
    const holds =
      part === 'collector'
        ? this.#whole
        : part === 'account' || (part === 'seal' && isOfLeases(filter))
          ? this.#current
          : near;
    if (holds.length === 0) return undefined;
    const own = JSON.parse(JSON.stringify(toQuery(filter)), (_, value) =>
      value?.ids ? { terms: { 'cgnat.hold.record': value.ids.values } } : value,
    );
    const whose = [{ terms: { 'cgnat.hold.id': holds.map(({ id }) => id) } }, { term: { 'cgnat.hold.part': part } }];
    const request = { ...body, query: { bool: { filter: [...whose, own] } } };
    return complete(await this.#searches.send({ index: this.#index }, request), this.#index);
  }
}

const isOfLeases = (filter: Filter): boolean => ['lease', 'row'].includes(String(requiredValues(filter, 'reason')));

function takesIn(kept: Target, asked: Target): boolean {
  if (kept.public !== undefined || asked.public !== undefined) return kept.public === asked.public;
  if (kept.vrf !== undefined && kept.vrf !== asked.vrf) return false;
  const [outer, inner] = [kept, asked].map(({ subscriber = '' }) => parseNetwork(subscriber.trim()));
  if (!outer || !inner) return kept.subscriber === asked.subscriber;
  return outer.prefixLength <= inner.prefixLength && contains(outer, inner.address);
}
