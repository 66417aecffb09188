import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { askerOf, evidenceAbout } from '../../inquiry/evidence/asker.ts';
import { EvidenceWriter } from '../../inquiry/evidence/write.ts';
import type { Question } from '../../inquiry/lookup/question.ts';
import { openAccountsFile, withAccountsFile } from '../../inquiry/source/accounts-file.ts';
import { fileSource } from '../../inquiry/source/file-source.ts';
import type { Source } from '../../inquiry/source/source.ts';
import { printable, warn } from '../terminal.ts';
import { digestLines } from './digests.ts';
import type { InquiryFlags } from './flags.ts';

type OpenSource = Source & { close(): Promise<void> };

/**
 * With a cluster, only the flag joins an accounts file. The setting may be a collector's list of current leases, which
 * would give every time in the past to today's holders.
 */
export async function openSource(
  settings: Settings,
  flags: InquiryFlags & { readonly file?: readonly string[] | undefined; readonly accounts?: string },
  questions: readonly Question[] = [],
): Promise<OpenSource> {
  if (flags.file) return { ...(await fileSource(settings, flags.file, questions, warn)), close: async () => {} };
  // A lookup in files need not wait for the cluster clients to load.
  const [{ connect }, { clusterSource }] = await Promise.all([
    import('../../cluster/connect.ts'),
    import('../../inquiry/source/cluster-source.ts'),
  ]);
  const cluster = connect(settings);
  const source = clusterSource(cluster, settings, askerOf(settings, flags.case), warn);
  const file = flags.accounts === undefined ? undefined : await openAccountsFile(flags.accounts, settings, warn);
  return { ...(file ? await withAccountsFile(source, file, settings, warn) : source), close: () => cluster.close() };
}

/** Runs an inquiry, with an evidence file if one was asked for, and closes the source. */
export async function inquire(
  source: OpenSource,
  settings: Settings,
  flags: InquiryFlags,
  run: (keep: (entries: readonly object[]) => Promise<void>) => Promise<void>,
): Promise<void> {
  let evidence: EvidenceWriter | undefined;
  try {
    if (flags.evidence !== undefined) {
      const about = evidenceAbout(askerOf(settings, flags.case), await source.describe());
      evidence = await EvidenceWriter.create(flags.evidence, settings.signing_key, about);
    } else if (flags.signingKey !== undefined) {
      throw new UsageError('--signing-key signs an evidence file; give --evidence too');
    }
    await run(async (entries) => evidence?.add(entries));
    const digests = await evidence?.finish();
    if (digests)
      process.stderr.write(`Evidence written to ${printable(flags.evidence ?? '')}.\n${digestLines(digests)}\n`);
  } catch (error) {
    await evidence?.abandon();
    throw error;
  } finally {
    await source.close();
  }
}
