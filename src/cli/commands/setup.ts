import type { Command } from 'commander';
import { type Cluster, connect } from '../../cluster/connect.ts';
import { describeEngine } from '../../cluster/engine.ts';
import { planSetup, shortens } from '../../cluster/setup/plan.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { importDashboards } from '../../dashboards/import.ts';
import { auditAlone } from '../../inquiry/evidence/audit.ts';
import { confirm } from '../confirm.ts';
import { withUnaudited } from '../inquiry/flags.ts';
import { withCluster, withExamples } from '../options.ts';
import { archiveLines, retentionLines, shardingLines, shorteningLines, stepLine } from '../setup-report.ts';
import { counted, printable, warn } from '../terminal.ts';

type Flags = { dryRun?: boolean; yes?: boolean };

export function register(program: Command): void {
  const command = withUnaudited(withCluster(program.command('setup')))
    .description('install the lifecycle policies, templates and data streams; safe to run again')
    .option(
      '--retention <period>',
      'keep records for at least this long, such as 365d, or "forever" (default: as it is)',
    )
    .option('--retention-max <period>', 'delete every record within this long, or "forever" (default: as it is)')
    .option('--archive', 'keep sessions as compact packs, for the whole retention (default: as it is)')
    .option('--no-archive', 'write no more packs; those that exist are still read and kept')
    .option('--documents-for <period>', 'with an archive, keep sessions as documents for only this long, or 0')
    .option(
      '--longest-lease <period>',
      'delete leases this long after the records that they could name (default: never)',
    )
    .option('--shards <n>', 'shards of each new index of translations, or "auto" (default: as it is)')
    .option('--replicas <n>', 'replicas of each new index, or "auto" (default: as it is)')
    .option('--ingest-pipeline <name>', 'an ingest pipeline of yours for translations and failures, or "none"')
    .option('--dashboards-url <url>', 'Kibana or OpenSearch Dashboards, to import the dashboards into')
    .option('--dashboards-space <id>', 'the Kibana space for them')
    .option('--dashboards-tenant <name>', 'the OpenSearch Dashboards tenant for them')
    .option('--serve-url <url>', 'the page of "cgnat serve", for their public addresses to link to')
    .option('--dry-run', 'show what would change, and change nothing')
    .option('--yes', 'shorten the retention without asking')
    .action(async (flags: Flags) => {
      const settings = await loadSettings(flags);
      const cluster = connect(settings);
      await setUp(cluster, settings, flags).finally(() => cluster.close());
      if (settings.dashboards_url) await addDashboards(settings, flags);
      else if ('serveUrl' in flags) warn('--serve-url changes only the dashboards; give --dashboards-url too');
    });
  withExamples(
    command,
    'cgnat setup --url https://es.example.net:9200 --retention 365d',
    'cgnat setup --url https://es.example.net:9200 --retention 365d --archive --documents-for 14d',
    'cgnat setup --url https://es.example.net:9200 --dashboards-url https://kibana.example.net:5601',
    'cgnat setup --url https://es.example.net:9200 --retention 180d --dry-run',
  );
}

function say(...lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

async function setUp(cluster: Cluster, settings: Settings, { dryRun = false, yes }: Flags): Promise<void> {
  const plan = await planSetup(cluster, settings);
  say(`${printable(describeEngine(plan.engine))} at ${cluster.url}, namespace ${settings.namespace}`);
  const shortened = plan.retentions.filter(shortens);
  if (shortened.length > 0) {
    say(...shorteningLines(shortened));
    if (!dryRun && !yes) await confirm('the shorter retention', 'shorten it');
  }
  const changes = dryRun ? [] : plan.steps.filter(({ action }) => action !== 'keep');
  const entries = changes.map(({ action, subject }) => ({ query: `${action} ${subject}` }));
  // What deletes records is audited first. Anything else may have to create the audit stream.
  const before = shortened.length > 0;
  if (before) await auditAlone(settings, 'setup', entries, warn, { required: true });
  for (const step of plan.steps) {
    if (!dryRun) await step.apply?.();
    say(stepLine(step, dryRun));
  }
  if (!before) await auditAlone(settings, 'setup', entries, warn);
  say(...shardingLines(plan.shardings), ...retentionLines(plan.retentions), ...archiveLines(plan.archiving));
  for (const warning of plan.warnings) warn(warning);
  if (dryRun) say('This was a dry run: nothing was changed.');
}

async function addDashboards(settings: Settings, { dryRun }: Flags): Promise<void> {
  if (dryRun) return say(`It would import the dashboards into ${settings.dashboards_url}.`);
  const { product, objects, dashboards } = await importDashboards(settings);
  say(
    `Imported ${counted(objects, 'saved object')} into ${product}:`,
    ...dashboards.map(({ title, url }) => `  ${title}: ${url}`),
  );
}
