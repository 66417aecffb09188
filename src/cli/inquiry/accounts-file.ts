import { LeaseFile } from '../../accounts/files/lease-file.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { StoreWithLeases } from '../../inquiry/accounts/file-store.ts';
import { describeFile } from '../../inquiry/evidence/write.ts';
import type { Store } from '../../inquiry/search/store.ts';
import { counted, warn } from '../terminal.ts';

/** Makes the file another import than any stored one of it, and so the latest. */
const AT_LOOKUP = ['at lookup'];

export function openAccountsFile(path: string, settings: Settings): Promise<LeaseFile> {
  return LeaseFile.open(path, settings, { replaces: AT_LOOKUP, warning: warn });
}

/** The store with that file's leases too, and what the evidence says of the file. */
export async function withAccountsFile(
  base: Store,
  file: LeaseFile,
  { namespace }: Settings,
): Promise<{ store: Store; describe(): Promise<object> }> {
  const store = new StoreWithLeases(base, namespace);
  const { records, bad, firstProblem, skipped } = await store.load(file);
  if (firstProblem && records === 0) throw new UsageError(firstProblem);
  if (firstProblem) warn(`${firstProblem}; rows that name nobody as they cannot be read: ${bad}`);
  for (const [reason, count] of skipped) warn(`${file.name}: skipped ${counted(count, 'record')}: ${reason}`);
  return { store, describe: async () => ({ sha256: file.imported.sha256, ...(await describeFile(file.name)) }) };
}
