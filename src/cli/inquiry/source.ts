import { openAccounts } from '../../accounts/open.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { askerOf, systemUser } from '../../inquiry/evidence/asker.ts';
import type { AuditEntry } from '../../inquiry/evidence/audit.ts';
import { describeFile, EvidenceWriter } from '../../inquiry/evidence/write.ts';
import type { Note } from '../../inquiry/lookup/answer.ts';
import { storeOfFiles } from '../../inquiry/lookup/capture-store.ts';
import type { PortRest } from '../../inquiry/lookup/holdings.ts';
import type { Question } from '../../inquiry/lookup/question.ts';
import type { Store } from '../../inquiry/search/store.ts';
import { printable, warn } from '../terminal.ts';
import { openAccountsFile, withAccountsFile } from './accounts-file.ts';
import { digestLines } from './digests.ts';
import type { InquiryFlags } from './flags.ts';

/** What answers the questions. */
export interface Source {
  readonly store: Store;
  readonly restOf: PortRest;
  /** Logs what was asked, where there is a log, and says what else qualifies the answers. */
  account(action: 'lookup' | 'history', entries: readonly AuditEntry[]): Promise<{ audited?: boolean; notes: Note[] }>;
  /** For the evidence. */
  describe(): Promise<object>;
  close(): Promise<void>;
}

/**
 * Only the flag joins an accounts file. The setting may be a collector's list of current leases, which would give every
 * time in the past to today's holders.
 */
export async function clusterSource(
  settings: Settings,
  flags: InquiryFlags & { readonly accounts?: string },
): Promise<Source> {
  // A lookup in files need not wait for the cluster clients to load.
  const [{ connect }, { ClusterStore }, { Audit }] = await Promise.all([
    import('../../cluster/connect.ts'),
    import('../../inquiry/search/cluster-store.ts'),
    import('../../inquiry/evidence/audit.ts'),
  ]);
  const cluster = connect(settings);
  const store = new ClusterStore(cluster, settings.namespace);
  const audit = new Audit(cluster, settings, askerOf(settings, flags.case));
  const joined =
    flags.accounts === undefined
      ? undefined
      : await withAccountsFile(store, await openAccountsFile(flags.accounts, settings), settings);
  let warned = false;
  return {
    store: joined?.store ?? store,
    restOf: portRestOf(settings),
    async account(action, entries) {
      const failure = await audit.write(action, entries);
      const notes = [...store.missing].map((stream) => ({
        code: 'stream-missing',
        message: `The ${stream} stream does not exist, so what it would show is unknown; run "cgnat setup".`,
      }));
      if (store.closed.size > 0) {
        const message = `These indices are closed, and were not searched: ${[...store.closed].sort().join(', ')}.`;
        notes.push({ code: 'index-closed', message });
      }
      if (failure === undefined) return { audited: true, notes };
      if (!warned) warn(`this ${action} could not be written to the audit log: ${failure}`);
      warned = true;
      return {
        audited: false,
        notes: [...notes, { code: 'not-audited', message: `This was not audited: ${failure}.` }],
      };
    },
    describe: async () => ({ url: cluster.url, namespace: settings.namespace, accounts: await joined?.describe() }),
    close: () => cluster.close(),
  };
}

export async function fileSource(
  settings: Settings,
  paths: readonly string[],
  questions: readonly Question[],
): Promise<Source> {
  const file = settings.accounts === undefined ? undefined : await openAccountsFile(settings.accounts, settings);
  // A plain CSV also stamps the records, as an import would. The join says what is wrong with it.
  const accounts =
    file?.format === 'table' ? await openAccounts(settings, { warning: () => {} }).catch(() => undefined) : undefined;
  const options = pipelineOptions(settings, 'files', accounts);
  const warnings: Note[] = [];
  const warning = (text: string): void => {
    warn(text);
    warnings.push({ code: 'capture-warning', message: `While reading the files: ${text}.` });
  };
  const store = await storeOfFiles({ paths, options, namespace: settings.namespace, warning }, questions);
  const joined = file && (await withAccountsFile(store, file, settings));
  return {
    store: joined?.store ?? store,
    restOf: portRestOf(settings),
    account: async () => ({ notes: warnings }),
    describe: async () => ({ files: await Promise.all(paths.map(describeFile)), accounts: await joined?.describe() }),
    close: async () => {},
  };
}

function portRestOf(settings: Settings): PortRest {
  const { exporters } = pipelineOptions(settings, 'files');
  return (exporter = '') => exporters.get(exporter).portRestMs;
}

/** Runs an inquiry, with an evidence file if one was asked for, and closes the source. */
export async function inquire(
  source: Source,
  settings: Settings,
  flags: InquiryFlags,
  run: (keep: (entries: readonly object[]) => Promise<void>) => Promise<void>,
): Promise<void> {
  let evidence: EvidenceWriter | undefined;
  try {
    if (flags.evidence !== undefined) {
      const { case: reference, ...asker } = askerOf(settings, flags.case);
      const about = {
        case: reference,
        asked_by: { ...asker, system_user: systemUser() },
        source: await source.describe(),
      };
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
