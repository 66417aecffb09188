import { readFile, rename, writeFile } from 'node:fs/promises';
import type { Overdue } from '../../cluster/lifecycle/maximum.ts';
import { codeOf, messageOf, UsageError } from '../../errors.ts';
import type { Lane } from '../../seal/items.ts';
import { iso } from '../../values/time/parse.ts';
import type { Period } from '../reader/period.ts';

const FORMAT = 'cgnat-verification';
const FORMAT_VERSION = 1;
/** Of more, only the number is given. */
export const MOST_FINDINGS = 1000;

export interface Finding {
  readonly kind:
    | ('missing' | 'changed' | 'not-sealed' | 'forged' | 'untrusted')
    | ('seal-removed' | 'chain-broken' | 'digest-differs' | 'not-read');
  readonly lane?: Lane;
  /** Of the seal, document, index or file. */
  readonly id: string;
  /** The id of the legal hold whose copy or seal that is. */
  readonly hold?: string;
  readonly from: string;
  readonly to: string;
  readonly count?: number;
  /** Public addresses and ports. A report names no subscriber. */
  readonly where?: readonly string[];
  readonly message: string;
}

/** What was found in some hours. */
interface Results {
  readonly checked: Record<
    'seals' | 'records' | 'packs' | 'packed_records' | 'leases' | 'notices' | 'coverage' | 'held',
    number
  >;
  readonly keys: Record<string, { seals: number; first: string; last: string; pinned: boolean }>;
  /** Records from before sealing began, of which nothing is proved. */
  before_seals: number;
  /** Sealed documents that are gone, and whose retention has passed. */
  expired: { readonly documents: number; readonly from: string; readonly to: string } | null;
  readonly kept: { readonly file: string; readonly stamped: string | null }[];
  problems: number;
  readonly findings: Finding[];
}

interface Subject {
  readonly tool: string;
  readonly url: string;
  readonly namespace: string;
  readonly from: string;
  readonly to: string;
  readonly trusted_keys: readonly string[];
  readonly sealed_since: string | null;
  readonly retention_ms: number | null;
}

/** What `cgnat verify --json` prints. Members may be added, never changed. */
export interface Report extends Subject, Results {
  readonly format: typeof FORMAT;
  readonly version: number;
  readonly started: string;
  /** Both are null until all is checked. */
  readonly finished: string | null;
  readonly as_sealed: boolean | null;
  /** The latest deletion that is set, and what is older, whatever the period. */
  readonly maximum?: { readonly ms: number; readonly overdue: readonly Overdue[] };
  /** Where an unfinished one goes on. */
  readonly checked_through: string | null;
}

export class Tally implements Results {
  readonly checked = { seals: 0, records: 0, packs: 0, packed_records: 0, leases: 0, notices: 0, coverage: 0, held: 0 };
  readonly keys: Results['keys'] = {};
  before_seals = 0;
  expired: Results['expired'] = null;
  readonly kept: Results['kept'] = [];
  problems = 0;
  findings: Finding[] = [];

  find({ from, to, ...rest }: Omit<Finding, 'from' | 'to'> & Period): void {
    if (this.problems++ < MOST_FINDINGS) this.findings.push({ ...rest, from: iso(from), to: iso(to) });
  }

  expire(documents: number, { from, to }: Period): void {
    this.expired = joinedExpiry(this.expired, { documents, from: iso(from), to: iso(to) });
  }

  signedBy(key: string, time: number, pinned: boolean): void {
    this.keys[key] = joinedUse(this.keys[key], { seals: 1, first: iso(time), last: iso(time), pinned });
  }
}

const [earlier, later] = [(a: string, b: string) => (a < b ? a : b), (a: string, b: string) => (a > b ? a : b)];

function joinedExpiry(a: Results['expired'], b: Results['expired']): Results['expired'] {
  return a && b
    ? { documents: a.documents + b.documents, from: earlier(a.from, b.from), to: later(a.to, b.to) }
    : (a ?? b);
}

type Use = Results['keys'][string];

function joinedUse(a: Use | undefined, b: Use): Use {
  return a ? { ...b, seals: a.seals + b.seals, first: earlier(a.first, b.first), last: later(a.last, b.last) } : b;
}

export function newReport(subject: Subject): Report {
  const state = { started: iso(Date.now()), finished: null, as_sealed: null, checked_through: null };
  return { format: FORMAT, version: FORMAT_VERSION, ...subject, ...state, ...new Tally() };
}

export function added(report: Report, more: Tally): Report {
  const [checked, keys] = [{ ...report.checked }, { ...report.keys }];
  for (const [name, count] of Object.entries(more.checked)) checked[name as keyof typeof checked] += count;
  for (const [key, use] of Object.entries(more.keys)) keys[key] = joinedUse(keys[key], use);
  return {
    ...report,
    ...{ checked, keys, before_seals: report.before_seals + more.before_seals },
    expired: joinedExpiry(report.expired, more.expired),
    kept: [...report.kept, ...more.kept],
    problems: report.problems + more.problems,
    findings: [...report.findings, ...more.findings].slice(0, MOST_FINDINGS),
  };
}

/** The report in that file, if it is an unfinished one. Any other file is refused, so that it is not written over. */
export async function unfinishedReport(path: string): Promise<Report | undefined> {
  let report: Partial<Report> | null | undefined;
  try {
    report = JSON.parse((await readFile(path, 'utf8')) || '{"empty":true}');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    if (!(error instanceof SyntaxError)) throw new UsageError(`cannot read the report: ${messageOf(error)}`);
  }
  if (typeof report === 'object' && report && 'empty' in report) return undefined;
  if (report?.format === FORMAT && report.version === FORMAT_VERSION && !report.finished) return report as Report;
  throw new UsageError(`${path} exists, and is no unfinished report; give --report another name`);
}

export async function saveReport(path: string, report: Report): Promise<void> {
  try {
    await writeFile(`${path}.new`, `${JSON.stringify(report, undefined, 2)}\n`, { flush: true });
    await rename(`${path}.new`, path);
  } catch (error) {
    throw new UsageError(`cannot write the report: ${messageOf(error)}`);
  }
}
