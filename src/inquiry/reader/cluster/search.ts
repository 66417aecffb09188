import type { Cluster } from '../../../cluster/connect.ts';
import { isAtLeast } from '../../../cluster/engine.ts';
import { holdIndexName } from '../../../cluster/hold-index.ts';
import { type StreamKind, streamName } from '../../../ecs/streams.ts';
import { Failure } from '../../../errors.ts';
import { type Filter, toQuery } from '../filter.ts';
import { LegalHolds } from '../holds/copies.ts';
import { type LogRecord, type Order, recordOf } from '../record.ts';
import type { Search, Unread } from '../source.ts';
import { BackingIndices } from './backing-indices.ts';
import { complete, MultiSearch, type Reply, type SearchBody } from './multi-search.ts';

/** The cluster passes over so few shards sooner than it is asked which to search. */
const FEW_SHARDS = 4;

/** One request's searches of a namespace. It keeps note of the streams that are missing and the indices that are closed. */
export class ClusterSearch {
  readonly holds: LegalHolds;
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #searches: MultiSearch;
  readonly #indices = new Map<StreamKind, BackingIndices>();
  readonly #missing = new Set<StreamKind>();
  readonly #small = new Set<string>();
  readonly #closed = new Map<string, StreamKind>();
  #explanation: Promise<Failure> | undefined;

  constructor(cluster: Cluster, namespace: string, signal?: AbortSignal) {
    [this.#cluster, this.#namespace, this.#searches] = [cluster, namespace, new MultiSearch(cluster, signal)];
    this.holds = new LegalHolds(this.#searches, holdIndexName(namespace), cluster.trust);
  }

  unread(streams: readonly StreamKind[]): Unread[] {
    return [
      ...Array.from(this.#missing, (stream) => ({ why: 'missing', stream }) as const),
      ...Array.from(this.#closed, ([index, stream]) => ({ why: 'closed', stream, index }) as const),
    ].filter(({ stream }) => streams.includes(stream));
  }

  async find({ streams, filter }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const reply = await this.search(streams, filter, { size, sort: order && [{ '@timestamp': order }] });
    return reply?.hits?.hits.map(({ _id, _source }) => recordOf(_id, _source)) ?? [];
  }

  /** Searches only the backing indices whose times the filter can match. Undefined if there is none. */
  async search(streams: readonly StreamKind[], filter: Filter, body: SearchBody): Promise<Reply | undefined> {
    const indices = await Promise.all(streams.map((stream) => this.indices(stream, filter)));
    return this.#send(streams, indices.flat(), { query: toQuery(filter), ...body });
  }

  async indices(stream: StreamKind, filter: Filter): Promise<string[]> {
    if (this.#missing.has(stream)) return [];
    const name = streamName(stream, this.#namespace);
    if (this.#small.has(name)) return [name];
    const known = this.#indices.get(stream) ?? new BackingIndices((body) => this.#send([stream], [name], body));
    this.#indices.set(stream, known);
    return (await known.of(filter)) ?? [name];
  }

  async #send(
    streams: readonly StreamKind[],
    indices: readonly string[],
    body: SearchBody,
    skipping = false,
  ): Promise<Reply | undefined> {
    if (indices.length === 0) return undefined;
    const engine = await this.#cluster.engine();
    // Elasticsearch 7 passes over frozen indices unless told not to, and 8 warns of the word.
    const frozen = engine.name === 'elasticsearch' && !isAtLeast(engine, 'elasticsearch', 8, 0);
    const header = {
      index: indices.join(),
      ignore_throttled: frozen ? false : undefined,
      ignore_unavailable: skipping || undefined,
    };
    const reply = await this.#searches.send(header, body);
    const { type, reason = '' } = reply?.error ?? {};
    const notFound = type === 'index_not_found_exception';
    const { successful = 0, total = 0 } = reply?._shards ?? {};
    const shardFailed = successful < total || type === 'search_phase_execution_exception';
    // Retention may delete a backing index at any moment, even during a search. Coverage then shows the gap.
    if (!skipping && (shardFailed || type === 'index_closed_exception' || (notFound && reason.includes('.ds-')))) {
      await Promise.all(streams.map((stream) => this.#findClosed(stream)));
      return this.#send(streams, indices, body, true);
    }
    const nameOf = (stream: StreamKind): string => streamName(stream, this.#namespace);
    const absent =
      notFound && streams.find((stream) => indices.includes(nameOf(stream)) && reason.includes(nameOf(stream)));
    if (!absent && (reply?._shards?.total ?? Infinity) <= FEW_SHARDS) for (const name of indices) this.#small.add(name);
    if (!absent) return complete(reply, streams.map(nameOf).join());
    if (absent === 'translation' && (await this.holds.inForce()).length === 0) throw await this.#noTranslations();
    this.#missing.add(absent);
    const others = indices.filter((name) => name !== nameOf(absent));
    return this.#send(streams, others, body, skipping);
  }

  /** The engines' tiers put a prefix before the name of a backing index. */
  async #findClosed(stream: StreamKind): Promise<void> {
    type Resolved = { indices?: { name: string; attributes: string[]; data_stream?: string }[] };
    const own = streamName(stream, this.#namespace);
    const query = { expand_wildcards: 'all' };
    const reply = await this.#cluster.request<Resolved>({
      method: 'GET',
      path: `/_resolve/index/*.ds-${own}-*`,
      query,
    });
    for (const { name, attributes, data_stream = own } of reply.indices ?? [])
      if (attributes.includes('closed') && data_stream === own) this.#closed.set(name, stream);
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
