import { LeaseFile } from '../../accounts/files/lease-file.ts';
import type { Settings } from '../../config/schema.ts';
import type { LeaseRecord } from '../../ecs/lease.ts';
import { UsageError } from '../../errors.ts';
import { counted } from '../../values/counted.ts';
import type { AuditAction, AuditEntry } from '../evidence/audit.ts';
import { Disclosure, namesAnyone, type Shown } from '../evidence/disclosure.ts';
import { describeFile } from '../evidence/write.ts';
import type { Note } from '../facts/notes.ts';
import { leaseSource } from '../reader/memory.ts';
import type { Reader } from '../reader/reader.ts';
import type { Source } from '../reader/source.ts';

/** One request's way to the records. */
export interface Inquiry {
  readonly reader: Reader;
  /** Logs what was asked and whom it shows, where there is a log, or throws. The notes are of that, and of how the records were opened. */
  audit(action: AuditAction, entries: readonly AuditEntry[]): Promise<{ audited?: boolean; notes: Note[] }>;
  /** For the evidence. */
  describe(): Promise<object>;
}

/** Audits a question whose answer comes in parts, and returns what audits each part that shows someone new. */
export async function auditInParts(inquiry: Inquiry, action: AuditAction, entry: AuditEntry, first: readonly Shown[]) {
  const disclosure = new Disclosure();
  const outcome = await inquiry.audit(action, [{ ...entry, ...disclosure.add(first) }]);
  const show = async (shown: readonly Shown[]): Promise<void> => {
    const names = disclosure.add(shown);
    if (!namesAnyone(names) || !outcome.audited) return;
    const { audited, notes } = await inquiry.audit(action, [{ ...entry, ...names }]);
    outcome.audited = audited;
    outcome.notes.push(...notes);
  };
  return { outcome, show };
}

export type Warning = (text: string) => void;

/** An accounts file that is joined as the question is asked. */
export interface AccountsFile {
  readonly format: LeaseFile['format'];
  readonly source: Source;
  describe(): Promise<object>;
}

/** Makes the file another import than any stored one of it, and so the latest. */
const AT_LOOKUP = ['at lookup'];

export async function openAccountsFile(path: string, settings: Settings, warning: Warning): Promise<AccountsFile> {
  const file = await LeaseFile.open(path, settings, { replaces: AT_LOOKUP, warning });
  const leases: LeaseRecord[] = [];
  const tally = await file.read({ lease: (record) => leases.push(record), event: () => {} });
  leases.push(file.summary(tally, new Set()));
  const { records, bad, firstProblem, skipped } = tally;
  if (firstProblem && records === 0) throw new UsageError(firstProblem);
  if (firstProblem) warning(`${firstProblem}; rows that name nobody as they cannot be read: ${bad}`);
  for (const [reason, count] of skipped) warning(`${file.name}: skipped ${counted(count, 'record')}: ${reason}`);
  const describe = async (): Promise<object> => ({ sha256: file.imported.sha256, ...(await describeFile(file.name)) });
  return { format: file.format, source: leaseSource(leases, settings.namespace), describe };
}
