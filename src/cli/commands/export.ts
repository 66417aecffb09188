import { type FileHandle, open, rename, rm, stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { type Command, Option } from 'commander';
import { loadSettings } from '../../config/load.ts';
import { messageOf, UsageError } from '../../errors.ts';
import { auditedExport } from '../../inquiry/export/export.ts';
import { FORMATS, type Format } from '../../inquiry/export/formats.ts';
import { targetText } from '../../inquiry/reader/holds/hold.ts';
import { iso } from '../../values/time/parse.ts';
import { type InquiryFlags, withInquiry } from '../inquiry/flags.ts';
import { inquire, openInquiry } from '../inquiry/open.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { StageProgress } from '../inquiry/stage-progress.ts';
import { type TargetFlags, targetOf, withTarget } from '../inquiry/target.ts';
import { gapLine, noteLine } from '../inquiry/text.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & PeriodFlags & TargetFlags & { format?: Format; out?: string; accounts?: string };

export function register(program: Command): void {
  const command = withTarget(program.command('export'))
    .description("write a subscriber's, an account's or a public address's sessions as a table")
    .addOption(new Option('--format <name>', 'default: by the name of --out, else csv').choices(FORMATS))
    .option('--out <file>', 'a new file to write, in place of stdout')
    .option('--accounts <file>', 'a file of leases to join, besides those in the cluster')
    .action(run);
  withExamples(
    withCluster(withInquiry(withPeriod(command))),
    'cgnat export --url https://es.example.net:9200 100.64.3.9 --from 2026-03-01T10:00:00Z --to 2026-03-01T11:00:00Z',
    'cgnat export acct-0007 --from 2026-03-01 --to 2026-03-07 --timezone UTC --out 2026-114.xlsx --evidence 2026-114.json',
    'cgnat export --public 203.0.113.7 --from 2026-03-01 --to 2026-03-01 --timezone Asia/Kolkata --format in-dot',
  );
}

function formatOf({ format, json, out }: Flags): Format {
  if (json && format && format !== 'ndjson') throw new UsageError(`--json is --format ndjson, not ${format}; give one`);
  const named = FORMATS.find((each) => `.${each}` === extname(out ?? '').toLowerCase());
  const chosen = format ?? (json ? 'ndjson' : (named ?? 'csv'));
  if (named && (named === 'xlsx') !== (chosen === 'xlsx'))
    throw new UsageError(`${chosen} would not open from a file named .${named}; change --out or --format`);
  if (chosen === 'xlsx' && out === undefined && process.stdout.isTTY)
    throw new UsageError('a workbook cannot be shown on a terminal; give --out FILE.xlsx');
  return chosen;
}

async function run(subscriber: string | undefined, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  const order = { target: targetOf(subscriber, flags), period: periodOf(flags), format: formatOf(flags) };
  if (flags.out !== undefined && flags.out === flags.evidence)
    throw new UsageError('--out and --evidence are two files; give each its own name');
  const inquiry = await openInquiry(settings, flags);
  const progress = new StageProgress();
  await inquire(inquiry, settings, flags, async (keep) => {
    const { count, sha256, gaps, notes } = await writingTo(flags.out, (write) =>
      auditedExport(inquiry, order, {
        keep,
        write(chunk) {
          if (flags.out === undefined && process.stdout.isTTY) progress.clear();
          return write(chunk);
        },
        progress: (stage, done, sum) =>
          progress.update(
            done,
            stage === 'reading' ? `${counted(sum, 'record')} read` : `${counted(sum, 'row')} written`,
          ),
      }),
    ).finally(() => progress.clear());
    const { from, to } = order.period;
    const lines = [
      `${counted(count, 'session')} of ${printable(targetText(order.target))} from ${iso(from)} to ${iso(to)} (UTC).`,
      ...(gaps.length > 0 ? ['Gaps in the log during that period:', ...gaps.map(gapLine)] : []),
      ...notes.map(noteLine),
      `Export     SHA-256 ${sha256} (of ${printable(flags.out ?? 'the output')}, as sha256sum gives it)`,
    ];
    process.stderr.write(`${lines.join('\n')}\n`);
  });
}

/** A file gets its name only when it is whole, so that half an export is never handed over. */
async function writingTo<Result>(
  path: string | undefined,
  job: (write: (chunk: string | Uint8Array) => Promise<void>) => Promise<Result>,
): Promise<Result> {
  if (path === undefined) return job(writeOut);
  if (await stat(path).catch(() => undefined))
    throw new UsageError(`${path} exists, and an export is never written over anything; give another name`);
  const partial = `${path}.${process.pid}.partial`;
  const file: FileHandle = await open(partial, 'wx', 0o600).catch((error: unknown) => {
    throw new UsageError(`cannot write --out: ${messageOf(error)}`);
  });
  try {
    const result = await job((chunk) => file.appendFile(chunk));
    await file.sync();
    await rename(partial, path);
    return result;
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}
