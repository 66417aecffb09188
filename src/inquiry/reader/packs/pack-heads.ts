import { type PackDocument, packOf } from '../../../archive/document.ts';
import type { PackHead } from '../../../archive/pack.ts';
import { Failure, messageOf } from '../../../errors.ts';
import { canonicalAddress } from '../../../values/address/address.ts';
import type { Order } from '../record.ts';
import { beyond, type Hit, keyOf, narrowed, type PackSearch, sortOf, type Wanted } from './pack-list.ts';

/** A head takes about 2 kB. The last is the engines' `max_result_window`. */
const PAGES = { first: 128, most: 2048, limit: 10_000 };
const TIMES = ['@timestamp', 'event.start', 'event.end'];
const OTHERS = [
  ...['observer.ip', 'observer.name', 'cgnat.public.ip'],
  ...['version', 'count', 'ports'].map((name) => `cgnat.pack.${name}`),
];

/** Even `_id` is a stored field, and to read any the engine inflates 50 kB, which takes forty times as long. */
const FROM_DOC_VALUES = {
  stored_fields: '_none_',
  docvalue_fields: [...TIMES.map((field) => ({ field, format: 'epoch_millis' })), ...OTHERS],
};
const FROM_SOURCE = { _source: [...TIMES, ...OTHERS] };

/** Lists what packs say of themselves, and their ports. Use it for one request. */
export class PackHeads {
  readonly #search: PackSearch;
  #from: object = FROM_DOC_VALUES;

  constructor(search: PackSearch) {
    this.#search = search;
  }

  /** As `listPacks`. With no ids to go by, each page ends with a whole millisecond. */
  async *list(wanted: Wanted, order: Order = 'asc'): AsyncGenerator<PackHead[]> {
    let edge: number | undefined;
    for (let size = PAGES.first; ; ) {
      const heads = await this.#page(edge === undefined ? wanted : narrowed(wanted, beyond(edge, order)), order, size);
      if (heads.length < size) return yield heads;
      edge = keyOf(heads.at(-1) as PackHead, order);
      const before = heads.filter((head) => keyOf(head, order) !== edge);
      if (before.length === 0 && size === PAGES.limit) {
        throw new Failure(`the archive has over ${size} packs of one address and millisecond; delete the copies`);
      }
      yield before;
      size = Math.min(size * 4, before.length > 0 ? PAGES.most : PAGES.limit);
    }
  }

  async #page(wanted: Wanted, order: Order, size: number): Promise<PackHead[]> {
    const from = this.#from;
    try {
      const reply = await this.#search(wanted.times, { size, query: wanted.query, sort: sortOf(order), ...from });
      return (reply?.hits?.hits ?? []).map(headOf);
    } catch (error) {
      // An operator may switch the ports' doc values off, to save a tenth of the disk.
      if (from === FROM_SOURCE || !/fielddata/i.test(messageOf(error))) throw error;
      this.#from = FROM_SOURCE;
      return this.#page(wanted, order, size);
    }
  }
}

function headOf({ _source, fields }: Hit): PackHead {
  if (!fields) return packOf(_source as PackDocument);
  const text = (name: string): string | undefined => fields[name]?.[0] as string | undefined;
  const number = (name: string): number => Number(fields[name]?.[0] ?? 0);
  const address = (name: string): string | undefined => {
    const value = text(name);
    return value?.includes(':') ? canonicalAddress(value) : value;
  };
  const first = number('@timestamp');
  return {
    version: number('cgnat.pack.version'),
    observer: { address: address('observer.ip') ?? '', name: text('observer.name') },
    publicIp: address('cgnat.public.ip'),
    first,
    last: number('event.end') || first,
    start: number('event.start') || first,
    count: number('cgnat.pack.count'),
    ports: Buffer.from(text('cgnat.pack.ports') ?? '', 'base64'),
  };
}
