import type { Cluster } from '../../cluster/connect.ts';
import { isAtLeast } from '../../cluster/engine.ts';
import { hasStatus } from '../../cluster/error.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { BackingIndices } from './backing-indices.ts';
import { type Filter, toQuery } from './filter.ts';
import { HeldCopies } from './holds/copies.ts';
import { lostReportsOf } from './lost-reports.ts';
import { complete, MultiSearch, type Reply } from './multi-search.ts';
import { packTimes } from './packs/pack-query.ts';
import { PackSource } from './packs/pack-source.ts';
import { archiveStreams } from './packs/streams.ts';
import { type LogRecord, recordOf } from './record.ts';
import {
  EXPORTERS_AGGREGATION,
  type ExporterBucket,
  exporterOfBucket,
  MAX_RUNS,
  RUNS_AGGREGATION,
  type Run,
  type RunBucket,
  runOfBucket,
} from './runs.ts';
import { findInAll, type RecordSource } from './sources.ts';
import type { ExporterAddress, LostReports, Order, Search, Store, UnreadablePack } from './store.ts';

/** A lookup reads the coverage of the weeks around its time, and little else from beyond a day. */
const COVERAGE_MARGIN_MS = 7 * DAY_MS;

export class ClusterStore implements Store {
  /** Streams that do not exist, and so were taken as empty. */
  readonly missing = new Set<StreamKind>();
  /** Closed indices that a search with no bound in time had to pass over. */
  readonly closed = new Set<string>();
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #searches: MultiSearch;
  readonly #indices = new Map<StreamKind, BackingIndices>();
  readonly #packs: PackSource;
  #archive: Promise<StreamKind[]> | undefined;
  #leases: Promise<'readable' | 'absent' | 'hidden'> | undefined;
  #held: Promise<HeldCopies | undefined> | undefined;
  #explanation: Promise<Failure> | undefined;

  constructor(cluster: Cluster, namespace: string) {
    this.#cluster = cluster;
    this.#namespace = namespace;
    this.#searches = new MultiSearch(cluster);
    this.#packs = new PackSource((times, body) => this.search(['archive'], times, body), namespace);
  }

  async find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    if (!search.streams.includes('translation')) return this.#documents(search, size, order);
    void this.#backingIndices('translation').of(search.filter);
    const archive = await this.#archiveStreams();
    // Packs are searched after documents, but their indices can be known by then.
    if (archive.includes('archive')) void this.#backingIndices('archive').of(packTimes(search.filter));
    const streams = [...search.streams, ...archive.filter((stream) => stream === 'session')];
    const documents: RecordSource = { find: (...asked) => this.#documents(...asked) };
    if (!archive.includes('archive')) return documents.find({ ...search, streams }, size, order);
    return findInAll([documents, this.#packs], { ...search, streams }, size, order);
  }

  unreadablePacks(): readonly UnreadablePack[] {
    return this.#packs.unreadable;
  }

  async #documents({ streams, filter }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    if (streams.includes('account') && (await this.#leaseAccess()) !== 'readable') return [];
    const reply = await this.search(streams, filter, {
      size,
      sort: order && [{ '@timestamp': order }],
    });
    return reply?.hits?.hits.map(({ _id, _source }) => recordOf(_id, _source)) ?? [];
  }

  async runs(filter: Filter): Promise<Run[] | undefined> {
    const buckets = await this.#buckets<RunBucket>(filter, RUNS_AGGREGATION);
    return buckets.length > MAX_RUNS ? undefined : buckets.map(runOfBucket);
  }

  async exporters(filter: Filter): Promise<ExporterAddress[]> {
    return (await this.#buckets<ExporterBucket>(filter, EXPORTERS_AGGREGATION)).map(exporterOfBucket);
  }

  /** Call it after a search of the collector stream, which shows whether there is one. */
  async lostReports(): Promise<LostReports | undefined> {
    const name = streamName('collector', this.#namespace);
    return this.missing.has('collector') ? { until: Infinity, where: name } : lostReportsOf(this.#cluster, name);
  }

  legalHolds(): Promise<HeldCopies | undefined> {
    // Every inquiry asks this first and the other next, so they go together. A search reports its failure.
    this.#archiveStreams().catch(() => {});
    this.#held ??= HeldCopies.open(this.#cluster, this.#namespace, this.#searches);
    return this.#held;
  }

  async hidesLeases(): Promise<boolean> {
    return (await this.#leaseAccess()) === 'hidden';
  }

  #archiveStreams(): Promise<StreamKind[]> {
    this.#archive ??= archiveStreams(this.#cluster, this.#namespace);
    return this.#archive;
  }

  /** Lookups work without leases. Asked apart, so that a refusal cannot take a whole `_msearch` with it. */
  #leaseAccess(): Promise<'readable' | 'absent' | 'hidden'> {
    const path = `/${streamName('account', this.#namespace)}/_search`;
    this.#leases ??= this.#cluster.request({ method: 'POST', path, body: { size: 0, query: { match_none: {} } } }).then(
      () => 'readable',
      (error: unknown) => {
        if (!hasStatus(error, 403, 404)) throw error;
        return error.status === 403 ? 'hidden' : 'absent';
      },
    );
    return this.#leases;
  }

  async #buckets<Bucket>(filter: Filter, found: object): Promise<Bucket[]> {
    const reply = await this.search(['collector'], filter, { size: 0, aggs: { found } });
    return (reply?.aggregations?.found.buckets ?? []) as Bucket[];
  }

  /** Searches only the backing indices whose times the filter can match. Undefined if there is none. */
  async search(
    wanted: readonly StreamKind[],
    filter: Filter,
    body: { readonly size: number; readonly [part: string]: unknown },
    skipClosed = false,
  ): Promise<Reply | undefined> {
    const streams = wanted.filter((stream) => !this.missing.has(stream));
    const names = streams.map((stream) => streamName(stream, this.#namespace));
    const indices = (await Promise.all(streams.map((stream) => this.#backingIndices(stream).of(filter)))).flat();
    if (indices.length === 0) return undefined;
    const engine = await this.#cluster.engine();
    // Elasticsearch 7 passes over frozen indices unless told not to, and 8 warns of the word.
    const frozen = engine.name === 'elasticsearch' && !isAtLeast(engine, 'elasticsearch', 8, 0);
    const header = {
      index: indices.join(),
      ignore_throttled: frozen ? false : undefined,
      ignore_unavailable: skipClosed || undefined,
    };
    const request = { query: toQuery(filter), ...body, track_total_hits: false };
    const reply = await this.#searches.send(header, request);
    const { type, reason = '' } = reply?.error ?? {};
    // Retention may delete a backing index at any moment. Coverage then shows the gap.
    const expired = type === 'index_not_found_exception' && reason.includes('.ds-');
    if (!skipClosed && (type === 'index_closed_exception' || expired)) {
      await this.#findClosed(names);
      return this.search(streams, filter, body, true);
    }
    const absent = type === 'index_not_found_exception' && streams[names.findIndex((name) => reason.includes(name))];
    if (!absent) return complete(reply, names.join());
    if (absent === 'translation' && !(await this.legalHolds())) throw await this.#noTranslations();
    this.missing.add(absent);
    return this.search(streams, filter, body, skipClosed);
  }

  #backingIndices(stream: StreamKind): BackingIndices {
    const name = streamName(stream, this.#namespace);
    const indices =
      this.#indices.get(stream) ??
      new BackingIndices(this.#cluster, name, stream === 'collector' ? COVERAGE_MARGIN_MS : DAY_MS);
    this.#indices.set(stream, indices);
    return indices;
  }

  async #findClosed(streams: readonly string[]): Promise<void> {
    type Resolved = { indices?: { name: string; attributes: string[] }[] };
    const path = `/_resolve/index/${streams.map((name) => `*.ds-${name}-*`).join()}`;
    const reply = await this.#cluster.request<Resolved>({ method: 'GET', path, query: { expand_wildcards: 'all' } });
    for (const { name, attributes } of reply.indices ?? []) if (attributes.includes('closed')) this.closed.add(name);
  }

  #noTranslations(): Promise<Failure> {
    const prefix = streamName('translation', '');
    this.#explanation ??= this.#cluster
      .request<{ data_streams: { name: string }[] }>({ method: 'GET', path: `/_resolve/index/${prefix}*` })
      .then(({ data_streams }) => data_streams.map(({ name }) => name.slice(prefix.length)))
      .catch(() => [])
      .then((others) => {
        const remedy = others.length
          ? `check --namespace (the cluster has ${others.join(', ')})`
          : 'check --url and --namespace, and that records have been collected or imported';
        return new Failure(`there is no data stream ${prefix}${this.#namespace}; ${remedy}`);
      });
    return this.#explanation;
  }
}
