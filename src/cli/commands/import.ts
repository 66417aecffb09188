import type { Command } from 'commander';
import { openAccounts } from '../../accounts/open.ts';
import { type Cluster, connect } from '../../cluster/connect.ts';
import { COLLECTED, prepareForWriting } from '../../cluster/prepare.ts';
import { refreshStreams } from '../../cluster/streams.ts';
import { Archiver } from '../../collect/delivery/archiver.ts';
import { CoverageWriter } from '../../collect/delivery/coverage-writer.ts';
import { Delivery, PATIENCE_MS } from '../../collect/delivery/delivery.ts';
import { feedFiles } from '../../collect/pipeline/files.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import { Pipeline } from '../../collect/pipeline/pipeline.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { BatchBuilder } from '../../ecs/batch.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';
import { Failure, UsageError } from '../../errors.ts';
import { withCluster, withDecoding, withExamples } from '../options.ts';
import { ProgressBar } from '../progress.ts';
import { summarise } from '../summary.ts';
import { counted, warn, writeOut } from '../terminal.ts';

export function register(program: Command): void {
  const command = program
    .command('import')
    .description('index the records in capture files; importing a file twice adds nothing')
    .argument('<file...>', 'pcap, pcapng or IPFIX files, gzipped or not, oldest first; "-" is stdin')
    .option(
      '--data-dir <dir>',
      'where the key that seals, and documents that the cluster refuses, are kept (default: ./cgnat-data)',
    )
    .action(run);
  withExamples(
    withCluster(withDecoding(command)),
    'cgnat import --url https://es.example.net:9200 nat.pcap',
    'cgnat import --url https://es.example.net:9200 --accounts accounts.csv archive/*.pcap.gz',
  );
}

async function run(files: string[], flags: Record<string, unknown>): Promise<void> {
  const settings = await loadSettings(flags);
  const cluster = connect(settings);
  try {
    // A wrong URL or account fails here at once; later faults are waited out.
    const created = await prepareForWriting(cluster, settings);
    if (created.length > 0)
      warn(`created ${created.join(', ')}; nothing is ever deleted unless cgnat setup --retention says so`);
    await importFiles(files, cluster, settings);
  } finally {
    await cluster.close();
  }
}

async function importFiles(files: string[], cluster: Cluster, settings: Settings): Promise<void> {
  const bar = new ProgressBar(process.stderr);
  const warning = (text: string): void => {
    bar.clear();
    warn(text);
  };
  const accounts = await openAccounts(settings, { warning });
  const delivery = new Delivery(cluster, settings, {
    patienceMs: PATIENCE_MS,
    warning,
    retrying: (error) => warning(`${error.message}; trying again`),
  });
  const { batch, sender } = delivery;
  const periods = new CoverageWriter(delivery, cluster, settings.namespace);
  // Those of settings have the time of the import, and so are new each time.
  const statements = new BatchBuilder(settings.namespace, 0);
  const flush = async (): Promise<void> => {
    await delivery.sendApart(statements);
    await delivery.flush();
    periods.release();
  };
  const archiver = new Archiver(delivery, periods, cluster, settings);
  await archiver.readChoice();
  let sealedAt = performance.now();
  const seal = async (): Promise<void> => {
    await archiver.seal();
    sealedAt = performance.now();
    await flush();
  };
  const refresh = (kinds: readonly StreamKind[]): Promise<boolean> =>
    refreshStreams(
      cluster,
      kinds.map((kind) => streamName(kind, settings.namespace)),
    );
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', accounts), {
    event: (event, from) => archiver.event(event, from),
    notice: (notice) => batch.addNotice(notice),
    coverage: (coverage) => archiver.coverage(coverage),
    poolUsage: (usage) => batch.addUsage(usage),
    statement: (statement) => statements.addStatement(statement),
    warning,
  });
  const progress = (done: number, total: number | undefined): Promise<void> | undefined => {
    bar.update(done, total, counted(pipeline.counters.events, 'event'));
    // A pipe may be a live capture, whose events must not wait for a full batch.
    if (total !== undefined || delivery.busy) return undefined;
    return performance.now() - sealedAt >= archiver.periodMs ? seal() : flush();
  };
  let unreadable: UsageError | undefined;
  try {
    await feedFiles(files, pipeline, {
      pause: () => (archiver.full ? seal() : batch.full ? flush() : undefined),
      progress,
      warning,
    }).catch((error: unknown) => {
      if (!(error instanceof UsageError)) throw error;
      unreadable = error;
    });
    await archiver.seal();
    await delivery.sendApart(statements);
    await delivery.stampDigests();
    await periods.finish(await refresh([...new Set([...COLLECTED, ...batch.streams])]));
    await refresh(['collector']);
  } finally {
    delivery.abort();
    bar.clear();
    process.stderr.write(summarise(pipeline.counters));
    const { records, packs } = archiver.counts;
    if (packs > 0) await writeOut(`Packed ${counted(records, 'session record')} into ${counted(packs, 'pack')}.\n`);
    await writeOut(
      `Indexed ${counted(sender.counts.created, 'document')}; ${sender.counts.duplicate.toLocaleString('en-US')} already there.\n`,
    );
  }
  if (sender.counts.refused === 0 && !unreadable) return;
  const refused = `the cluster refused ${counted(sender.counts.refused, 'document')}; they are in ${delivery.deadLetters.folder} with the reasons, and cgnat replay sends them again`;
  if (unreadable && sender.counts.refused > 0) warn(refused);
  throw unreadable ?? new Failure(refused);
}
