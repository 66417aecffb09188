import type { LeaseFile, Tally } from '../../accounts/files/lease-file.ts';
import { type LeaseRecord, leaseDocument } from '../../ecs/lease.ts';
import { type Filter, matches, requiredValues } from './filter.ts';
import { byTime, type LogRecord, recordOf } from './record.ts';
import type { Run } from './runs.ts';
import type { Order, Search, Source, Unread } from './source.ts';

type Index = Map<string, LeaseRecord[]>;

/** The leases of a file, as if that had just been imported. */
export class LeaseFileSource implements Source {
  readonly #namespace: string;
  readonly #records: LeaseRecord[] = [];
  readonly #indices: Partial<Record<keyof typeof INDEXED, Index>> = {};
  /** A large file has a million rows, of which a question needs a few as documents. */
  readonly #documents = new Map<LeaseRecord, LogRecord>();

  constructor(namespace: string) {
    this.#namespace = namespace;
  }

  /** Call it before the first search. */
  async load(file: LeaseFile): Promise<Tally> {
    const tally = await file.read({ lease: (record) => this.#records.push(record), event: () => {} });
    this.#records.push(file.summary(tally, new Set()));
    return tally;
  }

  async find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    if (!search.streams.includes('account')) return [];
    const own: LogRecord[] = [];
    for (const record of this.#likely(search.filter)) {
      const document = this.#documents.get(record) ?? recordOf(record.id, leaseDocument(record, this.#namespace));
      this.#documents.set(record, document);
      if (matches(search.filter, document) && own.push(document) === size && !order) break;
    }
    return own.sort(order === 'desc' ? (a, b) => byTime(b, a) : byTime).slice(0, size);
  }

  async runs(): Promise<Run[]> {
    return [];
  }

  /** Rows that cannot be read are reported as it is loaded. */
  unread(): Unread[] {
    return [];
  }

  #likely(filter: Filter): Iterable<LeaseRecord> {
    for (const field of Object.keys(INDEXED) as (keyof typeof INDEXED)[]) {
      const values = requiredValues(filter, field);
      if (!values) continue;
      this.#indices[field] ??= indexOf(this.#records, INDEXED[field]);
      return new Set(values.flatMap((value) => this.#indices[field]?.get(String(value)) ?? []));
    }
    return this.#records;
  }
}

/** The fields that searches narrow by, the narrowest first. */
const INDEXED = {
  leaseKey: ({ key }: LeaseRecord) => (key === undefined ? [] : [key]),
  network: ({ networks }: LeaseRecord) => networks,
  account: ({ account }: LeaseRecord) => (account === undefined ? [] : [account]),
  replaces: ({ imported }: LeaseRecord) => imported?.replaces ?? [],
  action: ({ action }: LeaseRecord) => [action],
};

function indexOf(records: readonly LeaseRecord[], valuesOf: (record: LeaseRecord) => readonly string[]): Index {
  const index: Index = new Map();
  for (const record of records) {
    for (const value of valuesOf(record)) {
      const list = index.get(value);
      if (list) list.push(record);
      else index.set(value, [record]);
    }
  }
  return index;
}
