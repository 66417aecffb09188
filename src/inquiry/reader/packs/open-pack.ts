import { isPackedId } from '../../../archive/identity.ts';
import { DamagedPack, decodePack, type Pack } from '../../../archive/pack.ts';
import { type Contents, eventAt, HAS, type Party, type Shape } from '../../../archive/parts.ts';
import { parseAddress } from '../../../values/address/address.ts';
import { contains, parseNetwork } from '../../../values/address/network.ts';
import { all, among, type Filter, matches } from '../filter.ts';
import { PackedIds } from '../packed-ids.ts';
import type { Printer } from '../printer.ts';
import type { LogRecord, Order } from '../record.ts';

/** These are read from a row's numbers, some hundred times faster than its document is made. */
const QUICK = ['action', 'direction', 'time', 'start', 'port', 'insidePort', 'subscriberIp', 'vrf', 'account'] as const;
type Quick = Pick<LogRecord, (typeof QUICK)[number]>;

const LAST_PORT = 0xffff;

/** A decoded pack, which makes the documents of only those rows that a search finds. */
export class OpenPack {
  readonly #pack: Pack;
  readonly #printer: Printer;
  #contents: Contents;
  #lastPort: number;

  /** Throws DamagedPack. Rows lie in the order of their ports, so for one port only half need be decoded. */
  constructor(pack: Pack, printer: Printer, port = LAST_PORT) {
    this.#pack = pack;
    [this.#contents, this.#lastPort] = [decodePack(pack, port), port];
    this.#printer = printer;
  }

  get count(): number {
    return this.#pack.count;
  }

  /** `port` is one to which the filter keeps. */
  find(given: Filter, port: number | undefined, size: number, order?: Order): LogRecord[] {
    if ((port ?? LAST_PORT) > this.#lastPort) [this.#contents, this.#lastPort] = [decodePack(this.#pack), LAST_PORT];
    const { rows, parties } = this.#contents;
    const filter = forPack(given, this.#pack.subscribers);
    const quick = loosened(filter, true);
    const likely: number[] = [];
    for (let row = 0; row < rows.count; row++) {
      if (port !== undefined && rows.port[row] !== port && rows.port[row] !== 0) {
        if ((parties[rows.party[row] as number] as Party).traits.portStart === undefined) continue;
      }
      if (matches(quick, this.#quickAt(row) as LogRecord)) likely.push(row);
    }
    const step = order === 'desc' ? -1 : 1;
    if (order) likely.sort((a, b) => step * ((rows.time[a] as number) - (rows.time[b] as number)));
    const made = new Map<number, LogRecord>();
    const found: LogRecord[] = [];
    for (const row of likely) {
      if (!made.has(row)) this.#makeInstant(row, made);
      const record = made.get(row) as LogRecord;
      if (matches(filter, record) && found.push(record) === size) break;
    }
    return found;
  }

  #quickAt(row: number): Quick {
    const { first, rows, shapes, parties } = this.#contents;
    const { action, direction, has } = shapes[rows.shape[row] as number] as Shape;
    const { subscriber, account, traits } = parties[rows.party[row] as number] as Party;
    const time = first + (rows.time[row] as number);
    const start = has & HAS.start ? time - (rows.age[row] as number) : undefined;
    const port = has & HAS.port ? rows.port[row] : undefined;
    const insidePort = has & HAS.insidePort ? rows.insidePort[row] : undefined;
    return {
      action,
      direction,
      time,
      start,
      port,
      insidePort,
      subscriberIp: subscriber,
      vrf: traits.subscriberVrf,
      account,
    };
  }

  /** Identical records are told apart by their number, so all with the row's port and time are made together. */
  #makeInstant(row: number, made: Map<number, LogRecord>): void {
    const { rows, shapes } = this.#contents;
    const beside = (other: number): boolean =>
      rows.port[other] === rows.port[row] && rows.time[other] === rows.time[row];
    const ids = new PackedIds();
    let at = row;
    while (beside(at - 1)) at--;
    for (; beside(at); at++) {
      const record = this.#printer('', eventAt(this.#contents, at), this.#pack.observer);
      const id = ids.next(record, (shapes[rows.shape[at] as number] as Shape).has & HAS.tag ? rows.tag[at] : undefined);
      made.set(at, { ...record, id, document: { ...record.document, _id: id } });
    }
  }
}

export function unlessDamaged<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DamagedPack) return undefined;
    throw error;
  }
}

/** Resolves prefixes, as a cluster does. A sample's id is a document's, so here its address and time must do. */
function forPack(filter: Filter, subscribers: readonly string[], negated = false): Filter {
  if ('parts' in filter) {
    const inner = negated !== (filter.kind === 'none');
    return { ...filter, parts: filter.parts.map((part) => forPack(part, subscribers, inner)) };
  }
  if (filter.kind !== 'among') return filter;
  if (filter.field === 'id' && !negated && !filter.values.some((id) => isPackedId(String(id)))) return all();
  if (filter.field !== 'subscriberIp' || !filter.values.some((value) => String(value).includes('/'))) return filter;
  const networks = filter.values.flatMap((value) => parseNetwork(String(value)) ?? []);
  const inside = (text: string): boolean => networks.some((network) => contains(network, parseAddress(text) ?? 0));
  return among('subscriberIp', subscribers.filter(inside));
}

/** Asks only of the quick members, and passes every record that the filter does. */
function loosened(filter: Filter, wanted: boolean): Filter {
  if (!('parts' in filter)) {
    return (QUICK as readonly string[]).includes(filter.field) ? filter : { kind: wanted ? 'all' : 'any', parts: [] };
  }
  const inner = filter.kind === 'none' ? !wanted : wanted;
  return { ...filter, parts: filter.parts.map((part) => loosened(part, inner)) };
}
