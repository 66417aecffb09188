import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { parseProtocol, parseTarget } from '../../inquiry/holdings/question.ts';
import { auditedAnswers } from '../../inquiry/lookup/lookup.ts';
import { typedQuestion } from '../../inquiry/requests/period.ts';
import type { Defaults } from '../../inquiry/requests/request.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import { type TimeRules, timeRules } from '../../values/time/rules.ts';
import { answerBatch, type BatchFlags, loadBatch, offerDrafts, reportRefusals } from '../inquiry/batch.ts';
import { type InquiryFlags, rulesOf, vrfOf, withInquiry } from '../inquiry/flags.ts';
import { inquire, openInquiry } from '../inquiry/open.ts';
import { answerText } from '../inquiry/text.ts';
import { withCluster, withDecoding, withExamples } from '../options.ts';
import { writeOut } from '../terminal.ts';

type Flags = InquiryFlags &
  BatchFlags & {
    readonly file?: string[];
    readonly at?: string;
    readonly until?: string;
    readonly last?: string;
    readonly year?: string;
    readonly readAs?: string[];
    readonly batch?: string[];
    readonly column?: string[];
    readonly encoding?: string;
    readonly protocol?: string;
    readonly destination?: string;
    readonly publicVrf?: string;
    readonly accounts?: string;
  };

const BATCH_ONLY = {
  column: '--column',
  output: '--output',
  format: '--format',
  sameUser: '--same-user',
  reply: '--reply',
  drafts: '--drafts',
} as const;

const another = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

export function register(program: Command): void {
  const command = program
    .command('lookup')
    .description('say who had a public address and port at a time')
    .argument('[ip[:port]]', 'what the internet saw')
    .option('--at <time>', 'ISO 8601, RFC 2822, web-server log style, epoch s or ms, or "now"')
    .option('--until <time>', 'the end of a period: list every holder from --at through this time')
    .option('--last <duration>', 'in place of --at: list every holder of the period up to now, as in 15m')
    .option('--year <year>', 'of dates that have none, as in syslog lines')
    .option(
      '--read-as <words=meaning>',
      'what words in a time or a note mean, as in "server time=UTC"; repeatable',
      another,
    )
    .option('--protocol <name>', 'tcp, udp, icmp or a number (default: any)')
    .option('--destination <ip[:port]>', 'the far end, where the request gives it')
    .option('--tolerance <duration>', 'how far the two clocks may differ (default: 2s)')
    .option('--public-vrf <id>', 'the outside VRF, where one address is in several')
    .addOption(
      new Option(
        '--batch <file...>',
        'answer requests in a table, a notice, a log, a zip file or an e-mail; "-" is stdin',
      ).conflicts(['at', 'until', 'last']),
    )
    .option('--column <role=header>', "which of the batch's columns to use, as in time=Login; repeatable", another)
    .option('--same-user', "the batch's rows are sightings of one user: say who is common to all")
    .option('--output <file>', "write the batch's answers to a new file")
    .option('--reply <file>', 'write what can go back to the requester: a name only where there is one candidate')
    .option('--all-holders', 'the order asks for every holder, so the reply names them all')
    .option('--drafts <file>', 'write what is in no known layout as a request CSV, to check and pass to --batch')
    .addOption(
      new Option('--format <format>', "of the batch's answers (default: as it came)")
        .choices(['csv', 'xlsx'])
        .conflicts('json'),
    )
    .option('--encoding <name>', "the batch's encoding (default: UTF-8, or else windows-1252)")
    .addOption(new Option('--file <file...>', 'search capture files instead of a cluster').conflicts('url'))
    .action(lookup);
  withExamples(
    withDecoding(withCluster(withInquiry(command))),
    'cgnat lookup --url https://es.example.net:9200 203.0.113.7:40123 --at 2026-03-01T10:15:00Z',
    'cgnat lookup --file nat.pcap 203.0.113.7:40123 --at "2026-03-01 11:15:00" --timezone Europe/Berlin',
    'cgnat lookup --batch requests.csv --timezone UTC --case 2026/114 --evidence 2026-114.json > answers.csv',
    'cgnat lookup 203.0.113.7 --at "2026-03-01 09:00" --until 09:10 --timezone America/Sao_Paulo',
    'cgnat lookup --batch order.xlsx --column time="Login time" --timezone UTC --output answers.xlsx',
    'cgnat lookup --batch complaint.eml --year 2026 --drafts drafts.csv --reply reply.csv',
  );
}

async function lookup(argument: string | undefined, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  if (!flags.file && !settings.url?.length) throw new UsageError('say where the records are: give --url or --file');
  const defaults = {
    protocol: flags.protocol === undefined ? undefined : parseProtocol(flags.protocol),
    publicVrf: vrfOf('--public-vrf', flags.publicVrf),
    destination: flags.destination === undefined ? undefined : parseTarget(flags.destination, 'destination'),
    toleranceMs: settings.tolerance,
  };
  if (flags.allHolders && flags.reply === undefined)
    throw new UsageError('--all-holders is about the reply; give --reply too');
  if (flags.batch === undefined) return lookupOne(argument, flags, settings, defaults);
  if (argument !== undefined) throw new UsageError('give an address or --batch, not both');
  if (flags.batch.includes('-') && flags.file?.includes('-'))
    throw new UsageError('only one of --batch and --file can be "-"');
  return lookupBatch(flags.batch, flags, settings, defaults);
}

async function lookupOne(
  argument: string | undefined,
  flags: Flags,
  settings: Settings,
  defaults: Defaults,
): Promise<void> {
  const [, stray] = Object.entries(BATCH_ONLY).find(([key]) => key in flags) ?? [];
  if (stray) throw new UsageError(`${stray} applies to --batch only`);
  // --file takes all the words after it, the address too.
  const swallowed = argument ?? flags.file?.slice(1).findLast((word) => word !== '-' && !existsSync(word));
  if (swallowed === undefined) throw new UsageError('give the address to look up, as in 203.0.113.7:40123, or --batch');
  if ((flags.at ?? flags.last) === undefined)
    throw new UsageError('give the time with --at, as in --at 2026-03-01T10:15:00Z');
  const question = typedQuestion(
    { address: swallowed, time: flags.at, until: flags.until, last: flags.last },
    requestRules(flags),
    defaults,
    { from: '--at', to: '--until', last: '--last' },
  );
  const files = flags.file?.filter((word) => word !== swallowed);
  const inquiry = await openInquiry(settings, { ...flags, file: files }, [question]);
  await inquire(inquiry, settings, flags, async (keep) => {
    const [answer] = (await auditedAnswers(inquiry, [question])) as [Answer];
    await keep([answer]);
    await writeOut(flags.json ? `${JSON.stringify(answer)}\n` : answerText(answer));
  });
}

async function lookupBatch(paths: string[], flags: Flags, settings: Settings, defaults: Defaults): Promise<void> {
  const batch = await loadBatch(paths, {
    rules: requestRules(flags),
    defaults,
    columns: flags.column,
    encoding: flags.encoding,
    names: { column: '--column', encoding: '--encoding' },
  });
  const questions = batch.tables.flatMap(({ requests }) => requests.flatMap(({ question }) => question ?? []));
  const inquiry = await openInquiry(settings, flags, questions);
  let tally = '';
  await inquire(inquiry, settings, flags, async (keep) => {
    tally = await answerBatch(batch, flags, (some) => auditedAnswers(inquiry, some), keep);
  });
  await offerDrafts(batch, flags.drafts);
  reportRefusals(batch);
  process.stderr.write(`${tally}\n`);
}

function requestRules(flags: Flags): TimeRules {
  const { names, zone, order } = rulesOf(flags);
  if (flags.year !== undefined && !/^20\d\d$/.test(flags.year))
    throw new UsageError('--year must be a year such as 2026');
  const rules = timeRules({ ...names, readAs: '--read-as', year: '--year' }, zone, order, flags.readAs);
  return { ...rules, year: Number(flags.year) || undefined };
}
