import type { Cluster } from '../../cluster/connect.ts';
import { type ErrorCause, reasonOf, refusal } from '../../cluster/error.ts';
import type { Document } from '../../ecs/document.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { toQuery } from './filter.ts';
import { type LogRecord, recordOf } from './record.ts';
import type { Order, Period, Search, Store } from './store.ts';

interface Reply {
  readonly status?: number;
  readonly error?: ErrorCause & { readonly root_cause?: ErrorCause[] };
  readonly timed_out?: boolean;
  readonly _shards?: { total: number; successful: number; failed: number; failures?: { reason?: ErrorCause }[] };
  readonly aggregations?: Readonly<Record<'from' | 'to', { readonly value: number | null }>>;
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

/** Searches that are asked for at about the same time share one `_msearch`. */
export class ClusterStore implements Store {
  /** Streams that do not exist, and so were taken as empty. */
  readonly missing = new Set<StreamKind>();
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #waiting: Waiting[] = [];
  #underWay = 0;
  #explanation: Promise<Failure> | undefined;

  constructor(cluster: Cluster, namespace: string) {
    this.#cluster = cluster;
    this.#namespace = namespace;
  }

  async find({ streams, filter }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const reply = await this.#search(streams, {
      size,
      query: toQuery(filter),
      sort: order && [{ '@timestamp': order }],
    });
    return reply?.hits?.hits.map(({ _id, _source }) => recordOf(_id, _source)) ?? [];
  }

  /** With no query, the engines take these from each segment's own bounds, whatever its size. */
  async period(): Promise<Period | undefined> {
    const field = { field: '@timestamp' };
    const reply = await this.#search(['translation'], { size: 0, aggs: { from: { min: field }, to: { max: field } } });
    const [from, to] = [reply?.aggregations?.from.value, reply?.aggregations?.to.value];
    return typeof from === 'number' && typeof to === 'number' ? { from, to } : undefined;
  }

  /** Undefined if none of the streams exists. */
  async #search(
    wanted: readonly StreamKind[],
    body: { size: number; [part: string]: unknown },
  ): Promise<Reply | undefined> {
    const streams = wanted.filter((stream) => !this.missing.has(stream));
    if (streams.length === 0) return undefined;
    const names = streams.map((stream) => streamName(stream, this.#namespace));
    const lines = [{ index: names.join() }, { ...body, track_total_hits: false }].map(
      (line) => `${JSON.stringify(line)}\n`,
    );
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
