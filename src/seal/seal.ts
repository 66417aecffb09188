import { hash, type KeyObject } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Document } from '../ecs/document.ts';
import { datasetOf, envelope } from '../ecs/streams.ts';
import { Failure } from '../errors.ts';
import { canonicalJson } from '../values/canonical.ts';
import { groupBy } from '../values/group-by.ts';
import { iso } from '../values/time/parse.ts';
import { HOUR_MS } from '../values/time/units.ts';
import { type ChainKind, digestOf, type Item, LANES, type Lane } from './items.ts';
import { isSigned, publicKeyText, signatureOf, type Trust } from './keys.ts';
import { highestOf, lowestOf, marksOf, type Spot } from './spot.ts';

/** docs/contributor/seal-format.md defines it. */
export const SEAL_FORMAT = 1;
export const SEAL = 'seal';
/** Says in the collector stream that a seal of leases exists, so that removing those is seen. */
export const ANCHOR = 'seal-anchor';

/** A lookup reads one seal for each flush near its time, so they are small; and each costs some 250 bytes of its own. */
const ENTRIES = 768;

/** A seal's place in its chain. */
export interface Link {
  readonly chain: string;
  readonly number: number;
}

export interface Entry extends Spot {
  /** Its first bytes, in latin1. */
  readonly digest: string;
  /** The cluster had that document already. */
  readonly repeated: boolean;
}

/** One that has been checked. Its period is that of its documents' times. */
export interface Seal extends Link {
  readonly id: string;
  readonly lane: Lane;
  readonly from: number;
  readonly to: number;
  readonly key: string;
  readonly signedAt: number;
  readonly digest: string;
  readonly previous: string | undefined;
  /** Of its entries' whole digests. */
  readonly whole: string;
  readonly entries: readonly Entry[];
}

/** A document that the cluster has acknowledged, and how many copies of it that made: 0 if it was there already. */
export interface Stored {
  readonly item: Item;
  readonly copies: number;
}

export const sealId = ({ chain, number }: Link): string => `${chain}-${number}`;

/** Seals of leases stay as long as they do. The others outlast their records, as the collector stream does. */
export const streamOfChain = (kind: ChainKind): 'collector' | 'account' => (kind === 'log' ? 'collector' : 'account');

export const wholeDigest = (digests: readonly string[]): string =>
  hash('sha256', Buffer.from(digests.join(''), 'latin1'), 'base64');

type Listed = Entry & { readonly item: Item; readonly stored: number; readonly counted: boolean };

/** One run of one writer: each of its seals names the one before. */
export class Chain {
  readonly id: string;
  /** The latest. */
  head: (Link & { readonly digest: string }) | undefined;
  #signedAt: number | undefined;
  readonly #key: KeyObject;
  readonly #namespace: string;

  constructor(id: string, key: KeyObject, namespace: string) {
    [this.id, this.#key, this.#namespace] = [id, key, namespace];
  }

  /** By hour, lane and place, so that a reader finds those of an address, and can count an hour's documents. */
  *seal(documents: readonly Stored[]): Generator<{ id: string; document: Document }> {
    const key = publicKeyText(this.#key);
    for (const [, ofHour] of [...groupBy(documents, ({ item }) => Math.floor(item.time / HOUR_MS))].sort(byKey)) {
      for (const [lane, own] of groupBy(ofHour, ({ item }) => item.lane)) {
        const listed = own.flatMap(entriesOf).sort((a, b) => a.place - b.place || a.low - b.low);
        const size = Math.ceil(listed.length / Math.ceil(listed.length / ENTRIES));
        for (let at = 0; at < listed.length; at += size) yield this.#next(lane, listed.slice(at, at + size), key);
      }
    }
  }

  #next(lane: Lane, listed: readonly Listed[], key: string): { id: string; document: Document } {
    const stream = streamOfChain(LANES[lane].chain);
    const link = { chain: this.id, number: (this.head?.number ?? -1) + 1 };
    const lasting = listed.flatMap(({ item, place }) => item.lasting.filter((spot) => spot.place === place));
    const marks = [...new Set(lasting.flatMap(marksOf))].sort((a, b) => a - b);
    const seal = {
      version: SEAL_FORMAT,
      ...link,
      previous: this.head?.digest,
      key,
      signed_ms: Date.now(),
      previous_ms: this.#signedAt,
      lowest_spot: Math.min(...listed.map(lowestOf)),
      highest_spot: Math.max(...listed.map(highestOf)),
      marks: marks.length > 0 ? marks : undefined,
      stored: listed.reduce((sum, { stored }) => sum + stored, 0),
      repeated: listed.filter(({ repeated, counted }) => repeated && counted).length,
      whole: wholeDigest(listed.map(({ digest }) => digest)),
      entries: encodeEntries(listed, LANES[lane].digestBytes),
    };
    const document: Document = {
      '@timestamp': iso(Math.min(...listed.map(({ item }) => item.time))),
      ...envelope(stream, this.#namespace),
      event: {
        ...{ kind: 'state', category: ['network'], type: ['info'], action: SEAL, dataset: datasetOf(stream) },
        reason: lane,
        end: iso(Math.max(...listed.map(({ item }) => item.last))),
      },
      cgnat: { seal },
    };
    this.#signedAt = seal.signed_ms;
    this.head = { ...link, digest: signedDigest(document) };
    return { id: sealId(link), document: signed(document, this.#key) };
  }
}

const byKey = ([a]: readonly [number, unknown], [b]: readonly [number, unknown]): number => a - b;

function entriesOf({ item, copies }: Stored): Listed[] {
  const repeated = copies === 0;
  const digest = digestOf(item, repeated);
  return item.spots.map(({ place, low, high }, at) => {
    return { place, low, high, digest, repeated, item, stored: at === 0 ? copies : 0, counted: at === 0 };
  });
}

/** Coverage is signed too, and names the seal by which all its records had been listed. */
export function signedCoverage(document: Document, link: Partial<Link>, key: KeyObject): Document {
  const seal = { version: SEAL_FORMAT, ...link, key: publicKeyText(key) };
  return signed({ ...document, cgnat: { ...document.cgnat, seal } }, key);
}

/** It needs no signature: a false one can only raise an alarm. */
export function anchorOf({ event, cgnat, ...rest }: Document, namespace: string): Document {
  const { version, chain, number } = cgnat?.seal ?? {};
  const own = { ...event, action: ANCHOR, dataset: datasetOf('collector') };
  return { ...rest, ...envelope('collector', namespace), event: own, cgnat: { seal: { version, chain, number } } };
}

function signed(document: Document, key: KeyObject): Document {
  const seal = { ...document.cgnat?.seal, signature: signatureOf(signedDigest(document), key) };
  return { ...document, cgnat: { ...document.cgnat, seal } };
}

/** In hex. It leaves out the namespace, so that a restore under another name is still sealed. */
function signedDigest({ '@timestamp': time, event, observer, tags, cgnat }: Document): string {
  const { action, reason, start, end } = event;
  const { coverage, exporter, seal } = cgnat ?? {};
  const about = { time, action, reason, start, end, observer: observer?.ip, tags, exporter, coverage };
  return hash('sha256', canonicalJson({ ...about, seal: { ...seal, signature: undefined } }));
}

export type Flaw = 'forged' | 'untrusted';

/** Of a seal, or of signed coverage. */
export function flawOf(document: Document, { keys }: Pick<Trust, 'keys'>): Flaw | undefined {
  const { version = 0, key = '', signature = '' } = document.cgnat?.seal ?? {};
  if (version > SEAL_FORMAT)
    throw new Failure(`the log has seals of format ${version}, from a later release; upgrade cgnat`);
  if (!isSigned(signedDigest(document), key, signature)) return 'forged';
  return keys.length > 0 && !keys.includes(key) ? 'untrusted' : undefined;
}

export function openSeal(document: Document, trust: Pick<Trust, 'keys'>): Seal | Flaw {
  const flaw = flawOf(document, trust);
  if (flaw) return flaw;
  const { chain = '', number = 0, key = '', signed_ms = 0, previous, whole = '', entries } = document.cgnat?.seal ?? {};
  const lane = document.event.reason as Lane;
  try {
    return {
      ...{ id: sealId({ chain, number }), chain, number, lane, key, signedAt: signed_ms, previous, whole },
      from: Date.parse(document['@timestamp']),
      to: Date.parse(document.event.end ?? ''),
      digest: signedDigest(document),
      entries: decodeEntries(entries ?? '', LANES[lane].digestBytes),
    };
  } catch {
    // With no pinned keys, anyone can sign anything.
    return 'forged';
  }
}

/** The count (2), the digests, and then three deflated columns of varints, each of which says little. */
function encodeEntries(entries: readonly Entry[], digestBytes: number): string {
  const columns: [number[], number[], number[]] = [[], [], []];
  let [place, low] = [0, 0];
  for (const entry of entries) {
    pushVarint(columns[0], entry.place - place);
    pushVarint(columns[1], entry.place === place ? entry.low - low : entry.low);
    pushVarint(columns[2], (entry.high - entry.low) * 2 + Number(entry.repeated));
    ({ place, low } = entry);
  }
  const digests = Buffer.from(entries.map(({ digest }) => digest.slice(0, digestBytes)).join(''), 'latin1');
  const count = Buffer.from([entries.length >> 8, entries.length & 0xff]);
  return Buffer.concat([count, digests, deflateRawSync(Buffer.from(columns.flat()))]).toString('base64');
}

function pushVarint(bytes: number[], value: number): void {
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push(128 + (rest % 128));
  bytes.push(rest);
}

function decodeEntries(text: string, digestBytes: number): Entry[] {
  const bytes = Buffer.from(text, 'base64');
  const count = bytes.readUInt16BE(0);
  const digests = bytes.toString('latin1', 2, 2 + count * digestBytes);
  const varints = inflateRawSync(bytes.subarray(2 + count * digestBytes), { maxOutputLength: 15 * count });
  const values: number[] = [];
  for (let at = 0, value = 0, unit = 1; at < varints.length; at++) {
    const byte = varints[at] as number;
    value += (byte & 127) * unit;
    unit *= 128;
    if (byte >= 128) continue;
    values.push(value);
    [value, unit] = [0, 1];
  }
  if (values.length !== 3 * count) throw new RangeError('its columns do not match its count');
  let [place, low] = [0, 0];
  return Array.from({ length: count }, (_, at) => {
    const [step, rest] = [values[at] as number, values[2 * count + at] as number];
    place += step;
    low = (step === 0 ? low : 0) + (values[count + at] as number);
    const digest = digests.slice(at * digestBytes, (at + 1) * digestBytes);
    return { place, low, high: low + Math.floor(rest / 2), repeated: rest % 2 === 1, digest };
  });
}
