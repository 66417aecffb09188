import type { Cluster } from '../../../cluster/connect.ts';
import { hasStatus, noneOn } from '../../../cluster/error.ts';
import { holdIndexName } from '../../../cluster/hold-index.ts';
import { Failure } from '../../../errors.ts';
import { iso } from '../../../values/time/parse.ts';
import { complete, MultiSearch } from '../cluster/multi-search.ts';
import { HOLD_FORMAT, type Hold } from './hold.ts';
import { type Standing, standingOf } from './signature.ts';

/** The engines' `max_result_window`. */
export const MAX_HOLDS = 10_000;

interface Revision {
  readonly _seq_no: number;
  readonly _primary_term: number;
}

type Hit = Revision & { readonly _source: { readonly cgnat: { readonly hold: { readonly order: Hold } } } };

/** Oldest first. It takes one search. */
export async function readOrders(searches: MultiSearch, index: string): Promise<{ hold: Hold; revision: Revision }[]> {
  const body = { size: MAX_HOLDS, query: { term: { 'cgnat.hold.part': 'order' } }, seq_no_primary_term: true };
  const reply = await searches.send({ index }, body);
  if (reply?.error?.type === 'index_not_found_exception') return [];
  const orders = ((complete(reply, index).hits?.hits ?? []) as readonly unknown[] as Hit[]).map((revision) => {
    const hold = revision._source.cgnat.hold.order;
    if (hold.version > HOLD_FORMAT)
      throw new Failure(`${index} has a hold of format ${hold.version}, from a later release; use that one`);
    return { hold, revision };
  });
  return orders.sort((a, b) => a.hold.added.at - b.hold.added.at);
}

/** The list of holds: one document each, beside their copies. */
export class Register {
  readonly #cluster: Cluster;
  readonly #index: string;
  readonly #revisions = new Map<string, Revision>();

  constructor(cluster: Cluster, namespace: string) {
    [this.#cluster, this.#index] = [cluster, holdIndexName(namespace)];
  }

  async read(): Promise<Hold[]> {
    const orders = await readOrders(new MultiSearch(this.#cluster), this.#index);
    for (const { hold, revision } of orders) this.#revisions.set(hold.id, revision);
    return orders.map(({ hold }) => hold);
  }

  standingOf(hold: Hold): Promise<Standing> {
    return standingOf(hold, new MultiSearch(this.#cluster), this.#index, this.#cluster.trust);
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
