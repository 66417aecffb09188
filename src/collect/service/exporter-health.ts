import { DEFAULT_LIMITS } from '../../decode/wire/discards.ts';
import { type Message, readHeader } from '../../decode/wire/message.ts';
import type { Notice } from '../../ecs/notice.ts';
import { DAY_MS } from '../../values/time/units.ts';

/** An exporter that has been silent this long has probably been retired. If it returns, the rest is reported then. */
const RETIRED_MS = DAY_MS;
/** Of one exporter. Others are watched only as part of it. */
const MAX_STREAMS = 256;
/** Of all exporters. Each checkpoint holds them all. */
const MAX_STREAMS_IN_ALL = 16_384;

interface Watched {
  lastSeen: number;
  /** Where the silence begins that has not been reported. */
  quietSince: number;
  silent: boolean;
}

interface StreamStatus extends Watched {
  readonly port: number;
  readonly domain: number;
  /** Since when it has been sending with no silence. */
  since: number;
}

/** Plain data, so that a checkpoint can hold it. */
export interface ExporterStatus extends Watched {
  readonly address: string;
  /** Absent from a checkpoint of release 1. */
  streams?: StreamStatus[];
}

type Stage = 'began' | 'continuing' | 'ended';

/** Reports exporters, and single streams of theirs, that fall silent. It reads no clock, so a replay reports the same. */
export class ExporterHealth {
  readonly #exporters = new Map<string, ExporterStatus>();
  readonly #silenceMs: number;
  readonly #emit: (notice: Notice) => void;
  readonly #isServing: (address: string) => boolean;
  /** Counted at each tick, and raised in between. */
  #streams = 0;

  constructor(silenceMs: number, emit: (notice: Notice) => void, isServing: (address: string) => boolean) {
    this.#silenceMs = silenceMs || Infinity;
    this.#emit = emit;
    this.#isServing = isServing;
  }

  see({ origin: { address, port }, receivedAt, bytes }: Message): void {
    const header = readHeader(bytes);
    const exporter = header && (this.#exporters.get(address) ?? this.#add(address, receivedAt));
    if (!header || !exporter) return;
    // The exporter's own notices have told of its streams' silence until now.
    if (exporter.silent) for (const stream of exporter.streams ?? []) stream.quietSince = receivedAt;
    this.#hear(address, exporter, receivedAt);
    const stream = this.#streamOf(exporter, port, header.domain, receivedAt);
    if (!stream) return;
    if (receivedAt - stream.lastSeen >= this.#silenceMs) stream.since = receivedAt;
    this.#hear(address, stream, receivedAt);
  }

  tick(now: number): void {
    this.#streams = 0;
    for (const exporter of this.#exporters.values()) {
      if (isRetired(exporter) && exporter.streams?.length) exporter.streams = [];
      this.#streams += exporter.streams?.length ?? 0;
      this.#check(exporter.address, exporter, now);
      if (exporter.silent) continue;
      for (const stream of exporter.streams ?? []) {
        // One that only ever speaks now and then, as for options, is not missed. Nor is one whose fellows stopped too.
        const steady = stream.lastSeen - stream.since >= this.#silenceMs / 3;
        const alone = exporter.lastSeen - stream.quietSince >= this.#silenceMs / 2;
        if (steady && alone) this.#check(exporter.address, stream, now);
      }
    }
  }

  /** The collector was not listening until now, or its clock has jumped, which is no exporter's silence. */
  excuse(now: number): void {
    for (const exporter of this.#exporters.values()) {
      for (const each of [exporter, ...(exporter.streams ?? [])]) if (!isRetired(each)) each.quietSince = now;
    }
  }

  snapshot(): ExporterStatus[] {
    return structuredClone([...this.#exporters.values()]);
  }

  restore(exporters: readonly ExporterStatus[]): void {
    for (const exporter of exporters) this.#exporters.set(exporter.address, structuredClone(exporter));
  }

  #add(address: string, now: number): ExporterStatus | undefined {
    if (this.#exporters.size >= DEFAULT_LIMITS.exporters) {
      // Looking at one only keeps a flood of new addresses cheap. It goes to the back if it stays.
      const [oldest] = this.#exporters.values() as unknown as [ExporterStatus];
      this.#exporters.delete(oldest.address);
      if (now - oldest.lastSeen < RETIRED_MS) return void this.#exporters.set(oldest.address, oldest);
    }
    const exporter = { address, lastSeen: now, quietSince: now, silent: false };
    this.#exporters.set(address, exporter);
    return exporter;
  }

  #streamOf(exporter: ExporterStatus, port: number, domain: number, now: number): StreamStatus | undefined {
    for (const stream of exporter.streams ?? []) if (stream.port === port && stream.domain === domain) return stream;
    if ((exporter.streams?.length ?? 0) >= MAX_STREAMS && !exporter.streams?.some(isRetired)) return undefined;
    if (this.#streams++ >= MAX_STREAMS_IN_ALL) return undefined;
    // A new port may take over from the others of its domain. Those that go on are watched anew.
    const others = (exporter.streams ?? []).filter((other) => other.domain !== domain && !isRetired(other));
    for (const other of exporter.streams ?? []) {
      if (other.domain === domain && other.silent) this.#report(exporter.address, other, now, 'ended');
    }
    const stream = { port, domain, since: now, lastSeen: now, quietSince: now, silent: false };
    const going = (exporter.streams ?? []).filter((other) => other.domain === domain && !other.silent);
    for (const other of going) other.since = now;
    exporter.streams = [
      ...others,
      ...going.filter(({ lastSeen }) => now - lastSeen < this.#silenceMs).slice(-63),
      stream,
    ];
    return stream;
  }

  #hear(address: string, watched: Watched, now: number): void {
    if (watched.silent) this.#report(address, watched, now, 'ended');
    watched.silent = false;
    watched.lastSeen = now;
    watched.quietSince = now;
  }

  #check(address: string, watched: Watched, now: number): void {
    while (now - watched.quietSince >= this.#silenceMs && !isRetired(watched)) {
      this.#report(address, watched, watched.quietSince + this.#silenceMs, watched.silent ? 'continuing' : 'began');
      watched.silent = true;
    }
  }

  #report(address: string, watched: Watched | StreamStatus, end: number, reason: Stage): void {
    const { quietSince: start, lastSeen } = watched;
    const stream = 'domain' in watched ? { port: watched.port, domain: watched.domain } : undefined;
    const who = stream ? `the exporter's domain ${stream.domain} on port ${stream.port}` : 'the exporter';
    const since = new Date(lastSeen).toISOString();
    const possible = this.#isServing(address);
    const standby = '; it is a standby, which serves no public address';
    const message =
      reason === 'ended'
        ? `${who} is sending again, after nothing since ${since}${possible ? '' : standby}`
        : `${who} has sent nothing since ${since}${possible ? '; check the device and the network' : standby}`;
    const key = `${address} ${start} ${end}${stream ? ` ${stream.port} ${stream.domain}` : ''}`;
    this.#emit({
      action: 'exporter-silent',
      reason,
      possible,
      message,
      start,
      end,
      exporter: { address, ...stream },
      key,
    });
    watched.quietSince = end;
  }
}

function isRetired({ silent, quietSince, lastSeen }: Watched): boolean {
  return silent && quietSince - lastSeen >= RETIRED_MS;
}
