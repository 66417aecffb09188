import type { Command } from 'commander';
import { readArchiving } from '../../cluster/archiving.ts';
import { type Cluster, connect } from '../../cluster/connect.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { FOREVER, inWords } from '../../cluster/lifecycle/schedule.ts';
import { Delivery, PATIENCE_MS } from '../../collect/delivery/delivery.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure, UsageError } from '../../errors.ts';
import { Backfill } from '../../inquiry/archiving/backfill.ts';
import { type OldIndex, oldIndices, retire } from '../../inquiry/archiving/retire.ts';
import { auditAlone } from '../../inquiry/evidence/audit.ts';
import { MOST_FINDINGS } from '../../inquiry/integrity/report.ts';
import { Verification } from '../../inquiry/integrity/verification.ts';
import { includes, overlap, type Period, spanOf } from '../../inquiry/reader/period.ts';
import { iso } from '../../values/time/parse.ts';
import { withTimeRules } from '../inquiry/flags.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { withCluster, withExamples } from '../options.ts';
import { ProgressBar } from '../progress.ts';
import { counted, warn, writeOut } from '../terminal.ts';

type Flags = PeriodFlags & { deleteDocuments?: boolean };

export function register(program: Command): void {
  const command = withTimeRules(withPeriod(program.command('archive')))
    .description('pack the sessions that are only documents, and check the packs; safe to stop and run again')
    .option('--delete-documents', 'then delete old indices whose sessions are all in packs and past --documents-for')
    .option(
      '--data-dir <dir>',
      'where the key that seals, and packs that the cluster refuses, are kept (default: ./cgnat-data)',
    )
    .action(async (flags: Flags) => {
      const settings = await loadSettings({ ...flags });
      const period = periodOf(flags);
      const cluster = connect(settings);
      const delivery = new Delivery(cluster, settings, {
        patienceMs: PATIENCE_MS,
        warning: warn,
        retrying: (error) => warn(`${error.message}; trying again`),
      });
      await archive(cluster, settings, delivery, period, flags).finally(() => {
        delivery.abort();
        return cluster.close();
      });
    });
  withExamples(
    withCluster(command),
    'cgnat archive --url https://es.example.net:9200 --from 2026-01-01T00:00Z --to 2026-07-01T00:00Z',
    'cgnat archive --url https://es.example.net:9200 --from 2026-01-01T00:00Z --to 2026-07-01T00:00Z --delete-documents',
  );
}

async function archive(
  cluster: Cluster,
  settings: Settings,
  delivery: Delivery,
  period: Period,
  { deleteDocuments }: Flags,
): Promise<void> {
  const { namespace } = settings;
  const archiving = await readArchiving(cluster, namespace);
  if (!archiving?.packs) throw new UsageError(`the namespace ${namespace} has no archive; run cgnat setup --archive`);
  const { documentsFor } = archiving;
  if (deleteDocuments) await checkDeletion(cluster, namespace, documentsFor);
  const old = deleteDocuments ? (await oldIndices(cluster, namespace)).filter((index) => overlap(index, period)) : [];
  await requireSealed(cluster, settings, spanOf([period, ...old.map(({ whole }) => whole)]));
  const query = deleteDocuments ? 'pack sessions, and delete their documents' : 'pack sessions';
  await auditAlone(settings, 'archive', [{ query, from: iso(period.from), to: iso(period.to) }], warn);
  await packAll(new Backfill(cluster, namespace, delivery), period);
  await delivery.stampDigests();
  for (const index of old) {
    const reason = reasonToKeep(index, period, documentsFor);
    if (!reason) await retire(cluster, namespace, delivery, index);
    const moved = `${counted(index.others, 'record')} of blocks and bindings moved to the newest index`;
    await writeOut(
      reason
        ? `Kept ${index.name}: ${reason}.\n`
        : `Deleted ${index.name}: ${counted(index.sessions, 'session record')} in packs, ${moved}.\n`,
    );
  }
  if (deleteDocuments && old.length === 0) {
    await writeOut('Nothing to delete: no index that has rolled over holds sessions of that period.\n');
  }
}

/** Otherwise a document that someone has edited would come out of this with a sound seal. */
async function requireSealed(cluster: Cluster, settings: Settings, period: Period): Promise<void> {
  for await (const [{ findings, finished }] of new Verification(cluster, settings, period, ['translation']).run()) {
    if (finished && findings[0])
      warn(`documents of ${findings[0].from} are missing, and will be in no pack; cgnat verify says which`);
    const planted = findings.find(({ kind }) => kind !== 'missing' && kind !== 'seal-removed');
    if (planted || findings.length >= MOST_FINDINGS)
      throw new Failure(
        `documents of ${(planted ?? findings[0])?.from} are not as they were sealed, so none is packed; cgnat verify says what differs`,
      );
  }
}

async function checkDeletion(cluster: Cluster, namespace: string, documentsFor: number): Promise<void> {
  if (documentsFor === FOREVER) {
    throw new UsageError('documents are kept as long as packs; run cgnat setup --documents-for first');
  }
  const lifecycle = await detectLifecycle(cluster, namespace);
  const kept = async (kind: 'translation' | 'archive'): Promise<number> =>
    (await lifecycle?.read(streamName(kind, namespace)))?.retention ?? FOREVER;
  if ((await kept('archive')) < (await kept('translation'))) {
    throw new Failure('packs would be deleted sooner than the documents; run cgnat setup with --retention first');
  }
}

function reasonToKeep(index: OldIndex, period: Period, documentsFor: number): string | undefined {
  if (!includes(period, index)) return `its sessions, ${iso(index.from)} to ${iso(index.to)}, reach beyond the period`;
  return documentsFor > 0 && index.to + documentsFor > Date.now()
    ? `its last session is not yet ${inWords(documentsFor)} old`
    : undefined;
}

/** Throws unless the packs give every document exactly. Each line that it prints is a place to resume from. */
async function packAll(backfill: Backfill, period: Period): Promise<void> {
  const bar = new ProgressBar(process.stderr);
  const { count } = await backfill.survey(period);
  const total = { documents: 0, packed: 0, differing: 0 };
  let read = 0;
  let firstDiffering: number | undefined;
  const progress = (more: number): void => {
    read += more;
    bar.update(read, count, counted(read, 'document'));
  };
  try {
    for await (const slice of backfill.run(period, progress)) {
      for (const key of ['documents', 'packed', 'differing'] as const) total[key] += slice[key];
      firstDiffering ??= slice.firstDiffering;
      bar.clear();
      const share = Math.min(100, Math.floor((100 * read) / count));
      process.stderr.write(`${share}%: checked up to ${iso(slice.to)}, ${counted(total.documents, 'document')}\n`);
    }
  } finally {
    bar.clear();
  }
  const before = total.documents - total.packed - total.differing;
  await writeOut(
    `Packed ${counted(total.packed, 'session record')}; ${before.toLocaleString('en-US')} already in packs.\n`,
  );
  if (firstDiffering === undefined) return void (await writeOut('The packs give every one of them exactly.\n'));
  throw new Failure(
    `the packs do not give ${counted(total.differing, 'document')} exactly, the first at ${iso(firstDiffering)}, so nothing may be deleted; ` +
      'a pack holds no field that an ingest pipeline added, and one that the cluster refused waits for cgnat replay',
  );
}
