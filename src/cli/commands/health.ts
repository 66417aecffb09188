import { type Command, Option } from 'commander';
import { loadSettings } from '../../config/load.ts';
import { integer } from '../../config/values.ts';
import { UsageError } from '../../errors.ts';
import { inUse, percent } from '../../inquiry/health/diagnosis.ts';
import { type PoolsReport, poolsReport } from '../../inquiry/health/pools.ts';
import { auditedRefusals, DEFAULT_TOP, KINDS, type PoolRow, type RefusalsReport } from '../../inquiry/health/report.ts';
import { MOST_SUBSCRIBERS, type Refused } from '../../inquiry/health/subscribers.ts';
import type { RefusalKind, Share } from '../../inquiry/health/surge.ts';
import type { Inquiry } from '../../inquiry/open/inquiry.ts';
import type { Period } from '../../inquiry/reader/period.ts';
import { nameOf } from '../../inquiry/verdict/wording.ts';
import { flagValue, type InquiryFlags, withTimeRules, withUnaudited } from '../inquiry/flags.ts';
import { openInquiry } from '../inquiry/open.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { noteLine } from '../inquiry/text.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, styled, writeOut } from '../terminal.ts';

// `failures`, `quotas` and `pools`.

type Flags = InquiryFlags & PeriodFlags & { readonly file?: string[]; readonly top?: string };

const DESCRIPTIONS: Readonly<Record<string, string>> = {
  failures: 'say which pools fail translations, for whom, since when and why',
  quotas: 'say who hits session and port quotas, and whom they talk to',
  pools: 'show how full each pool is, and how many days its growth leaves',
};
/** The rest have a line each. */
const POOLS_IN_FULL = 3;

export function register(program: Command, name: string): void {
  const command = withHealth(program.command(name).description(DESCRIPTIONS[name] ?? ''));
  if (name === 'failures' || name === 'quotas') withRefusals(command, name);
  else command.action((flags: Flags) => answer(flags, ({ reader }, period) => poolsReport(reader, period), poolsText));
}

function withRefusals(command: Command, kind: RefusalKind): void {
  withUnaudited(command)
    .option('--top <n>', `how many subscribers to list, up to ${MOST_SUBSCRIBERS} (default: ${DEFAULT_TOP})`)
    .option('--accounts <file>', 'a file of leases to join, besides those in the cluster')
    .option('--case <reference>', 'ticket number, for the audit log')
    .action((flags: Flags) => {
      const top = flagValue('--top', integer(0, MOST_SUBSCRIBERS), flags.top) ?? DEFAULT_TOP;
      return answer(
        flags,
        (inquiry, period) => auditedRefusals(inquiry, { kind, period, top }),
        (report) => refusalsText(report, KINDS[kind].noun),
      );
    });
}

function withHealth(command: Command): Command {
  withTimeRules(withPeriod(command))
    .addOption(new Option('--file <file...>', 'read capture files instead of a cluster').conflicts('url'))
    .option('--dialect <name>', 'with --file, whose event numbers apply where a template cannot tell')
    .option('--json', 'print one JSON object');
  return withExamples(
    withCluster(command),
    `cgnat ${command.name()} --url https://es.example.net:9200 --last 1h`,
    `cgnat ${command.name()} --file nat.pcap --config cgnat.yaml --from 2026-03-01 --to 2026-03-01 --timezone UTC`,
  );
}

async function answer<Report>(
  flags: Flags,
  ask: (inquiry: Inquiry, period: Period) => Promise<Report>,
  textOf: (report: Report) => string[],
): Promise<void> {
  const settings = await loadSettings(flags);
  if (!flags.file && !settings.url?.length) throw new UsageError('say where the records are: give --url or --file');
  const period = periodOf(flags);
  const inquiry = await openInquiry(settings, flags, { refusalsIn: period });
  const report = await ask(inquiry, period).finally(inquiry.close);
  await writeOut(`${flags.json ? JSON.stringify(report) : textOf(report).join('\n')}\n`);
}

const number = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: value < 10 ? 1 : 0 });
const second = (time: string): string => `${time.slice(0, 19)}Z`;
const labelled = (label: string, text: string): string => printable(`  ${label.padEnd(9)}${text}`);

function refusalsText(
  { from, to, total, lead = 0, diagnosis, pools: bySize, subscribers, notes }: RefusalsReport,
  noun: string,
): string[] {
  const width = number(total).length;
  const pools = [...bySize.slice(lead, lead + 1), ...bySize.toSpliced(lead, 1)];
  const rest = pools.slice(POOLS_IN_FULL);
  return [
    styled('bold', printable(diagnosis)),
    `${counted(total, noun)} from ${second(from)} to ${second(to)}.`,
    ...pools.slice(0, POOLS_IN_FULL).flatMap((pool, at) => ['', ...poolLines(pool, noun, at > 0)]),
    ...(rest.length > 0 ? ['', 'Other pools'] : []),
    ...rest.map((pool) =>
      printable(`  ${number(pool.count).padStart(width)}  ${pool.name ?? '(no name sent)'}: ${pool.cause}`),
    ),
    ...(subscribers.length > 0 ? ['', styled('bold', 'Subscribers')] : []),
    ...subscribers.flatMap((each) => subscriberLines(each, width)),
    ...(notes.length > 0 ? ['', ...notes.map(noteLine)] : []),
  ];
}

function poolLines(pool: PoolRow, noun: string, withCause: boolean): string[] {
  const { name, count, exporters, subscribers, surge, fullness } = pool;
  const nat = exporters.map(({ ip = 'a file', name }) => (name ? `${name} (${ip})` : ip)).join(', ');
  const usual = surge.usual_per_minute;
  const against =
    usual === null
      ? 'the usual rate is not known'
      : `the usual is ${usual > 0 && usual < 0.1 ? 'under 0.1' : number(usual)}`;
  const title = styled('bold', printable(name === null ? 'No pool named' : `Pool ${name}`));
  const fullest = fullness?.fullest.slice(0, 3).map(({ ip, share }) => `${ip} ${percent(share)}`) ?? [];
  return [
    `${title}, on ${printable(nat)}: ${counted(count, noun)} of ${counted(subscribers, 'subscriber')}`,
    ...(withCause ? [labelled('Cause', pool.diagnosis)] : []),
    labelled(
      'Since',
      `${second(surge.since)}${surge.earlier ? ' or earlier' : ''}, until ${second(surge.until)}${surge.count < count ? `: ${number(surge.count)} of them` : ''}`,
    ),
    labelled('Rate', `${number(surge.per_minute)} a minute; ${against}`),
    ...(surge.attempts ? [labelled('Share', shareText(surge.attempts))] : []),
    ...pool.other_surges.map((each) =>
      labelled('Also', `${number(each.count)} from ${second(each.since)} to ${second(each.until)}`),
    ),
    ...(fullness ? [labelled('Full', `${inUse(fullness)} at ${second(fullness.at)}`)] : []),
    ...(fullest.length > 0 ? [labelled('Fullest', fullest.join(', '))] : []),
  ];
}

function shareText({ share, attempts, of }: Share): string {
  return `${percent(share)} of ${counted(attempts, 'attempt')} meanwhile${of === 'nat' ? ', in all pools of that NAT' : ''}`;
}

function subscriberLines(subscriber: Refused, width: number): string[] {
  const { count, pool, talks_to: talk } = subscriber;
  const line = `  ${number(count).padStart(width)}  ${nameOf({ ...subscriber, subscriber })}${pool === null ? '' : `  ${pool}`}`;
  if (!talk) return [printable(line)];
  const indent = ' '.repeat(width + 6);
  const ports = talk.ports.map(
    ({ protocol, port, count }) => `${protocol}${port ? ` ${port}` : ''} (${number(count)})`,
  );
  return [
    printable(line),
    `${indent}${counted(talk.sessions, 'session')} to ${counted(talk.different_far_ends, 'far end')}: ${talk.far_ends.map(({ ip, count }) => `${ip} (${number(count)})`).join(', ')}`,
    `${indent}ports: ${ports.join(', ')}`,
  ];
}

function poolsText({ pools }: PoolsReport): string[] {
  if (pools.length === 0)
    return [
      "No pool's use is logged in that period. It is measured where the config file of collect, import or --file has a pools setting.",
    ];
  return pools.flatMap(({ name, nat, latest, growth, attempts, failed }, at) => [
    ...(at > 0 ? [''] : []),
    `${styled('bold', printable(`Pool ${name}${nat ? ` on ${nat}` : ''}`))}: ${latest ? inUse(latest) : 'no translation is logged'}`,
    ...(latest
      ? [
          labelled(
            'Ports',
            `${number(latest.in_use)} of ${number(latest.capacity)}${latest.blocks === undefined ? '' : `, in ${counted(latest.blocks, 'block')}`}, ${latest.basis} at ${second(latest.at)}`,
          ),
          labelled('Fullest', latest.fullest.map(({ ip, share }) => `${ip} ${percent(share)}`).join(', ') || '-'),
        ]
      : []),
    labelled('Attempts', `${number(attempts)}, of which ${number(failed)} failed`),
    labelled(
      'Left',
      !growth
        ? 'not known until two days are logged'
        : `${growth.days_left === null ? 'no growth in' : `${counted(growth.days_left, 'day')} at the growth of`} the last ${counted(growth.days, 'day')}; the busiest hour was at ${percent(growth.busiest)}`,
    ),
  ]);
}
