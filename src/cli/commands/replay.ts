import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { openAccounts } from '../../accounts/open.ts';
import { lockDataDir } from '../../collect/service/data-dir.ts';
import { Replay, type Replayed } from '../../collect/service/replay.ts';
import { captureTemplates, checkpointTemplates } from '../../collect/service/replay-templates.ts';
import { loadSettings } from '../../config/load.ts';
import { Failure, UsageError } from '../../errors.ts';
import { repeatable, withCluster, withDecoding, withExamples } from '../options.ts';
import { counted, warn, writeOut } from '../terminal.ts';

export function register(program: Command): void {
  const command = program
    .command('replay')
    .description('send dead letters again, and data whose template came late; safe beside a running collector')
    .option('--data-dir <dir>', "the collector's data directory (default: ./cgnat-data)")
    .option('--templates <file>', "decode with a capture's templates, not the collector's; repeatable", repeatable)
    .action(replay);
  withExamples(
    withCluster(withDecoding(command)),
    'cgnat replay --url https://es.example.net:9200 --data-dir /var/lib/cgnat',
    'cgnat replay --url https://es.example.net:9200 --data-dir /var/lib/cgnat --templates exporter.pcap',
  );
}

async function replay(flags: { templates?: string[] }): Promise<void> {
  const settings = await loadSettings(flags);
  const dataDir = resolve(settings.data_dir);
  if (!existsSync(dataDir)) throw new UsageError(`there is no ${dataDir}; give the collector's --data-dir`);
  const templates = flags.templates
    ? await captureTemplates(flags.templates, settings, warn)
    : checkpointTemplates(dataDir);
  const accounts = await openAccounts(settings, { warning: warn });
  const job = new Replay({ settings, templates, accounts, warning: warn });
  const unlock = await lockDataDir(dataDir, 'replay');
  await job.run().finally(unlock);
  await report(job.counts, dataDir);
}

async function report(
  { created, duplicate, refused, undecoded, unreadable }: Replayed,
  dataDir: string,
): Promise<void> {
  const left = [
    refused > 0 &&
      `refused again: ${counted(refused, 'document')}; the reasons are in ${join(dataDir, 'dead-letters')}`,
    undecoded > 0 &&
      `still without a template: ${counted(undecoded, 'set')}; wait for the exporter to send it, or give --templates a pcap of it`,
    unreadable > 0 && `not readable: ${counted(unreadable, 'line')} under ${dataDir}; mend or delete them`,
  ].filter(Boolean);
  if (created + duplicate + left.length === 0) await writeOut(`Nothing to replay in ${dataDir}.\n`);
  else await writeOut(`Indexed ${counted(created, 'document')}; ${duplicate.toLocaleString('en-US')} already there.\n`);
  if (left.length > 0) throw new Failure(left.join('\n'));
}
