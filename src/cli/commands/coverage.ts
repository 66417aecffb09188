import type { Command } from 'commander';
import { connect } from '../../cluster/connect.ts';
import { loadSettings } from '../../config/load.ts';
import { coverageReport, type NatCoverage } from '../../inquiry/coverage/report.ts';
import { clusterReader } from '../../inquiry/reader/cluster/reader.ts';
import { type InquiryFlags, withTimeRules } from '../inquiry/flags.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { gapLine } from '../inquiry/text.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, styled, warn, writeOut } from '../terminal.ts';

export function register(program: Command): void {
  const command = program
    .command('coverage')
    .description("show which periods of each NAT's log are complete, and what is missing")
    .action(coverage);
  withExamples(
    withCluster(withTimeRules(withPeriod(command)).option('--json', 'print one JSON line for each NAT')),
    'cgnat coverage --url https://es.example.net:9200 --from 2026-03-01 --to 2026-03-31 --timezone UTC',
  );
}

async function coverage(flags: PeriodFlags & InquiryFlags): Promise<void> {
  const settings = await loadSettings(flags);
  const asked = periodOf(flags);
  const cluster = connect(settings);
  try {
    const reader = clusterReader(cluster, settings.namespace);
    // What has not happened is not missing.
    const report = await coverageReport(reader, { ...asked, to: Math.min(asked.to, Date.now()) });
    if (report.length === 0)
      warn('no exporter had logged anything by a week after that period, so none of it is covered');
    await writeOut(
      report.map((each) => (flags.json ? `${JSON.stringify(each)}\n` : text(each))).join(flags.json ? '' : '\n'),
    );
  } finally {
    await cluster.close();
  }
}

function text({ title, units, from, to, complete_share, complete, unproven, gaps }: NatCoverage): string {
  // Rounded down, so that only a whole log reads 100%.
  const share = `${Math.floor(complete_share * 100_000) / 1000}% complete`;
  const lines = [
    ...complete.map(({ start, end }) => `  ${start} to ${end}  complete`),
    ...unproven.map(({ start, end }) => `  ${start} to ${end}  unproven: there are records, and no coverage`),
    ...gaps.map((gap) =>
      gapLine(gap.exporter === units.join() ? { ...gap, exporter: undefined, exporter_name: undefined } : gap),
    ),
  ];
  const name = styled('bold', printable(title));
  return [`${name}: ${share} from ${from} to ${to} (UTC), ${counted(gaps.length, 'gap')}`, ...lines.sort(), ''].join(
    '\n',
  );
}
