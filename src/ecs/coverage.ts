import { createHash } from 'node:crypto';
import type { Document } from './document.ts';
import { type Observer, observerFields } from './observer.ts';
import { datasetOf, envelope } from './streams.ts';

export const COVERAGE = 'coverage';
export const TAG_ROUTINE = 'routine';

/** What came before a run: nothing, as its numbering starts there; something unknown; or the break that it follows. */
export type RunStart = 'first-message' | 'unknown' | 'loss' | 'restart' | 'clock-change';

/** That every record which one stream stamped in a period has arrived, and is stored. Plain data. */
export interface Coverage {
  readonly exporter: Observer & { readonly port: number; readonly domain: number };
  /** The same for all periods that follow each other unbroken, each from the end of the one before. */
  readonly run: string;
  readonly runStart: RunStart;
  /** Epoch ms on the exporter's clock, both included. */
  readonly start: number;
  readonly end: number;
  /** The number of the period's first message, and the one expected after its last. They join runs of two imports. */
  readonly firstSequence: number;
  readonly nextSequence: number | undefined;
  readonly records: number;
  readonly created: number;
  readonly started: number;
  readonly deleted: number;
  readonly failures: number;
  readonly failed: number;
  /** Of the deletes that give their start. */
  readonly longestSessionMs?: number | undefined;
  /** How far the exporter's clock is ahead, where that can be measured. */
  readonly skewMs?: number | undefined;
  readonly bootTime?: number | undefined;
  /** The period's last translation with a public address. If it cannot be found, neither can those around it. */
  readonly lastRecord?: { readonly id: string; readonly time: number; readonly ip: string } | undefined;
  /** The backing index that took translations at the time. */
  readonly index?: string | undefined;
  /** The data stream of `lastRecord`, and so of `index`. */
  readonly stream?: 'translation' | 'archive' | undefined;
  /** It repeats a period, with no counts, to give the last record in the other of those streams. */
  readonly second?: true | undefined;
  /** Earlier periods say all that it does of its stream as a whole, but for how long that went on. */
  readonly routine?: true | undefined;
  readonly collector?: string | undefined;
  /** The seal by which all its records had been listed. An earlier release's has none, and is not signed. */
  readonly sealedBy?: { readonly chain?: string; readonly number?: number } | undefined;
}

export const NO_COUNTS = { records: 0, created: 0, started: 0, deleted: 0, failures: 0, failed: 0 } as const;

export function coverageId({ run, start, end, firstSequence, second }: Coverage): string {
  return createHash('sha256')
    .update(`${COVERAGE} ${run} ${start} ${end} ${firstSequence}${second ? ' second' : ''}`)
    .digest('base64url')
    .slice(0, 20);
}

/** It goes to the collector stream, which outlasts the records that it speaks for. */
export function coverageDocument(coverage: Coverage, namespace: string): Document {
  const { exporter, lastRecord } = coverage;
  const start = new Date(coverage.start).toISOString();
  return {
    '@timestamp': start,
    ...envelope('collector', namespace),
    event: {
      kind: 'metric',
      category: ['network'],
      type: ['info'],
      action: COVERAGE,
      dataset: datasetOf('collector'),
      start,
      end: new Date(coverage.end).toISOString(),
    },
    tags: coverage.routine && [TAG_ROUTINE],
    agent: coverage.collector === undefined ? undefined : { name: coverage.collector },
    observer: observerFields(exporter),
    cgnat: {
      exporter: { port: exporter.port, domain: exporter.domain },
      coverage: {
        run: coverage.run,
        run_start: coverage.runStart,
        first_sequence: coverage.firstSequence,
        next_sequence: coverage.nextSequence,
        records: coverage.records,
        created: coverage.created,
        started: coverage.started,
        deleted: coverage.deleted,
        failures: coverage.failures,
        failed: coverage.failed,
        longest_session_ms: coverage.longestSessionMs,
        skew_ms: coverage.skewMs,
        boot_ms: coverage.bootTime,
        witness: lastRecord && { id: lastRecord.id, time_ms: lastRecord.time, ip: lastRecord.ip },
        index: coverage.index,
      },
    },
  };
}
