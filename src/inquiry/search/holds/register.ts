import type { Cluster } from '../../../cluster/connect.ts';
import { hasStatus, noneOn } from '../../../cluster/error.ts';
import { holdIndexName } from '../../../cluster/hold-index.ts';
import { Failure } from '../../../errors.ts';
import { iso } from '../../../values/time/parse.ts';
import { complete, type Reply } from '../multi-search.ts';
import { HOLD_FORMAT, type Hold } from './hold.ts';

/** The engines' `max_result_window`. */
export const MAX_HOLDS = 10_000;

interface Revision {
  readonly _seq_no: number;
  readonly _primary_term: number;
}

type Hit = Revision & { readonly _source: { readonly cgnat: { readonly hold: { readonly order: Hold } } } };

/** The list of holds: one document each, beside their copies. */
export class Register {
  readonly #cluster: Cluster;
  readonly #index: string;
  readonly #revisions = new Map<string, Revision>();

  constructor(cluster: Cluster, namespace: string) {
    [this.#cluster, this.#index] = [cluster, holdIndexName(namespace)];
  }

  /** Oldest first. It takes one search. */
  async read(): Promise<Hold[]> {
    const body = { size: MAX_HOLDS, query: { term: { 'cgnat.hold.part': 'order' } }, seq_no_primary_term: true };
    const reply = await this.#cluster
      .request<Reply>({ method: 'POST', path: `/${this.#index}/_search`, body })
      .catch(noneOn(404));
    const hits = (reply ? complete(reply, this.#index).hits?.hits : []) as readonly unknown[] as Hit[];
    const holds = hits.map((hit) => {
      const { order } = hit._source.cgnat.hold;
      if (order.version > HOLD_FORMAT)
        throw new Failure(`${this.#index} has a hold of format ${order.version}, from a later release; use that one`);
      this.#revisions.set(order.id, hit);
      return order;
    });
    return holds.sort((a, b) => a.added.at - b.added.at);
  }

  /** Fails if another command has changed it since it was read. */
  async save(hold: Hold): Promise<Hold> {
    const known = this.#revisions.get(hold.id);
    const saved = await this.#cluster
      .request<Revision>({
        method: 'PUT',
        path: `/${this.#index}/_doc/${hold.id}`,
        query: {
          refresh: true,
          ...(known ? { if_seq_no: known._seq_no, if_primary_term: known._primary_term } : { op_type: 'create' }),
        },
        body: { '@timestamp': iso(hold.added.at), cgnat: { hold: { part: 'order', order: hold } } },
      })
      .catch((error: unknown) => {
        if (!hasStatus(error, 409)) throw error;
        throw new Failure(`another command changed hold ${hold.id} meanwhile; see cgnat hold list, and try again`);
      });
    this.#revisions.set(hold.id, saved);
    return hold;
  }

  async remove({ id }: Hold): Promise<void> {
    const path = `/${this.#index}/_doc/${id}`;
    await this.#cluster.request({ method: 'DELETE', path, query: { refresh: true } }).catch(noneOn(404));
  }
}
