import { type RadiusClient, secretFor } from '../../accounts/radius/clients.ts';
import { attributesOf, withoutSecrets } from '../../decode/radius/attributes.ts';
import {
  ACCOUNTING_REQUEST,
  authenticatorOf,
  isSignedWith,
  packetIn,
  replyTo,
  STATUS_SERVER,
} from '../../decode/radius/packet.ts';
import type { Notice } from '../../ecs/notice.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import type { JournalWriter } from '../journal/writer.ts';
import { ENTRY, encodeOrigin } from './entries.ts';
import { labelFor } from './intake.ts';
import type { DatagramSink, Send } from './udp.ts';

/** Why a datagram gets no reply. None is a gap in the NAT's log, and a client sends again what was not answered. */
export const RADIUS_DISCARDS = {
  'unknown-client': 'the sender is not in radius_clients, or without those in allow; add it if it is yours',
  'wrong-secret': "it is not signed with that client's secret; set the same one at both ends",
  damaged: 'it is no sound RADIUS packet; check what the sender sends to this port',
  'not-accounting': 'it is no Accounting-Request; send authentication elsewhere',
  'journal-full': 'the journal takes no more; check the cluster and the disk, or raise journal_size',
  'socket-buffer': 'the kernel dropped datagrams; raise net.core.rmem_max and socket_buffer',
} as const;

type RadiusDiscard = keyof typeof RADIUS_DISCARDS;

export interface RadiusCounters {
  /** By client: the requests that were journalled and answered, and when the last was. */
  readonly answered: Map<string, { requests: number; lastSeen: number }>;
  readonly discards: Partial<Record<RadiusDiscard, number>>;
  /** Unchanged retransmissions. */
  repeats: number;
}

interface Client {
  readonly address: string;
  readonly origin: Buffer;
  readonly secret: Buffer | undefined;
}

interface Unanswered {
  readonly key: string;
  readonly client: Client;
  reply(): void;
}

/** RFC 5080 2.2.2 asks for 5 to 30 s. Requests are remembered for one to two of these periods. */
const REMEMBERED_MS = 15_000;
const MAX_REMEMBERED = 50_000;
const MAX_CLIENTS = 4096;
/** With a disk that has stalled, replies would otherwise pile up without end. */
const MAX_UNANSWERED = 20_000;
/** Requests wait this long for others to share a sync with. */
const GATHER_MS = 2;
const REPORT_EVERY_MS = 5000;

/** Accounting requests into the journal. Each is answered only once it is synced there (RFC 2866 4.1). */
export class RadiusIntake implements DatagramSink {
  readonly counters: RadiusCounters = { answered: new Map(), discards: {}, repeats: 0 };
  readonly #journal: JournalWriter;
  #allowed: readonly RadiusClient[];
  readonly #discarding: (notice: Notice) => void;
  readonly #clients = new Map<string, Client>();
  readonly #reportedAt: Partial<Record<RadiusDiscard, number>> = {};
  readonly #unsynced = new Set<string>();
  #unanswered: Unanswered[] = [];
  #answered = { since: Date.now(), recent: new Set<string>(), older: new Set<string>() };
  #syncing: Promise<void> | undefined;
  #closed = false;

  /** `discarding` is for the log alone. */
  constructor(journal: JournalWriter, clients: readonly RadiusClient[], discarding: (notice: Notice) => void) {
    this.#journal = journal;
    this.#allowed = clients;
    this.#discarding = discarding;
  }

  datagram(bytes: Buffer, remoteAddress: string, port: number, send: Send): void {
    if (this.#closed) return;
    const client = this.#clients.get(remoteAddress) ?? this.#addClient(remoteAddress);
    const request = this.#check(bytes, client);
    if (typeof request === 'string') {
      this.#discard(request, client.address);
      return;
    }
    const response = replyTo(request, client.secret as Buffer);
    const reply = (): void => send(response, remoteAddress, port);
    // The authenticator covers the identifier and all else. Not by port, as a relay may take a new one for each copy.
    const key = Buffer.concat([authenticatorOf(request), client.origin]).toString('latin1');
    if (request[0] === STATUS_SERVER) reply();
    else if (this.#unsynced.has(key)) this.counters.repeats++;
    else if (this.#answered.recent.has(key) || this.#answered.older.has(key)) {
      this.counters.repeats++;
      reply();
    } else {
      this.#journal.append(ENTRY.accounting, Date.now(), client.origin, withoutSecrets(request));
      this.#unsynced.add(key);
      this.#unanswered.push({ key, client, reply });
      this.#syncing ??= this.#answerAll();
    }
  }

  allow(clients: readonly RadiusClient[]): void {
    this.#allowed = clients;
    this.#clients.clear();
  }

  dropped(messages: number): void {
    this.#discard('socket-buffer', undefined, messages);
  }

  /** Takes no more, and answers what it has taken. */
  async finish(): Promise<void> {
    this.#closed = true;
    await this.#syncing;
  }

  #check(bytes: Buffer, { secret }: Client): Buffer | RadiusDiscard {
    if (!secret) return 'unknown-client';
    const packet = packetIn(bytes);
    if (!packet) return 'damaged';
    if (packet[0] !== ACCOUNTING_REQUEST && packet[0] !== STATUS_SERVER) return 'not-accounting';
    if (!isSignedWith(packet, secret)) return 'wrong-secret';
    if (!attributesOf(packet)) return 'damaged';
    return this.#journal.full || this.#unsynced.size >= MAX_UNANSWERED ? 'journal-full' : packet;
  }

  async #answerAll(): Promise<void> {
    while (this.#unanswered.length > 0) {
      await new Promise((resolve) => setTimeout(resolve, GATHER_MS));
      const group = this.#unanswered;
      this.#unanswered = [];
      const synced =
        this.#journal.flush() &&
        (await this.#journal.sync().then(
          () => true,
          () => false,
        ));
      for (const { key } of group) this.#unsynced.delete(key);
      if (synced) this.#answer(group);
      else this.#discard('journal-full', undefined, group.length);
    }
    this.#syncing = undefined;
  }

  #answer(group: readonly Unanswered[]): void {
    const now = Date.now();
    const { since, recent } = this.#answered;
    if (Math.abs(now - since) >= REMEMBERED_MS || recent.size >= MAX_REMEMBERED) {
      this.#answered = { since: now, recent: new Set(), older: recent };
    }
    const { answered } = this.counters;
    for (const { key, client, reply } of group) {
      reply();
      this.#answered.recent.add(key);
      const label = labelFor(client.address, answered);
      answered.set(label, { requests: (answered.get(label)?.requests ?? 0) + 1, lastSeen: now });
    }
  }

  #addClient(remoteAddress: string): Client {
    if (this.#clients.size >= MAX_CLIENTS) this.#clients.clear();
    const address = canonicalAddress(remoteAddress) ?? remoteAddress;
    const origin = encodeOrigin({ transport: 'udp', address, port: 0 });
    const client = { address, origin, secret: secretFor(this.#allowed, address) };
    this.#clients.set(remoteAddress, client);
    return client;
  }

  #discard(reason: RadiusDiscard, address: string | undefined, messages = 1): void {
    const { discards } = this.counters;
    const now = Date.now();
    discards[reason] = (discards[reason] ?? 0) + messages;
    if (Math.abs(now - (this.#reportedAt[reason] ?? 0)) < REPORT_EVERY_MS) return;
    this.#reportedAt[reason] = now;
    this.#discarding({
      action: 'data-discarded',
      reason: `radius-${reason}`,
      message: `a RADIUS request${address ? ` from ${address}` : ''} was not answered: ${RADIUS_DISCARDS[reason]}`,
      start: now,
      end: now,
      key: '',
    });
  }
}
