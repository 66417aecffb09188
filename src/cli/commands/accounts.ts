import type { Command } from 'commander';
import { openContent } from '../../accounts/files/content.ts';
import { type Format, LeaseFile } from '../../accounts/files/lease-file.ts';
import { type Cluster, connect } from '../../cluster/connect.ts';
import { COLLECTED, prepareForWriting } from '../../cluster/prepare.ts';
import { refreshStreams } from '../../cluster/streams.ts';
import { Delivery, PATIENCE_MS } from '../../collect/delivery/delivery.ts';
import { checkFile, importFile, importsOf } from '../../collect/leases/import.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure, UsageError } from '../../errors.ts';
import { auditAlone } from '../../inquiry/evidence/audit.ts';
import { iso } from '../../values/time/parse.ts';
import { repeatable, withCluster, withExamples } from '../options.ts';
import { counted, printable, warn, writeOut } from '../terminal.ts';

type Flags = {
  readonly replaces?: string[];
  readonly skipBadRows?: boolean;
  readonly timezone?: string;
  readonly dateOrder?: string;
  readonly encoding?: string;
};

const WRITTEN = [...COLLECTED, 'account'] as const;
const FORMATS: Readonly<Record<Format, string>> = {
  table: 'accounts CSV',
  radacct: 'radacct export',
  detail: 'detail file',
  capture: 'RADIUS capture',
};

export function register(program: Command): void {
  const group = program
    .command('accounts')
    .description('store who had which inside address, so that lookups name accounts');
  const command = withExamples(group, 'cgnat accounts import accounts.csv')
    .command('import')
    .description('store the leases in files; importing a file twice adds nothing')
    .argument(
      '<file...>',
      'accounts CSV, radacct exports, detail files or RADIUS captures, gzipped or not; "-" is stdin',
    )
    .option('--timezone <zone>', 'zone of times that name none (the accounts_timezone setting)')
    .option('--date-order <order>', 'dmy, mdy or ymd (the accounts_date_order setting)')
    .option('--encoding <name>', 'code page of a file that is not Unicode (the accounts_encoding setting)')
    .option('--radius-account <attribute>', 'the attribute that is the account (default: 3GPP-IMSI, else User-Name)')
    .option('--replaces <file>', 'end all of an earlier import, given its file or digest; repeatable', repeatable)
    .option('--skip-bad-rows', 'import a table although some rows cannot be read')
    .option(
      '--data-dir <dir>',
      'where the key that seals, and documents that the cluster refuses, are kept (default: ./cgnat-data)',
    )
    .action(run);
  withExamples(
    withCluster(command),
    'cgnat accounts import --url https://es.example.net:9200 /var/log/freeradius/radacct/*/detail-*',
    'cgnat accounts import --timezone Europe/Berlin radacct.csv',
    'cgnat accounts import --replaces wrong.csv accounts.csv',
  );
}

async function run(paths: string[], flags: Flags): Promise<void> {
  const { timezone: accountsTimezone, dateOrder: accountsDateOrder, encoding: accountsEncoding } = flags;
  const settings = await loadSettings({ ...flags, accountsTimezone, accountsDateOrder, accountsEncoding });
  const cluster = connect(settings);
  const delivery = new Delivery(cluster, settings, {
    patienceMs: PATIENCE_MS,
    warning: warn,
    retrying: (error) => warn(`${error.message}; trying again`),
  });
  const streams = WRITTEN.map((kind) => streamName(kind, settings.namespace));
  const errors: string[] = [];
  try {
    const created = await prepareForWriting(cluster, settings, WRITTEN);
    if (created.length > 0) warn(`created ${created.join(', ')}; cgnat setup --retention sets how long they are kept`);
    const replaces = await Promise.all(
      (flags.replaces ?? []).map((given) => digestToReplace(given, cluster, settings)),
    );
    const job = { cluster, settings, delivery, replaces, flags, done: new Set<string>() };
    for (const path of paths) {
      // A file that cannot be read costs the others nothing.
      await importOne(path, job).catch((error: unknown) => {
        if (!(error instanceof UsageError)) throw error;
        errors.push(error.message);
      });
    }
    await delivery.finish();
    await delivery.stampDigests();
    await refreshStreams(cluster, streams);
  } finally {
    delivery.abort();
    await cluster.close();
  }
  const { created, duplicate, refused } = delivery.sender.counts;
  await writeOut(`Indexed ${counted(created, 'document')}; ${duplicate.toLocaleString('en-US')} already there.\n`);
  const letters = `the cluster refused ${counted(refused, 'document')}; they are in ${delivery.deadLetters.folder} with the reasons; mend that and import again`;
  if (errors.length > 0) throw new UsageError([...errors, ...(refused > 0 ? [letters] : [])].join('\n'));
  if (refused > 0) throw new Failure(letters);
}

async function digestToReplace(given: string, cluster: Cluster, { namespace }: Settings): Promise<string> {
  const sha256 = /^[\da-f]{64}$/i.test(given) ? given.toLowerCase() : (await openContent(given)).sha256;
  if ((await importsOf(cluster, namespace, sha256))?.length !== 0) return sha256;
  throw new UsageError(
    `--replaces: ${given} was never imported as it is now; give the digest that its import printed, or a lookup's cgnat.import.sha256`,
  );
}

interface Job {
  readonly cluster: Cluster;
  readonly settings: Settings;
  readonly delivery: Delivery;
  readonly replaces: readonly string[];
  readonly flags: Flags;
  readonly done: Set<string>;
}

async function importOne(path: string, { cluster, settings, delivery, replaces, flags, done }: Job): Promise<void> {
  const file = await LeaseFile.open(path, settings, { replaces, warning: warn });
  const { id, sha256 } = file.imported;
  const title = printable(`${file.name} (${FORMATS[file.format]}, SHA-256 ${sha256})`);
  await checkFile(file, { skipBadRows: flags.skipBadRows ?? false });
  // Ids alone would not keep it out of an index that has begun since.
  const earlier = (await importsOf(cluster, settings.namespace, sha256)) ?? [];
  const same = earlier.find((each) => each.id === id);
  if (same) {
    const [latest = same] = earlier;
    if (latest.id !== id)
      warn(`${file.name} has since been replaced; to bring it back, add --replaces ${latest.sha256}`);
    delivery.sender.counts.duplicate += (same.records ?? 0) + 1;
    return writeOut(`${title}: imported already, at ${iso(same.time)}.\n`);
  }

  await auditAlone(
    settings,
    'accounts-import',
    [{ query: [title, ...replaces.map((each) => `replacing ${each}`)].join(', ') }],
    warn,
  );
  const { records, blocks, bad, firstProblem, skipped } = await importFile(file, delivery, done);
  for (const [reason, count] of skipped) warn(`${file.name}: skipped ${counted(count, 'record')}: ${reason}`);
  if (firstProblem) warn(`${firstProblem}; ${counted(bad, 'record')} in all could not be read`);
  if (records + blocks === 0) throw new UsageError(`${file.name} gave no lease; check that it is the right file`);
  const replaced = earlier.length > 0 ? ' It replaces the earlier import of that file.' : '';
  const ports = blocks > 0 ? ` and ${counted(blocks, 'port block event')}` : '';
  await writeOut(`${title}: ${counted(records, 'lease record')}${ports}.${replaced}\n`);
}
