import { protocolName } from '../../ecs/protocols.ts';
import { iso } from '../../values/time/parse.ts';
import type { Identified, LogRecord } from '../search/record.ts';
import type { Holding } from './holdings.ts';
import type { Question } from './question.ts';
import type { Verdict } from './resolve.ts';

/** What `lookup --json` prints. Members may be added, never changed. */
export interface Answer {
  readonly verdict: Verdict;
  readonly at: string;
  readonly question: ReturnType<typeof questionOf>;
  readonly candidates: readonly Candidate[];
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
  /** Absent in an answer from files. */
  readonly audited?: boolean;
}

export interface Note {
  readonly code: string;
  readonly message: string;
}

export type Candidate = ReturnType<typeof candidateOf>;
export type Gap = ReturnType<typeof gapOf>;

export function questionOf({ ip, port, protocol, publicVrf, time, asked, toleranceMs }: Question) {
  const name = protocol === undefined ? undefined : (protocolName(protocol) ?? String(protocol));
  return {
    ip,
    port,
    protocol: name,
    public_vrf: publicVrf,
    time: asked,
    timezone: time.assumedZone,
    tolerance_ms: toleranceMs,
  } as const;
}

export function recordsOf(holdings: readonly Holding[]): LogRecord[] {
  return holdings.flatMap(({ opening, closing }) => [opening, closing]).filter((record) => record !== undefined);
}

export function accountsOf(holdings: readonly Holding[]): string[] {
  return [...new Set(recordsOf(holdings).flatMap(({ account }) => account ?? []))];
}

export function candidateOf(holdings: readonly [Holding, ...Holding[]]) {
  const [{ record, start, end, takenAt }] = holdings;
  const accounts = accountsOf(holdings);
  return {
    subscriber: { ip: record.subscriberIp as string, vrf: record.vrf, realm: record.realm },
    account: accounts.length === 1 ? accounts[0] : undefined,
    start: start === undefined ? null : iso(start),
    end: end === undefined ? null : iso(end),
    reassigned: end === undefined && Number.isFinite(takenAt) ? iso(takenAt) : undefined,
    protocol: record.document.network?.transport ?? record.protocol,
    public: record.document.cgnat?.public,
    evidence: recordsOf(holdings).map(({ document }): Identified => document),
  } as const;
}

export function gapOf({ document, action, time, start = time, end = time, exporter }: LogRecord) {
  return {
    start: iso(start),
    end: iso(end),
    action,
    reason: document.event.reason,
    exporter,
    records: document.cgnat?.loss?.records,
    messages: document.cgnat?.loss?.messages,
    message: document.message,
    evidence: [document],
  } as const;
}
