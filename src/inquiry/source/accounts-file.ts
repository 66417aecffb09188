import { LeaseFile } from '../../accounts/files/lease-file.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { counted } from '../../values/counted.ts';
import { StoreWithLeases } from '../accounts/file-store.ts';
import { describeFile } from '../evidence/write.ts';
import type { Source, Warning } from './source.ts';

/** Makes the file another import than any stored one of it, and so the latest. */
const AT_LOOKUP = ['at lookup'];

export function openAccountsFile(path: string, settings: Settings, warning: Warning): Promise<LeaseFile> {
  return LeaseFile.open(path, settings, { replaces: AT_LOOKUP, warning });
}

/** The source with that file's leases too. */
export async function withAccountsFile(
  base: Source,
  file: LeaseFile,
  { namespace }: Settings,
  warning: Warning,
): Promise<Source> {
  const store = new StoreWithLeases(base.store, namespace);
  const { records, bad, firstProblem, skipped } = await store.load(file);
  if (firstProblem && records === 0) throw new UsageError(firstProblem);
  if (firstProblem) warning(`${firstProblem}; rows that name nobody as they cannot be read: ${bad}`);
  for (const [reason, count] of skipped) warning(`${file.name}: skipped ${counted(count, 'record')}: ${reason}`);
  const describe = async (): Promise<object> => ({
    ...(await base.describe()),
    accounts: { sha256: file.imported.sha256, ...(await describeFile(file.name)) },
  });
  return { ...base, store, describe };
}
