import type { Command } from 'commander';
import { connect } from '../../cluster/connect.ts';
import { loadSettings } from '../../config/load.ts';
import { examine, type Result } from '../../doctor/examine.ts';
import { Failure } from '../../errors.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, styled, writeOut } from '../terminal.ts';

const STYLES = { ok: 'green', warning: 'yellow', problem: 'red', skipped: 'dim' } as const;

export function register(program: Command): void {
  const command = withCluster(program.command('doctor'))
    .description('check each stage from the socket to the cluster, and name the first thing wrong; changes nothing')
    .option('--data-dir <dir>', 'the collector\'s data directory (default: "./cgnat-data")')
    .option('--metrics-file <file>', "also write the findings there, for node_exporter's textfile collector")
    .action(doctor);
  withExamples(
    command,
    'cgnat doctor --url https://es.example.net:9200',
    'cgnat doctor --config /etc/cgnat/cgnat.yaml',
  );
}

async function doctor(flags: Record<string, unknown>): Promise<void> {
  const settings = await loadSettings(flags);
  const cluster = connect(settings);
  const results: Result[] = [];
  try {
    for await (const result of examine(settings, cluster)) {
      results.push(result);
      const { level, check, text } = result;
      await writeOut(`${styled(STYLES[level], level.padEnd(9))}${check.padEnd(16)}${printable(text)}\n`);
    }
  } finally {
    await cluster.close();
  }
  if (typeof flags.metricsFile === 'string') {
    const { writeMetricsFile } = await import('../../doctor/metrics-file.ts');
    await writeMetricsFile(flags.metricsFile, settings.namespace, results);
  }
  const first = results.find(({ level }) => level === 'problem');
  if (first) throw new Failure(`the first thing wrong (${first.check}): ${first.text}`);
  const warnings = results.filter(({ level }) => level === 'warning').length;
  await writeOut(`\nNothing is broken${warnings > 0 ? `; see the ${counted(warnings, 'warning')} above` : ''}.\n`);
}
