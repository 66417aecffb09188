import type { Cluster } from '../../../cluster/connect.ts';
import { type ErrorCause, reasonOf, refusal } from '../../../cluster/error.ts';
import type { Document } from '../../../ecs/document.generated.ts';
import { Failure } from '../../../errors.ts';

export interface Reply {
  readonly status?: number;
  readonly error?: ErrorCause & { readonly root_cause?: ErrorCause[] };
  readonly timed_out?: boolean;
  readonly _shards?: {
    total: number;
    successful: number;
    skipped?: number;
    failed: number;
    failures?: { reason?: ErrorCause }[];
  };
  readonly aggregations?: { readonly found: { readonly buckets: unknown[] } };
  readonly hits?: { readonly hits: { readonly _index: string; readonly _id: string; readonly _source: Document }[] };
}

export interface SearchBody {
  readonly size: number;
  readonly [part: string]: unknown;
}

export function bucketsOf<Bucket>(reply: Reply | undefined): Bucket[] {
  return (reply?.aggregations?.found.buckets ?? []) as Bucket[];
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
export class MultiSearch {
  readonly #cluster: Cluster;
  readonly #signal: AbortSignal | undefined;
  readonly #waiting: Waiting[] = [];
  #underWay = 0;

  constructor(cluster: Cluster, signal?: AbortSignal) {
    [this.#cluster, this.#signal] = [cluster, signal];
  }

  send(header: object, body: SearchBody): Promise<Reply | undefined> {
    const lines = `${JSON.stringify(header)}\n${JSON.stringify({ ...body, track_total_hits: false })}\n`;
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ lines, size: body.size, resolve, reject }) === 1) setImmediate(() => this.#flush());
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
      this.#signal?.throwIfAborted();
      const body = Buffer.from(searches.map(({ lines }) => lines).join(''));
      // By default, shards whose times cannot match are passed over only among more than 128.
      const query = { pre_filter_shard_size: 1 };
      const reply = await this.#cluster.request<{ responses?: Reply[] }>({
        method: 'POST',
        path: '/_msearch',
        query,
        body,
      });
      for (const [index, { resolve }] of searches.entries()) resolve(reply?.responses?.[index]);
    } catch (error) {
      for (const { reject } of [...searches, ...this.#waiting.splice(0)]) reject(error);
    }
    this.#underWay--;
    setImmediate(() => this.#flush());
  }
}

/** A record on a shard that did not answer could be the one that changes the answer. */
export function complete(reply: Reply | undefined, index: string): Reply {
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

export async function searchIndex(cluster: Cluster, index: string, body: SearchBody): Promise<Reply> {
  return complete(await new MultiSearch(cluster).send({ index }, body), index);
}
