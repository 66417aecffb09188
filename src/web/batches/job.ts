import { randomBytes } from 'node:crypto';
import { iso } from '../../values/time/parse.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { Problem, type ProblemBody } from '../http/problem.ts';
import type { Contents, Download, Ending, Order, Part } from './messages.ts';
import type { Row, RowVerdict } from './row.ts';

const KEPT_MS = HOUR_MS;

export interface ListedBatch {
  readonly id: string;
  /** Of the files that were uploaded. */
  readonly names: readonly string[];
  readonly case: string | undefined;
  state: 'running' | 'done' | 'failed';
  done: number;
  readonly total: number;
  readonly created: string;
  expires?: string | undefined;
}

export interface BatchStatus extends ListedBatch, Contents, Partial<Ending> {
  readonly verdicts: Record<RowVerdict, number>;
  unaudited: number;
  error?: ProblemBody;
}

/** One batch, and its answers so far. They are kept in memory alone, so none is left on a disk. */
export class Job {
  readonly owner: string;
  readonly status: BatchStatus;
  readonly stopping = new AbortController();
  bytes = 0;
  #rows: Part['rows'][number][] = [];
  #packed: Part['packed'][number][] = [];

  constructor(owner: string, { total, refused, files, warnings, format }: Contents, order: Order) {
    this.owner = owner;
    const verdicts = { certain: 0, probable: 0, ambiguous: 0, none: 0, error: 0 };
    const contents = { total, refused, files, warnings, format };
    const id = randomBytes(16).toString('hex');
    const about = { id, names: order.files.map(({ name }) => name), case: order.case, created: iso(Date.now()) };
    this.status = { ...about, state: 'running', ...contents, done: 0, verdicts, unaudited: 0 };
  }

  add({ rows, packed }: Part): void {
    this.#rows.push(...rows);
    this.#packed.push(...packed);
    for (const [, content] of [...rows, ...packed]) this.bytes += content.length;
    for (const [verdict] of rows) this.status.verdicts[verdict]++;
    this.status.done += rows.length;
  }

  finish(ending: Ending): void {
    Object.assign(this.status, ending, { state: 'done', expires: iso(Date.now() + KEPT_MS) });
  }

  /** Half the answers must not pass for all. */
  fail(error: ProblemBody): void {
    [this.#rows, this.#packed, this.bytes] = [[], [], 0];
    Object.assign(this.status, { state: 'failed', error, expires: iso(Date.now() + KEPT_MS) });
  }

  rows({ verdict, offset, limit }: { verdict?: RowVerdict | undefined; offset: number; limit: number }): {
    total: number;
    rows: Row[];
  } {
    const rows = verdict ? this.#rows.filter(([own]) => own === verdict) : this.#rows;
    return { total: rows.length, rows: rows.slice(offset, offset + limit).map(([, json]) => JSON.parse(json)) };
  }

  packed(download: Download): Uint8Array[] {
    const { state, error } = this.status;
    if (state === 'done') return this.#packed.flatMap(([own, bytes]) => (own === download ? [bytes] : []));
    const message = error
      ? `the batch failed: ${error.message}`
      : 'the batch is still running; ask again when it is done';
    throw new Problem(409, { code: 'not-done', message });
  }
}
