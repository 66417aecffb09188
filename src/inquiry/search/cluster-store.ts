import type { Cluster } from '../../cluster/connect.ts';
import { isAtLeast } from '../../cluster/engine.ts';
import { type ErrorCause, hasStatus, reasonOf, refusal } from '../../cluster/error.ts';
import type { Document } from '../../ecs/document.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { type Filter, toQuery } from './filter.ts';
import { type LogRecord, recordOf } from './record.ts';
import { MAX_RUNS, RUNS_AGGREGATION, type Run, type RunBucket, runOfBucket } from './runs.ts';
import type { ExporterAddress, Order, Search, Store } from './store.ts';

interface Reply {
  readonly status?: number;
  readonly error?: ErrorCause & { readonly root_cause?: ErrorCause[] };
  readonly timed_out?: boolean;
  readonly _shards?: { total: number; successful: number; failed: number; failures?: { reason?: ErrorCause }[] };
  readonly aggregations?: { readonly found: { readonly buckets: unknown[] } };
  readonly hits?: { readonly hits: { readonly _id: string; readonly _source: Document }[] };
}

interface Waiting {
  readonly lines: string;
  readonly size: number;
  resolve(reply: Reply | undefined): void;
  reject(error: unknown): void;
}

const SEARCHES_PER_REQUEST = 100;
const HITS_PER_REQUEST = 20_000;
const REQUESTS_AT_ONCE = 3;
const MAX_EXPORTERS = 10_000;

/** Searches that are asked for at about the same time share one `_msearch`. */
export class ClusterStore implements Store {
  /** Streams that do not exist, and so were taken as empty. */
  readonly missing = new Set<StreamKind>();
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #waiting: Waiting[] = [];
  #underWay = 0;
  #leases: Promise<'readable' | 'absent' | 'hidden'> | undefined;
  #explanation: Promise<Failure> | undefined;

  constructor(cluster: Cluster, namespace: string) {
    this.#cluster = cluster;
    this.#namespace = namespace;
  }

  async find({ streams, filter }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    if (streams.includes('account') && (await this.#leaseAccess()) !== 'readable') return [];
    const reply = await this.#search(streams, {
      size,
      query: toQuery(filter),
      sort: order && [{ '@timestamp': order }],
    });
    return reply?.hits?.hits.map(({ _id, _source }) => recordOf(_id, _source)) ?? [];
  }

  async runs(filter: Filter): Promise<Run[] | undefined> {
    const buckets = await this.#buckets<RunBucket>(filter, RUNS_AGGREGATION);
    return buckets.length > MAX_RUNS ? undefined : buckets.map(runOfBucket);
  }

  async exporters(filter: Filter): Promise<ExporterAddress[]> {
    const sources = [{ ip: { terms: { field: 'observer.ip', missing_bucket: true } } }];
    const composite = { size: MAX_EXPORTERS, sources };
    const buckets = await this.#buckets<{ key: { ip: string | null } }>(filter, { composite });
    return buckets.map(({ key }) => (key.ip === null ? undefined : canonicalAddress(key.ip)));
  }

  async hidesLeases(): Promise<boolean> {
    return (await this.#leaseAccess()) === 'hidden';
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
    const reply = await this.#search(['collector'], { size: 0, query: toQuery(filter), aggs: { found } });
    return (reply?.aggregations?.found.buckets ?? []) as Bucket[];
  }

  /** Undefined if none of the streams exists. */
  async #search(
    wanted: readonly StreamKind[],
    body: { size: number; [part: string]: unknown },
  ): Promise<Reply | undefined> {
    const streams = wanted.filter((stream) => !this.missing.has(stream));
    if (streams.length === 0) return undefined;
    const names = streams.map((stream) => streamName(stream, this.#namespace));
    const engine = await this.#cluster.engine();
    // Elasticsearch 7 passes over frozen indices unless told not to, and 8 warns of the word.
    const frozen = engine.name === 'elasticsearch' && !isAtLeast(engine, 'elasticsearch', 8, 0);
    const header = { index: names.join(), ignore_throttled: frozen ? false : undefined };
    const lines = [header, { ...body, track_total_hits: false }].map((line) => `${JSON.stringify(line)}\n`);
    const reply = await this.#send(lines.join(''), body.size);
    const notFound = reply?.error?.type === 'index_not_found_exception' ? reply.error.reason : undefined;
    const absent = streams[names.findIndex((name) => notFound?.includes(name))];
    if (absent === undefined) return complete(reply, names.join());
    if (absent === 'translation') throw await this.#noTranslations();
    this.missing.add(absent);
    return this.#search(streams, body);
  }

  #send(lines: string, size: number): Promise<Reply | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ lines, size, resolve, reject }) === 1) setImmediate(() => this.#flush());
    });
  }

  #flush(): void {
    while (this.#waiting.length > 0 && this.#underWay < REQUESTS_AT_ONCE) {
      let hits = 0;
      const full = this.#waiting.findIndex(({ size }, index) => {
        hits += size;
        return index === SEARCHES_PER_REQUEST || hits > HITS_PER_REQUEST;
      });
      void this.#request(this.#waiting.splice(0, full < 0 ? Infinity : full));
    }
  }

  async #request(searches: readonly Waiting[]): Promise<void> {
    this.#underWay++;
    try {
      const body = Buffer.from(searches.map(({ lines }) => lines).join(''));
      const reply = await this.#cluster.request<{ responses?: Reply[] }>({ method: 'POST', path: '/_msearch', body });
      for (const [index, { resolve }] of searches.entries()) resolve(reply?.responses?.[index]);
    } catch (error) {
      for (const { reject } of [...searches, ...this.#waiting.splice(0)]) reject(error);
    }
    this.#underWay--;
    setImmediate(() => this.#flush());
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

/** A record on a shard that did not answer could be the one that changes the answer. */
function complete(reply: Reply | undefined, index: string): Reply {
  if (reply?.error) {
    const error = { ...reply.error, caused_by: reply.error.caused_by ?? reply.error.root_cause?.[0] };
    throw refusal(`a search of ${index}`, reply.status ?? 500, { error });
  }
  const shards = reply?._shards;
  if (!reply?.hits || !shards) throw new Failure(`a search of ${index} got no result; check what --url points at`);
  const silent = Math.max(shards.failed, shards.total - shards.successful);
  if (reply.timed_out || silent > 0) {
    const cause = shards.failures?.[0]?.reason;
    const what = reply.timed_out ? 'timed out' : `failed on ${silent} of ${shards.total} shards`;
    throw new Failure(
      `a search of ${index} ${what}${cause ? ` (${reasonOf(cause)})` : ''}, so any answer would be incomplete; ` +
        "check the cluster's health and ask again",
    );
  }
  return reply;
}
