import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Notice } from '../../ecs/notice.ts';
import { journalFolder, listSegments } from '../journal/segments.ts';
import { StateFile } from '../journal/state-file.ts';

/** After a crash, this much before the last heartbeat may still have been in a socket's buffer. */
const CRASH_MARGIN_MS = 1000;

/** What the next start needs to account for the end of this run, however it comes. */
interface Beat {
  /** All that was received before this is synced to the journal, or counted in `notices`. */
  readonly aliveAt: number;
  readonly stopped: boolean;
  /** Since when a connection has not been read, so that what its exporter sent may still be in a buffer. */
  readonly behindSince?: number | undefined;
  /** How far the journal is synced. Without this, nothing would show that its newest segments are gone. */
  readonly journalEnd?: number | undefined;
  /** Those that are not in the journal yet. */
  readonly notices: readonly Notice[];
}

export class Heartbeat {
  /** Undefined in a new data directory. */
  readonly last: Beat | undefined;
  readonly #file: StateFile;

  constructor(dataDir: string) {
    this.#file = new StateFile(join(dataDir, 'heartbeat'));
    const contents = this.#file.read();
    this.last = typeof contents === 'string' ? fromJournal(dataDir) : JSON.parse(contents.toString());
  }

  /** An older beat only makes an outage look longer, so a bare one need not be synced. */
  write(beat: Beat): Promise<void> {
    return this.#file.write([Buffer.from(JSON.stringify(beat))], { durable: beat.stopped || beat.notices.length > 0 });
  }
}

function fromJournal(dataDir: string): Beat | undefined {
  const newest = listSegments(journalFolder(dataDir)).at(-1);
  return newest && { aliveAt: Math.floor(statSync(newest.path).mtimeMs), stopped: false, notices: [] };
}

export function outageNotice({ aliveAt, stopped, behindSince = Infinity }: Beat, now: number, run: string): Notice {
  const since = Math.min(stopped ? aliveAt : aliveAt - CRASH_MARGIN_MS, behindSince - CRASH_MARGIN_MS);
  const earlier = behindSince < Infinity ? '; before that, a full journal had kept it from reading TCP' : '';
  return {
    action: 'collector-outage',
    reason: stopped ? 'stopped' : 'crashed',
    message: `the collector ${stopped ? 'was stopped' : 'ended without warning'}, and received nothing until it started again${earlier}`,
    // The clock may have been set back in between.
    start: Math.min(since, now),
    end: Math.max(since, now),
    key: run,
  };
}
