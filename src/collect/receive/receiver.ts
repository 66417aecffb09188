import { randomUUID } from 'node:crypto';
import type { RadiusClient } from '../../accounts/radius/clients.ts';
import type { Notice } from '../../ecs/notice.ts';
import { messageOf } from '../../errors.ts';
import type { Network } from '../../values/address/network.ts';
import { journalFolder, listSegments } from '../journal/segments.ts';
import { ClockedJournal } from './clocked-journal.ts';
import { ENTRY, encodeNotice } from './entries.ts';
import { Heartbeat, outageNotice } from './heartbeat.ts';
import { type InputOptions, Inputs, type Listening } from './inputs.ts';
import { Intake, type Traffic } from './intake.ts';
import { Losses } from './losses.ts';
import { type RadiusCounters, RadiusIntake } from './radius.ts';

/** Half of the 200 ms that are promised, which leaves the other half to the disk. */
const SYNC_MS = 100;
const BEAT_MS = 500;

export interface ReceiverOptions extends InputOptions {
  readonly data_dir: string;
  readonly journal_size: number;
  readonly allow: readonly Network[];
  readonly radius_clients: readonly RadiusClient[];
  /** The checkpoint's position. */
  readonly position: number;
}

/** Who may send, which a reload can change. */
export type Access = Pick<ReceiverOptions, 'allow' | 'radius_clients' | 'tls'>;

export interface Progress {
  /** The journal can be read up to here, and all later entries will have `time` or a later one. */
  readonly end: number;
  readonly time: number;
  readonly bytes: number;
  /** Why it takes no more, if so. */
  readonly full: string | undefined;
}

export interface ReceiverCounters {
  readonly traffic: ReadonlyMap<string, Traffic>;
  readonly losses: Losses['totals'];
  readonly connections: number;
  readonly radius: RadiusCounters;
}

export interface ReceiverEvents {
  progress(progress: Progress): void;
  /** A loss has begun. Its whole count comes later, through the journal. */
  losing(notice: Notice): void;
  warning(text: string): void;
}

/** Sockets to the journal, with an account of what did not get there. It runs in a thread of its own. */
export class Receiver {
  readonly #events: ReceiverEvents;
  readonly #run = randomUUID();
  readonly #journal: ClockedJournal;
  readonly #losses: Losses;
  readonly #intake: Intake;
  readonly #radius: RadiusIntake;
  readonly #inputs: Inputs;
  readonly #heartbeat: Heartbeat;
  /** Finished notices that the journal has had no room for, and those that it has not synced yet. */
  readonly #waiting: Notice[];
  readonly #unsynced: Notice[] = [];
  #syncedAt = Date.now();
  #syncedEnd: number;
  #behindSince: number | undefined;
  #beatAt = 0;
  #stopping = false;
  #timer: NodeJS.Timeout | undefined;
  #saving: Promise<void> | undefined;

  constructor(options: ReceiverOptions, events: ReceiverEvents) {
    this.#events = events;
    this.#heartbeat = new Heartbeat(options.data_dir);
    this.#waiting = [...(this.#heartbeat.last?.notices ?? [])];
    // With neither a checkpoint nor a segment, an empty journal cannot be told from a deleted one.
    const known = options.position > 0 || listSegments(journalFolder(options.data_dir)).length > 0;
    // Positions are never used twice, so segments that are gone leave a hole that the reader reports.
    this.#syncedEnd = Math.max(options.position, known ? (this.#heartbeat.last?.journalEnd ?? 0) : 0);
    this.#journal = new ClockedJournal(journalFolder(options.data_dir), options.journal_size, this.#syncedEnd);
    this.#losses = new Losses(this.#run, events.losing);
    this.#intake = new Intake(this.#journal, this.#losses, options.allow);
    this.#radius = new RadiusIntake(this.#journal, options.radius_clients, events.losing);
    this.#inputs = new Inputs(this.#intake, this.#radius, options);
  }

  async start(): Promise<{ listening: Listening[]; outage: Notice | undefined }> {
    this.#journal.append(ENTRY.started, Date.now(), Buffer.alloc(0));
    const listening = await this.#inputs.listen();
    const outage = this.#heartbeat.last && outageNotice(this.#heartbeat.last, Date.now(), this.#run);
    if (outage) this.#waiting.push(outage);
    this.#timer = setInterval(() => this.#poll(), SYNC_MS);
    this.#poll();
    await this.#saving;
    return { listening, outage };
  }

  counters(): ReceiverCounters {
    return {
      traffic: this.#intake.traffic,
      losses: this.#losses.totals,
      connections: this.#inputs.tcp.count,
      radius: this.#radius.counters,
    };
  }

  reload({ allow, radius_clients, tls }: Access): void {
    if (tls) this.#inputs.tcp.secure(tls);
    this.#intake.allow(allow);
    this.#radius.allow(radius_clients);
    this.#inputs.tcp.dropForbidden();
  }

  release(position: number): void {
    this.#journal.release(position);
    this.#report();
  }

  async stop(): Promise<void> {
    const closedAt = Date.now();
    this.#stopping = true;
    await this.#inputs.close();
    clearInterval(this.#timer);
    await this.#saving;
    this.#waiting.push(...this.#losses.take(Infinity));
    this.#journalNotices();
    this.#report();
    this.#journal.finishSegment();
    await this.#save(closedAt, { stopped: true });
  }

  #poll(): void {
    const now = Date.now();
    this.#inputs.tcp.poll();
    // Closing drops what a full journal has no room for, so it is no catching up.
    if (!this.#stopping) this.#behindSince = this.#inputs.tcp.behindSince;
    // While the journal is full the tallies stay open, so that a long wait makes one notice and not thousands.
    if (!this.#journal.full) this.#waiting.push(...this.#losses.take(now));
    this.#journalNotices();
    this.#report();
    this.#saving ??= this.#save(now, { stopped: false }).finally(() => {
      this.#saving = undefined;
    });
  }

  #journalNotices(): void {
    if (this.#journal.full) return;
    for (const notice of this.#waiting.splice(0)) {
      this.#journal.append(ENTRY.notice, Date.now(), encodeNotice(notice));
      this.#unsynced.push(notice);
    }
  }

  #report(): void {
    const time = this.#journal.now();
    this.#journal.flush();
    const { end, bytes, full } = this.#journal;
    this.#events.progress({ end, time, bytes, full });
  }

  async #save(now: number, { stopped }: { stopped: boolean }): Promise<void> {
    try {
      const notices = this.#unsynced.length;
      const flushed = this.#journal.flush();
      const { end } = this.#journal;
      await this.#journal.sync();
      this.#syncedEnd = end;
      if (flushed) {
        this.#syncedAt = now;
        this.#unsynced.splice(0, notices);
      }
      if (stopped || Math.abs(now - this.#beatAt) >= BEAT_MS) await this.#beat(stopped && flushed);
    } catch (error) {
      this.#events.warning(`the data directory cannot be written (${messageOf(error)}); free or mend its disk`);
    }
  }

  #beat(stopped: boolean): Promise<void> {
    this.#beatAt = Date.now();
    for (const input of this.#inputs.udp) input.countDrops();
    const notices = [...this.#unsynced, ...this.#waiting, ...this.#losses.peek()];
    return this.#heartbeat.write({
      aliveAt: this.#syncedAt,
      stopped,
      notices,
      behindSince: this.#behindSince,
      journalEnd: this.#syncedEnd,
    });
  }
}
