import type { Command } from 'commander';
import { connect } from '../../cluster/connect.ts';
import { loadSettings } from '../../config/load.ts';
import { Failure, messageOf, UsageError } from '../../errors.ts';
import { askerOf } from '../../inquiry/evidence/asker.ts';
import { Custody } from '../../inquiry/hold/custody.ts';
import { dueSince, type Hold } from '../../inquiry/reader/holds/hold.ts';
import { lapseOf } from '../../inquiry/requests/period.ts';
import { confirm } from '../confirm.ts';
import { type InquiryFlags, rulesOf, withTimeRules } from '../inquiry/flags.ts';
import { holdJson, holdLines } from '../inquiry/hold-text.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { StageProgress } from '../inquiry/stage-progress.ts';
import { type TargetFlags, targetOf, withTarget } from '../inquiry/target.ts';
import { gapLine } from '../inquiry/text.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, warn, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & { readonly until?: string; readonly id?: string; readonly yes?: boolean };

const CASE = '--case <reference>';
const ID = ['--id <id>', "only this one of the case's holds"] as const;
const UNTIL = 'when the order lapses, or "forever"; a date alone is its last instant';

export function register(program: Command): void {
  const group = program.command('hold').description('keep records under a preservation order, whatever the retention');
  const command = (name: string, description: string, ...examples: string[]): Command =>
    withExamples(withCluster(group.command(name).description(description)), ...examples).option(
      '--json',
      'print JSON lines',
    );
  const adding =
    'cgnat hold add 100.64.3.9 --from 2026-03-01 --to 2026-03-31 --timezone UTC --case 2026/114 --until 2026-06-30';
  withExamples(group, adding, 'cgnat hold list');

  const open =
    'cgnat hold add --public 203.0.113.7 --from 2026-03-01T10:00:00Z --to 2026-03-01T11:00:00Z --case 2026/115';
  withTimeRules(withPeriod(withTarget(command('add', "copy a period's records, leases and coverage", adding, open))))
    .requiredOption(CASE, "the order's case number")
    .option('--until <time>', `${UNTIL} (default: forever)`)
    .action(add);
  command('list', 'show the holds', 'cgnat hold list --case 2026/114')
    .option(CASE, 'only this case')
    .action((flags: Flags) =>
      inCustody(flags, async (custody) => show(await custody.list(flags.case), flags, 'There is no hold.')),
    );
  command('top-up', 'copy what has come since; run it daily', 'cgnat hold top-up')
    .option(CASE, 'only this case, and all of its periods afresh, as after a late import')
    .action(topUp);
  withTimeRules(
    command('extend', "put off the end of a case's holds", 'cgnat hold extend --case 2026/114 --until forever'),
  )
    .requiredOption(CASE, 'the case')
    .requiredOption('--until <time>', UNTIL)
    .option(...ID)
    .action((flags: Flags) =>
      inCustody(flags, async (custody) => {
        const until = untilOf(flags);
        await show(await custody.extend(await custody.find(flags.case, flags.id), until), flags);
      }),
    );
  command('release', "end a case's holds, and delete their copies", 'cgnat hold release --case 2026/114')
    .requiredOption(CASE, 'the case')
    .option(...ID)
    .option('--yes', 'release without asking')
    .action(release);
}

const progress = new StageProgress();

async function inCustody(flags: Flags, job: (custody: Custody) => Promise<void>): Promise<void> {
  if (flags.case?.trim() === '') throw new UsageError("--case is empty; give the order's case number");
  const settings = await loadSettings(flags);
  const cluster = connect(settings);
  const custody = new Custody(cluster, settings, askerOf(settings, flags.case), {
    warning: warn,
    progress: (done, records) => progress.update(done, `${counted(records, 'record')} copied`),
  });
  try {
    await job(custody);
  } finally {
    progress.clear();
    await cluster.close();
  }
}

function show(holds: readonly Hold[], { json }: Flags, otherwise = ''): Promise<void> {
  progress.clear();
  const lines = json ? holds.map((hold) => JSON.stringify(holdJson(hold))) : holds.flatMap(holdLines);
  return writeOut(lines.map((line) => `${line}\n`).join('') || (json ? '' : `${otherwise}\n`));
}

function untilOf(flags: Flags): number | undefined {
  return flags.until === undefined ? undefined : lapseOf(flags.until, rulesOf(flags), '--until');
}

function add(
  subscriber: string | undefined,
  flags: Flags & PeriodFlags & TargetFlags & { case: string },
): Promise<void> {
  const order = {
    case: flags.case,
    target: targetOf(subscriber, flags),
    period: periodOf(flags),
    until: untilOf(flags),
  };
  return inCustody(flags, async (custody) => {
    const hold = await custody.add(order);
    await show([hold], flags);
    if (hold.copied?.records === 0)
      warn('no session of that target is in the period; check its spelling, --vrf and the zone');
    const { gaps, notes } = await custody.caveats(hold);
    for (const { message } of notes) process.stderr.write(`Note: ${message}\n`);
    if (gaps.length > 0) process.stderr.write(`Gaps in the log during that period:\n${gaps.map(gapLine).join('\n')}\n`);
  });
}

/** One hold that fails costs the others nothing. */
function topUp(flags: Flags): Promise<void> {
  const afresh = flags.case !== undefined;
  return inCustody(flags, async (custody) => {
    const due = (await custody.find(flags.case)).filter(
      (hold) => afresh || (!hold.releasing && dueSince(hold) !== undefined),
    );
    if (due.length === 0) await show([], flags, 'No hold needs topping up.');
    const failures: string[] = [];
    for (const hold of due) {
      await custody.topUp(hold, afresh).then(
        (done) => show([done], flags),
        (error: unknown) => {
          if (!(error instanceof Failure)) throw error;
          failures.push(`hold ${hold.id} was not topped up: ${messageOf(error)}`);
        },
      );
    }
    if (failures.length > 0) throw new Failure(failures.join('\n'));
  });
}

function release(flags: Flags): Promise<void> {
  return inCustody(flags, async (custody) => {
    const holds = await custody.find(flags.case, flags.id);
    if (!flags.yes) {
      const caution = 'Releasing deletes these copies. Records whose originals have expired will be gone for good.';
      process.stderr.write(`${[...holds.flatMap(holdLines), caution].join('\n')}\n`);
      await confirm('the release', 'delete them');
    }
    for (const hold of holds) {
      const deleted = await custody.release(hold);
      const text = printable(
        `Released hold ${hold.id} of case ${hold.case}, and deleted ${counted(deleted, 'document')}.`,
      );
      await writeOut(`${flags.json ? JSON.stringify({ id: hold.id, case: hold.case, deleted }) : text}\n`);
    }
  });
}
