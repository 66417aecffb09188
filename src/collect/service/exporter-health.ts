import { DEFAULT_LIMITS } from '../../decode/wire/discards.ts';
import { type Message, readHeader } from '../../decode/wire/message.ts';
import type { Notice } from '../../ecs/notice.ts';

/** Export times are in whole seconds, and a message takes a moment to be sent. */
const MAX_SKEW_MS = 3000;
const SKEW_REPORT_MS = 10 * 60_000;
/** An exporter that has been silent this long has probably been retired. If it returns, the rest is reported then. */
const RETIRED_MS = 24 * 3_600_000;

/** Plain data, so that a checkpoint can hold it. */
export interface ExporterStatus {
  readonly address: string;
  lastSeen: number;
  /** Where the silence begins that has not been reported. */
  quietSince: number;
  silent: boolean;
  /** Of the least delayed message since the last tick. */
  skewMs: number;
  skewFresh: boolean;
  /** Where the skew begins that has not been reported, and when it is to be. */
  skewed?: { since: number; dueAt: number } | undefined;
}

/** Reports exporters that fall silent or whose clock is wrong. It reads no clock, so a replay reports the same. */
export class ExporterHealth {
  readonly #exporters = new Map<string, ExporterStatus>();
  readonly #silenceMs: number;
  readonly #emit: (notice: Notice) => void;

  constructor(silenceMs: number, emit: (notice: Notice) => void) {
    this.#silenceMs = silenceMs || Infinity;
    this.#emit = emit;
  }

  see({ origin: { address }, receivedAt, bytes }: Message): void {
    const header = readHeader(bytes);
    const exporter = header && (this.#exporters.get(address) ?? this.#add(address, receivedAt));
    if (!header || !exporter) return;
    if (exporter.silent) this.#reportSilence(exporter, receivedAt, 'ended');
    exporter.silent = false;
    exporter.lastSeen = receivedAt;
    exporter.quietSince = receivedAt;
    const skewMs = header.exportTime + 500 - receivedAt;
    if (!exporter.skewFresh || Math.abs(skewMs) < Math.abs(exporter.skewMs)) exporter.skewMs = skewMs;
    exporter.skewFresh = true;
  }

  tick(now: number): void {
    for (const exporter of this.#exporters.values()) {
      while (now - exporter.quietSince >= this.#silenceMs && !isRetired(exporter)) {
        this.#reportSilence(exporter, exporter.quietSince + this.#silenceMs, exporter.silent ? 'continuing' : 'began');
        exporter.silent = true;
      }
      if (exporter.skewFresh) this.#checkSkew(exporter);
    }
  }

  /** The collector was not listening until now, which is no exporter's silence and has a notice of its own. */
  excuse(now: number): void {
    for (const exporter of this.#exporters.values()) if (!isRetired(exporter)) exporter.quietSince = now;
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
    const exporter = { address, lastSeen: now, quietSince: now, silent: false, skewMs: 0, skewFresh: false };
    this.#exporters.set(address, exporter);
    return exporter;
  }

  #reportSilence(exporter: ExporterStatus, end: number, reason: 'began' | 'continuing' | 'ended'): void {
    const { address, quietSince: start, lastSeen } = exporter;
    const since = new Date(lastSeen).toISOString();
    const message =
      reason === 'ended'
        ? `the exporter is sending again, after nothing since ${since}`
        : `the exporter has sent nothing since ${since}; check the device and the network`;
    const key = `${address} ${start} ${end}`;
    this.#emit({ action: 'exporter-silent', reason, message, start, end, exporter: { address }, key });
    exporter.quietSince = end;
  }

  #checkSkew(exporter: ExporterStatus): void {
    const { address, skewMs, lastSeen: end, skewed } = exporter;
    exporter.skewFresh = false;
    if (Math.abs(skewMs) <= MAX_SKEW_MS) {
      // `dueAt` stays, or a clock at the threshold would be reported every few seconds.
      if (skewed) exporter.skewed = end < skewed.dueAt ? { ...skewed, since: end } : undefined;
      return;
    }
    if (skewed && end < skewed.dueAt) return;
    const how = `${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'ahead of' : 'behind'}`;
    const message = `the exporter's clock is ${how} the collector's, so a lookup may name the wrong subscriber; check NTP on both`;
    const start = skewed?.since ?? end;
    this.#emit({
      action: 'clock-skewed',
      message,
      start,
      end,
      exporter: { address },
      skewMs,
      key: `${address} ${end}`,
    });
    exporter.skewed = { since: end, dueAt: end + SKEW_REPORT_MS };
  }
}

function isRetired({ silent, quietSince, lastSeen }: ExporterStatus): boolean {
  return silent && quietSince - lastSeen >= RETIRED_MS;
}
