import type { Command } from 'commander';
import { loadSettings } from '../../config/load.ts';
import { UsageError } from '../../errors.ts';
import { gapOf } from '../../inquiry/lookup/answer.ts';
import { gapsDuring, historyOf, subscriberFilter } from '../../inquiry/lookup/history.ts';
import { periodNotes } from '../../inquiry/lookup/notes.ts';
import { CachedStore } from '../../inquiry/search/cached-store.ts';
import type { Period } from '../../inquiry/search/store.ts';
import { iso, parseTime } from '../../values/time/parse.ts';
import { type InquiryFlags, rulesOf, vrfOf, withInquiry } from '../inquiry/flags.ts';
import { clusterSource, inquire } from '../inquiry/source.ts';
import { gapLine, noteLine, recordLine } from '../inquiry/text.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & { readonly from: string; readonly to: string; readonly vrf?: string };

export function register(program: Command): void {
  const command = program
    .command('history')
    .description("list a subscriber's translations, failures and quota hits")
    .argument('<subscriber>', 'an inside address, a prefix, or an account name')
    .requiredOption('--from <time>', 'start of the period; a date alone is its first instant')
    .requiredOption('--to <time>', 'end of the period, included; a date alone is its last instant')
    .option('--vrf <id>', 'the inside VRF, where one address is in several')
    .action(history);
  withExamples(
    withCluster(withInquiry(command)),
    'cgnat history --url https://es.example.net:9200 100.64.3.9 --from 2026-03-01T10:00:00Z --to 2026-03-01T11:00:00Z',
    'cgnat history 2001:db8:7::/56 --from 2026-03-01 --to 2026-03-07 --timezone Europe/Berlin --json',
  );
}

async function history(subscriber: string, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  const vrf = vrfOf('--vrf', flags.vrf);
  const filter = subscriberFilter(subscriber, vrf);
  const period = periodOf(flags);
  const [from, to] = [iso(period.from), iso(period.to)];
  const source = await clusterSource(settings, flags);
  // With --json, stdout holds documents alone.
  const remark = async (lines: string[]): Promise<unknown> => {
    const text = lines.map((line) => `${line}\n`).join('');
    return flags.json ? process.stderr.write(text) : writeOut(text);
  };

  await inquire(source, settings, flags, async (keep) => {
    const store = new CachedStore(source.store);
    const [held] = await Promise.all([store.period(), store.holds('failure'), store.holds('collector')]);
    // Audited first, since a reader may close the pipe after one line.
    const query = vrf === undefined ? subscriber : `${subscriber} vrf ${vrf}`;
    const { audited, notes: own } = await source.account('history', [{ query, from, to }]);
    const notes = [...periodNotes(period, held), ...own];
    await keep([{ question: { subscriber, vrf, from, to }, notes, audited }]);

    let count = 0;
    for await (const page of historyOf(source.store, filter, period)) {
      const documents = page.map(({ document }) => document);
      count += documents.length;
      await keep(documents.map((record) => ({ record })));
      await writeOut(documents.map((each) => `${flags.json ? JSON.stringify(each) : recordLine(each)}\n`).join(''));
    }
    await remark([`${counted(count, 'record')} of ${printable(query)} from ${from} to ${to} (UTC).`]);
    let heading = ['Gaps in the log during that period:'];
    for await (const page of gapsDuring(source.store, period)) {
      if (page.length === 0) continue;
      const gaps = page.map(gapOf);
      await keep(gaps.map((gap) => ({ gap })));
      await remark([...heading, ...gaps.map(gapLine)]);
      heading = [];
    }
    await remark(notes.map(noteLine));
  });
}

function periodOf(flags: Flags): Period {
  const rules = rulesOf(flags);
  const from = parseTime(flags.from, rules, { day: 'start' }).at;
  const end = parseTime(flags.to, rules, { day: 'end' });
  const to = end.precision === 'day' ? end.at - 1 : end.at;
  if (to < from) throw new UsageError(`--from (${iso(from)}) is after --to (${iso(to)}); swap them`);
  return { from, to };
}
