import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import type { Answer } from '../../inquiry/lookup/answer.ts';
import { lookupAll } from '../../inquiry/lookup/lookup.ts';
import { formatTarget, parseProtocol, parseTarget, type Question, requirePast } from '../../inquiry/lookup/question.ts';
import { type Defaults, readRequests } from '../../inquiry/requests/read.ts';
import { resultObject, resultRow, resultsCsv } from '../../inquiry/requests/results.ts';
import { CachedStore } from '../../inquiry/search/cached-store.ts';
import { parseTime } from '../../values/time/parse.ts';
import { type InquiryFlags, rulesOf, vrfOf, withInquiry } from '../inquiry/flags.ts';
import { clusterSource, fileSource, inquire, type Source } from '../inquiry/source.ts';
import { answerText } from '../inquiry/text.ts';
import { withCluster, withDecoding, withExamples } from '../options.ts';
import { counted, printableLines, warn, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & {
  readonly file?: string[];
  readonly at?: string;
  readonly batch?: string;
  readonly encoding?: string;
  readonly protocol?: string;
  readonly destination?: string;
  readonly publicVrf?: string;
  readonly accounts?: string;
};

/** Rows that are answered, audited and printed together. */
const CHUNK_ROWS = 250;

export function register(program: Command): void {
  const command = program
    .command('lookup')
    .description('say who had a public address and port at a time')
    .argument('[ip[:port]]', 'what the internet saw')
    .option('--at <time>', 'ISO 8601, RFC 2822, web-server log style, or epoch s or ms')
    .option('--protocol <name>', 'tcp, udp, icmp or a number (default: any)')
    .option('--destination <ip[:port]>', 'the far end, where the request gives it')
    .option('--tolerance <duration>', 'how far the two clocks may differ (default: 2s)')
    .option('--public-vrf <id>', 'the outside VRF, where one address is in several')
    .addOption(new Option('--batch <file>', 'answer a CSV file of requests; "-" is stdin').conflicts('at'))
    .option('--encoding <name>', "the batch's code page, if it is not Unicode (default: windows-1252)")
    .addOption(new Option('--file <file...>', 'search capture files instead of a cluster').conflicts('url'))
    .action(lookup);
  withExamples(
    withDecoding(withCluster(withInquiry(command))),
    'cgnat lookup --url https://es.example.net:9200 203.0.113.7:40123 --at 2026-03-01T10:15:00Z',
    'cgnat lookup --file nat.pcap 203.0.113.7:40123 --at "2026-03-01 11:15:00" --timezone Europe/Berlin',
    'cgnat lookup --batch requests.csv --timezone UTC --case 2026/114 --evidence 2026-114.json > answers.csv',
  );
}

async function lookup(argument: string | undefined, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  if (!flags.file && !settings.url?.length) throw new UsageError('say where the records are: give --url or --file');
  if (flags.accounts && !flags.file)
    warn('--accounts applies to --file only; a cluster holds the names given at ingest');
  const defaults = {
    protocol: flags.protocol === undefined ? undefined : parseProtocol(flags.protocol),
    publicVrf: vrfOf('--public-vrf', flags.publicVrf),
    destination: flags.destination === undefined ? undefined : parseTarget(flags.destination, 'destination'),
    toleranceMs: settings.tolerance,
  };
  if (flags.batch === undefined) return lookupOne(argument, flags, settings, defaults);
  if (argument !== undefined) throw new UsageError('give an address or --batch, not both');
  if (flags.batch === '-' && flags.file?.includes('-'))
    throw new UsageError('only one of --batch and --file can be "-"');
  return lookupBatch(flags.batch, flags, settings, defaults);
}

async function lookupOne(
  argument: string | undefined,
  flags: Flags,
  settings: Settings,
  defaults: Defaults,
): Promise<void> {
  // --file takes all the words after it, the address too.
  const swallowed = argument ?? flags.file?.slice(1).findLast((word) => word !== '-' && !existsSync(word));
  if (swallowed === undefined) throw new UsageError('give the address to look up, as in 203.0.113.7:40123, or --batch');
  const target = parseTarget(swallowed);
  if (flags.at === undefined) throw new UsageError('give the time with --at, as in --at 2026-03-01T10:15:00Z');
  const question = requirePast({ ...defaults, ...target, time: parseTime(flags.at, rulesOf(flags)), asked: flags.at });
  const files = flags.file?.filter((word) => word !== swallowed);
  const source = await (files ? fileSource(settings, files, [question]) : clusterSource(settings, flags));
  await inquire(source, settings, flags, async (keep) => {
    const [answer] = (await answers(source, new CachedStore(source.store), [question])) as [Answer];
    await keep([answer]);
    await writeOut(flags.json ? `${JSON.stringify(answer)}\n` : answerText(answer));
  });
}

async function lookupBatch(path: string, flags: Flags, settings: Settings, defaults: Defaults): Promise<void> {
  const decoding = { encoding: flags.encoding, encodingName: '--encoding', warning: warn };
  const { header, requests } = await readRequests(path, rulesOf(flags), defaults, decoding);
  const questions = requests.flatMap(({ question }) => question ?? []);
  const source = await (flags.file ? fileSource(settings, flags.file, questions) : clusterSource(settings, flags));
  const store = new CachedStore(source.store);
  await inquire(source, settings, flags, async (keep) => {
    const rows: string[][] = [];
    for (let first = 0; first < requests.length; first += CHUNK_ROWS) {
      const chunk = requests.slice(first, first + CHUNK_ROWS);
      const found = await answers(
        source,
        store,
        chunk.flatMap(({ question }) => question ?? []),
      );
      const paired = chunk.map((request) => [request, request.question && found.shift()] as const);
      const results = paired.map((pair) => resultObject(header, ...pair));
      await keep(results);
      if (flags.json) await writeOut(results.map((result) => `${JSON.stringify(result)}\n`).join(''));
      else rows.push(...paired.map((pair) => resultRow(header, ...pair)));
    }
    const csv = flags.json ? '' : resultsCsv(header, rows);
    await writeOut(process.stdout.isTTY ? printableLines(csv) : csv);
  });
  const bad = requests.filter(({ error }) => error !== undefined);
  if (bad[0])
    warn(`${counted(bad.length, 'row')} of ${requests.length} could not be read; line ${bad[0].line}: ${bad[0].error}`);
  if (requests.length === 0) warn('the batch has a header and no requests');
}

/** Audited before anyone sees them. */
async function answers(source: Source, store: CachedStore, questions: readonly Question[]): Promise<Answer[]> {
  const found = await lookupAll(store, questions);
  const entries = found.map(({ question, at, verdict, candidates }) => ({
    query: formatTarget(question),
    protocol: question.protocol,
    at,
    verdict,
    candidates: candidates.length,
  }));
  const { audited, notes } = await source.account('lookup', entries);
  return found.map((answer) => ({ ...answer, notes: [...answer.notes, ...notes], audited }));
}
