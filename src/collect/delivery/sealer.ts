import { generateKeyPairSync, type KeyObject, randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Settings } from '../../config/schema.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import type { BatchListener } from '../../ecs/batch.ts';
import type { Document } from '../../ecs/document.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import { codeOf, messageOf } from '../../errors.ts';
import { type ChainKind, eventItem, type Item, itemOf, LANES } from '../../seal/items.ts';
import { dayOf, type KeptDigest, keepDigest, stamp, unstamped } from '../../seal/kept.ts';
import { publicKeyText, readKey } from '../../seal/keys.ts';
import { anchorOf, Chain, type Link, SEAL_FORMAT, streamOfChain } from '../../seal/seal.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { FILE_MODE, FOLDER_MODE } from '../journal/disk.ts';
import type { Outcome } from './bulk-items.ts';

/** Each takes some 500 bytes of the heap. */
const MAX_PENDING = 60_000;
/** After so long without a seal a chain ends, or what follows could name one that has expired. */
const IDLE_MS = DAY_MS;

export interface SealDocument {
  readonly stream: StreamKind;
  readonly id: string;
  readonly document: Document;
}

/** Notes each document that a writer sends, and seals those that the cluster took. */
export class Sealer implements BatchListener {
  readonly #settings: Settings;
  readonly #warning: (text: string) => void;
  readonly #run = randomBytes(8).toString('hex');
  readonly #chains = new Map<ChainKind, { chain: Chain; sealedAt: number }>();
  /** Each chain's latest digest, and whether it is still to be kept. */
  readonly #days = new Map<string, { kept: KeptDigest; due: boolean }>();
  #pending = new Map<string, { item: Item; copies: number; refused: boolean }>();
  #key: KeyObject | undefined;
  #begun = 0;
  #stampedOn: string | undefined;

  constructor(settings: Settings, warning: (text: string) => void) {
    [this.#settings, this.#warning] = [settings, warning];
  }

  get key(): KeyObject {
    this.#key ??= writerKey(this.#settings, this.#warning);
    return this.#key;
  }

  /** Documents that are in no seal yet. */
  get count(): number {
    return this.#pending.size;
  }

  get full(): boolean {
    return this.#pending.size >= MAX_PENDING;
  }

  /** The latest seal of translations, packs and notices. */
  get link(): Partial<Link> {
    const { id, head } = this.#chain('log');
    return head ? { chain: id, number: head.number } : { chain: id };
  }

  event(stream: StreamKind, id: string, event: NatEvent, exporter: string): void {
    if (stream === 'translation' || stream === 'collector') this.#note(id, eventItem(event, exporter, id));
  }

  document(stream: StreamKind, id: string, document: object): void {
    const item = itemOf(stream, id, document as Document);
    if (item) this.#note(id, item);
  }

  /** Told of each document that made no new copy. A dead letter is sealed when it is replayed. */
  notCreated(id: string, outcome: Outcome): void {
    const own = this.#pending.get(id);
    if (!own) return;
    own.copies = Math.max(0, own.copies - 1);
    own.refused ||= outcome === 'refused';
  }

  /** Call it when the cluster has answered for all that was noted. */
  *take(): Generator<SealDocument> {
    const stored = [...this.#pending.values()].filter(({ copies, refused }) => copies > 0 || !refused);
    this.#pending = new Map();
    for (const [kind, own] of groupBy(stored, ({ item }) => LANES[item.lane].chain)) {
      const chain = this.#chain(kind);
      this.#chains.set(kind, { chain, sealedAt: Date.now() });
      for (const { id, document } of chain.seal(own)) {
        yield { stream: streamOfChain(kind), id, document };
        this.#noteDay(chain, document);
        if (kind !== 'log') yield { stream: 'collector', id, document: anchorOf(document, this.#settings.namespace) };
      }
    }
  }

  /** Call it when the seals are stored. Earlier days are stamped once a day, and with `last` this run's own too. */
  async keepDigests(last: boolean): Promise<void> {
    const { seal_digests: folder, timestamp_url: url, namespace } = this.#settings;
    if (folder === undefined || this.#days.size === 0) return;
    try {
      for (const day of this.#days.values()) {
        if (day.due) await keepDigest(folder, day.kept);
        day.due = false;
      }
      const today = dayOf(Date.now());
      if (url === undefined || (!last && this.#stampedOn === today)) return;
      this.#stampedOn = today;
      for (const path of await unstamped(folder, namespace)) {
        const name = basename(path);
        if (!name.includes(today) || (last && name.includes(this.#run))) await stamp(path, url);
      }
    } catch (error) {
      this.#warning(
        `a digest could not be kept or stamped (${messageOf(error)}); check seal_digests and timestamp_url`,
      );
    }
  }

  #note(id: string, item: Item): void {
    const own = this.#pending.get(id);
    if (!own) this.#pending.set(id, { item, copies: 1, refused: false });
    // Either of two that differ may be the one that the cluster takes.
    else own.copies = own.item.varying === item.varying ? own.copies + 1 : 0;
  }

  #chain(kind: ChainKind): Chain {
    const known = this.#chains.get(kind);
    if (known && Date.now() - known.sealedAt < IDLE_MS) return known.chain;
    const chain = new Chain(`${kind}-${this.#run}${this.#begun++}`, this.key, this.#settings.namespace);
    this.#chains.set(kind, { chain, sealedAt: Date.now() });
    return chain;
  }

  #noteDay({ head }: Chain, { '@timestamp': from, event: { end: to = from } }: Document): void {
    if (!head || this.#settings.seal_digests === undefined) return;
    const [signed, earlier] = [iso(Date.now()), this.#days.get(head.chain)?.kept];
    const same = earlier?.signed.slice(0, 10) === signed.slice(0, 10) ? earlier : { from, to, key: undefined };
    const about = { namespace: this.#settings.namespace, ...head, key: same.key ?? publicKeyText(this.key), signed };
    const period = { from: from < same.from ? from : same.from, to: to > same.to ? to : same.to };
    this.#days.set(head.chain, { kept: { version: SEAL_FORMAT, ...about, ...period }, due: true });
  }
}

/** Made on first use. Where it cannot be kept, the records are still stored and sealed, by a key for this run alone. */
export function writerKey({ seal_key, data_dir }: Settings, warning: (text: string) => void): KeyObject {
  const path = seal_key ?? join(data_dir, 'seal.key');
  if (existsSync(path)) return readKey(path, 'private');
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const draft = `${path}.${process.pid}`;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: FOLDER_MODE });
    writeFileSync(draft, privateKey.export({ type: 'pkcs8', format: 'pem' }), { mode: FILE_MODE, flush: true });
    // Unlike a rename, it fails if another writer has made one meanwhile.
    linkSync(draft, path);
    writeFileSync(`${path}.pub`, publicKey.export({ type: 'spki', format: 'pem' }), { mode: FILE_MODE });
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && existsSync(path)) return readKey(path, 'private');
    warning(
      `cannot keep a key in ${path} (${messageOf(error)}), so this run seals with one of its own, ` +
        `${publicKeyText(publicKey)}; give seal_key a file that this user may write`,
    );
  } finally {
    if (existsSync(draft)) rmSync(draft);
  }
  return privateKey;
}
