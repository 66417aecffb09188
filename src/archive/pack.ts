import { crc32 } from 'node:zlib';
import type { Observer } from '../ecs/observer.ts';
import { Failure } from '../errors.ts';
import { formatAddress, parseAddress } from '../values/address/address.ts';
import { bitsOf, Coder, NUMBER_SLOTS } from './coder.ts';
import { kindName } from './kinds.ts';
import { type Contents, HAS, type Party, Rows, type Shape, type Traits } from './parts.ts';
import { decodePorts, encodePorts, type PortSet } from './port-set.ts';
import { codeRows } from './rows.ts';
import { codeTable } from './table.ts';

/** docs/contributor/pack-format.md defines it. */
export const PACK_FORMAT = 2;
/** A pack's records lie within one such part of epoch time, which bounds every search for packs. */
export const PACK_SPAN_MS = 3_600_000;
/** A session that began more than this before its pack's first record is long. */
export const LONG_SESSION_MS = 300_000;

/** Enough of a pack to tell whether the rest is worth fetching. */
export interface PackHead {
  readonly version: number;
  readonly observer: Observer;
  readonly publicIp: string | undefined;
  /** The times of its first and last record, and the earliest of those and of their starts. */
  readonly first: number;
  readonly last: number;
  readonly start: number;
  readonly count: number;
  readonly ports: Buffer;
}

/** One exporter's session records for one public address and a short period. */
export interface Pack extends PackHead {
  /** Each list is sorted, and has no repeats. */
  readonly subscribers: readonly string[];
  readonly accounts: readonly string[];
  readonly rows: Buffer;
}

/** With what only searches need. */
export interface SearchablePack extends Pack {
  readonly vrfs: readonly number[];
  readonly kinds: readonly string[];
  readonly lowestPort: number;
  readonly highestPort: number;
  /** The ports of long sessions; 0 for one that may concern any. */
  readonly longPorts: readonly number[];
}

export class DamagedPack extends Error {}

export function encodePack(observer: Observer, contents: Contents): SearchablePack {
  const { first, shapes, parties, rows } = contents;
  const ports: number[] = [];
  const longPorts = new Set<number>();
  let [last, start, anyPort] = [first, first, false];
  for (let row = 0; row < rows.count; row++) {
    const port = rows.port[row] as number;
    const time = first + (rows.time[row] as number);
    const begun = time - (rows.age[row] as number);
    const loose = port === 0 || (parties[rows.party[row] as number] as Party).traits.portStart !== undefined;
    if (row === 0 || port !== rows.port[row - 1]) ports.push(port);
    if (begun < first - LONG_SESSION_MS) longPorts.add(loose ? 0 : port);
    if (time > last) last = time;
    if (begun < start) start = begun;
    anyPort ||= loose;
  }
  const publicIp = contents.publicIp === undefined ? undefined : formatAddress(contents.publicIp);
  const about = { version: PACK_FORMAT, observer, publicIp, first, last, start, count: rows.count };
  const lists = {
    subscribers: distinct(parties.map(({ subscriber }) => subscriber)).sort(),
    accounts: distinct(parties.map(({ account }) => account)).sort(),
  };
  const head = { ...about, ports: sealed(encodePorts({ ports: Uint16Array.from(ports), anyPort }), headSeed(about)) };
  const coder = new Coder();
  codeTables(coder, lists, contents);
  codeRows(coder, contents, ports);
  return {
    ...head,
    ...lists,
    rows: sealed(coder.finish(), rowsSeed({ ...head, ...lists })),
    vrfs: distinct(parties.map(({ traits }) => traits.subscriberVrf)).sort((a, b) => a - b),
    kinds: distinct(
      shapes.map(({ action, direction, has }) => kindName({ action, direction, started: (has & HAS.start) !== 0 })),
    ).sort(),
    lowestPort: anyPort ? 0 : (ports[0] as number),
    highestPort: anyPort ? 0xffff : (ports.at(-1) as number),
    longPorts: [...longPorts],
  };
}

/** Throws DamagedPack. */
export function portsOf(head: PackHead): PortSet {
  if (head.version > PACK_FORMAT) {
    throw new Failure(`the archive holds packs of format ${head.version}, from a later release; upgrade cgnat`);
  }
  if (head.version !== PACK_FORMAT) throw new DamagedPack(`unknown format ${head.version}`);
  return decodePorts(checked(head.ports, headSeed(head)));
}

/** Throws DamagedPack. Rows that cannot concern a port up to `lastPort` may be left out. */
export function decodePack(pack: Pack, lastPort = 0xffff): Contents {
  const { ports, anyPort } = portsOf(pack);
  const coder = new Coder(checked(pack.rows, rowsSeed(pack)));
  const contents = {
    publicIp: pack.publicIp === undefined ? undefined : parseAddress(pack.publicIp),
    first: pack.first,
    ...codeTables(coder, pack, { shapes: [], parties: [] }),
    rows: new Rows(pack.count),
  };
  contents.rows.count = codeRows(coder, contents, ports, anyPort ? 0xffff : lastPort);
  return contents;
}

type Lists = Pick<Pack, 'subscribers' | 'accounts'>;
type Tables = Pick<Contents, 'shapes' | 'parties'>;

/** The parties are in the order of their subscribers, so each is a small step on in that list. */
function codeTables(coder: Coder, { subscribers, accounts }: Lists, given: Tables): Tables {
  const counts = coder.model(NUMBER_SLOTS);
  const steps = coder.model(NUMBER_SLOTS);
  const shapes = codeTable<Shape>(coder, coder.number(counts, given.shapes.length), given.shapes);
  const own = given.parties.map(({ traits }) => traits);
  const allTraits = codeTable<Traits>(coder, coder.number(counts, own.length), own);
  const places = (list: readonly string[]): Map<string | undefined, number> =>
    new Map(coder.reading ? [] : list.map((text, at) => [text, at + 1]));
  const [subscriberPlaces, accountPlaces] = [places(subscribers), places(accounts)];
  let place = 0;
  const parties = allTraits.map((traits, at): Party => {
    const party = given.parties[at];
    place += coder.number(steps, (subscriberPlaces.get(party?.subscriber) ?? place) - place);
    const account = coder.raw(bitsOf(accounts.length), accountPlaces.get(party?.account) ?? 0);
    return { subscriber: subscribers[place - 1], account: accounts[account - 1], traits };
  });
  return { shapes, parties };
}

function distinct<Value>(values: readonly (Value | undefined)[]): Value[] {
  return [...new Set(values)].filter((value) => value !== undefined);
}

/** The checksums take in the fields that a record is rebuilt from, so that a change to any of them shows. */
function headSeed({ version, observer, publicIp, first, last, start, count }: Omit<PackHead, 'ports'>): number {
  return crc32([version, observer.address, observer.name, publicIp, first, last, start, count].join('\n'));
}

function rowsSeed({ ports, subscribers, accounts }: PackHead & Lists): number {
  return crc32([...subscribers, '', ...accounts].join('\n'), ports.readUInt32BE(0));
}

function sealed(bytes: Buffer, seed: number): Buffer {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(bytes, seed));
  return Buffer.concat([checksum, bytes]);
}

function checked(section: Buffer, seed: number): Buffer {
  const bytes = section.subarray(4);
  if (bytes.length === 0 || section.readUInt32BE(0) !== crc32(bytes, seed)) throw new DamagedPack('wrong checksum');
  return bytes;
}
