import type { Command } from 'commander';
import { loadSettings } from '../../config/load.ts';
import { auditedHistory } from '../../inquiry/history/history.ts';
import { actionsOf, KIND_NAMES } from '../../inquiry/history/selection.ts';
import { type InquiryFlags, vrfOf, withInquiry } from '../inquiry/flags.ts';
import { openingLines } from '../inquiry/history-text.ts';
import { inquire, openInquiry } from '../inquiry/open.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { gapLine, noteLine, recordLine } from '../inquiry/text.ts';
import { repeatable, withCluster, withExamples } from '../options.ts';
import { writeOut } from '../terminal.ts';

type Flags = InquiryFlags &
  PeriodFlags & {
    readonly vrf?: string;
    readonly accounts?: string;
    readonly kind?: string[];
    readonly destination?: string;
    readonly summary?: boolean;
  };

export function register(program: Command): void {
  const command = program
    .command('history')
    .description("list a subscriber's translations, failures and quota hits")
    .argument('<subscriber>', 'an inside address, a prefix, an account name, a MAC address or a line id')
    .option('--vrf <id>', 'the inside VRF, where one address is in several')
    .option('--kind <kinds>', `only these, with commas between: ${KIND_NAMES}`, repeatable)
    .option('--destination <far end>', 'only this far end: an address, ADDRESS:PORT, a prefix, or a port')
    .option('--summary', 'sum the records up, and do not list them')
    .option('--accounts <file>', 'a file of leases to join, besides those in the cluster')
    .action(history);
  withExamples(
    withCluster(withInquiry(withPeriod(command))),
    'cgnat history --url https://es.example.net:9200 100.64.3.9 --from 2026-03-01T10:00:00Z --to 2026-03-01T11:00:00Z',
    'cgnat history 00:00:5e:00:53:01 --last 1h --kind failure,quota',
    'cgnat history 2001:db8:7::/56 --from 2026-03-01 --to 2026-03-07 --timezone Europe/Berlin --json',
  );
}

async function history(subscriber: string, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  const vrf = vrfOf('--vrf', flags.vrf);
  const period = periodOf(flags);
  const actions = flags.kind && actionsOf(flags.kind);
  const inquiry = await openInquiry(settings, flags);
  // With --json, stdout holds documents alone.
  const remark = async (lines: string[]): Promise<unknown> => {
    const text = lines.map((line) => `${line}\n`).join('');
    return flags.json ? process.stderr.write(text) : writeOut(text);
  };

  await inquire(inquiry, settings, flags, async (keep) => {
    const asked = {
      subscriber,
      vrf,
      period,
      actions,
      destination: flags.destination,
      limit: flags.summary ? 0 : undefined,
    };
    const { gaps, notes } = await auditedHistory(inquiry, asked, {
      keep,
      open({ query, ...opening }) {
        if (flags.json && flags.summary) return writeOut(`${JSON.stringify(opening)}\n`);
        const listing = !flags.json && !flags.summary && opening.summary.records > 0;
        return remark([...openingLines({ query, ...opening }), ...(listing ? ['Records:'] : [])]);
      },
      records: (page) =>
        writeOut(page.map((each) => `${flags.json ? JSON.stringify(each) : recordLine(each)}\n`).join('')),
    });
    if (gaps.length > 0) await remark(['Gaps in the log during that period:', ...gaps.map(gapLine)]);
    await remark(notes.map(noteLine));
  });
}
