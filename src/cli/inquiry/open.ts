import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { askerOf, evidenceAbout } from '../../inquiry/evidence/asker.ts';
import { EvidenceWriter } from '../../inquiry/evidence/write.ts';
import { unstoredSettings } from '../../inquiry/exporters/settings.ts';
import type { Wanted } from '../../inquiry/open/captures.ts';
import { openFiles } from '../../inquiry/open/files.ts';
import { type Inquiry, openAccountsFile } from '../../inquiry/open/inquiry.ts';
import { printable, warn } from '../terminal.ts';
import { digestLines } from './digests.ts';
import type { InquiryFlags } from './flags.ts';

type OpenInquiry = Inquiry & { close(): Promise<void> };

/**
 * With a cluster, only the flag joins an accounts file. The setting may be a collector's list of current leases, which
 * would give every time in the past to today's holders.
 */
export async function openInquiry(
  settings: Settings,
  flags: InquiryFlags & { readonly file?: readonly string[] | undefined; readonly accounts?: string },
  wanted: Wanted = [],
): Promise<OpenInquiry> {
  if (flags.file) return { ...(await openFiles(settings, flags.file, wanted, warn))(), close: async () => {} };
  // A lookup in files need not wait for the cluster clients to load.
  const [{ connect }, { clusterInquiry }] = await Promise.all([
    import('../../cluster/connect.ts'),
    import('../../inquiry/open/cluster.ts'),
  ]);
  const accounts = flags.accounts === undefined ? undefined : await openAccountsFile(flags.accounts, settings, warn);
  const cluster = connect(settings);
  const inquiry = clusterInquiry(cluster, settings, askerOf(settings, flags.case), warn, { accounts });
  // Whoever has such a setting here expects it to count. A failure to read is the inquiry's own to report.
  const { exporters, dialect, port_rest, shares_ports } = settings;
  if (exporters.length > 0 || dialect || port_rest > 0 || shares_ports !== undefined)
    for (const text of await unstoredSettings(inquiry.reader, settings).catch(() => [])) warn(text);
  return { ...inquiry, close: () => cluster.close() };
}

/** Runs an inquiry, with an evidence file if one was asked for, and closes it. */
export async function inquire(
  inquiry: OpenInquiry,
  settings: Settings,
  flags: InquiryFlags,
  run: (keep: (entries: readonly object[]) => Promise<void>) => Promise<void>,
): Promise<void> {
  let evidence: EvidenceWriter | undefined;
  try {
    if (flags.evidence !== undefined) {
      const about = evidenceAbout(askerOf(settings, flags.case), await inquiry.describe());
      evidence = await EvidenceWriter.create(flags.evidence, settings.signing_key, about);
    } else if (flags.signingKey !== undefined) {
      throw new UsageError('--signing-key signs an evidence file; give --evidence too');
    }
    await run(async (entries) => evidence?.add(entries));
    if (evidence) for await (const entries of inquiry.reader.sealEntries()) await evidence.add(entries);
    const digests = await evidence?.finish();
    if (digests)
      process.stderr.write(`Evidence written to ${printable(flags.evidence ?? '')}.\n${digestLines(digests)}\n`);
  } catch (error) {
    await evidence?.abandon();
    throw error;
  } finally {
    await inquiry.close();
  }
}
