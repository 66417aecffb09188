import { connect } from '../../cluster/connect.ts';
import { overdueText } from '../../cluster/lifecycle/maximum.ts';
import { inWords } from '../../cluster/lifecycle/schedule.ts';
import { loadSettings } from '../../config/load.ts';
import { Failure, UsageError } from '../../errors.ts';
import { type Report, saveReport, unfinishedReport } from '../../inquiry/integrity/report.ts';
import { Verification } from '../../inquiry/integrity/verification.ts';
import { ProgressBar } from '../progress.ts';
import { counted, printableLines, styled, writeOut } from '../terminal.ts';
import type { InquiryFlags } from './flags.ts';
import { type PeriodFlags, periodOf } from './period.ts';

export type LogFlags = PeriodFlags & InquiryFlags & { readonly report?: string };

const FINDINGS_SHOWN = 20;
/** Without a terminal, progress is a line this often. */
const LINE_MS = 10_000;

export async function verifyLog(flags: LogFlags): Promise<void> {
  const settings = await loadSettings({ ...flags });
  const earlier = flags.report === undefined ? undefined : await unfinishedReport(flags.report);
  const asked = periodOf(flags);
  const period = earlier ? { from: Date.parse(earlier.from), to: Date.parse(earlier.to) } : asked;
  const cluster = connect(settings);
  const bar = new ProgressBar(process.stderr);
  let [report, toldAt] = [earlier, performance.now()];
  try {
    // A period that ends now has moved on since.
    const same =
      flags.last !== undefined || (asked.from === period.from && (flags.to === 'now' || asked.to === period.to));
    const alike = earlier?.url === cluster.url && earlier.namespace === settings.namespace;
    if (earlier && !(same && alike && earlier.trusted_keys.join() === cluster.trust.keys.join()))
      throw new UsageError(`${flags.report} is of another period, cluster or list of keys; give --report another name`);
    if (earlier) process.stderr.write(`Going on after ${earlier.checked_through}.\n`);
    for await (const [latest, done] of new Verification(cluster, settings, period).run(earlier)) {
      report = latest;
      if (flags.report !== undefined) await saveReport(flags.report, report);
      const progress = `checked up to ${report.checked_through}, ${counted(report.problems, 'problem')}`;
      bar.update(done, 1, progress);
      if (process.stderr.isTTY || performance.now() - toldAt < LINE_MS) continue;
      toldAt = performance.now();
      process.stderr.write(`${Math.floor(100 * done)}%: ${progress}\n`);
    }
  } finally {
    bar.clear();
    await cluster.close();
  }
  if (!report) return;
  await writeOut(`${flags.json ? JSON.stringify(report) : reportText(report)}\n`);
  if (!report.as_sealed) throw new Failure(`the log is not as it was sealed: ${counted(report.problems, 'problem')}`);
  if (report.checked.seals + report.before_seals === 0)
    throw new Failure(
      'that period has no record and no seal, so nothing is verified; check the period and the namespace',
    );
  if (report.maximum?.overdue.length)
    throw new Failure('records are kept past the maximum; "cgnat doctor" says what to do');
}

function reportText(report: Report): string {
  const { checked, keys, expired, kept, findings, problems, before_seals, retention_ms, maximum } = report;
  const counts = [
    counted(checked.records, 'record'),
    `${counted(checked.packed_records, 'record')} in ${counted(checked.packs, 'pack')}`,
    counted(checked.leases, 'lease record'),
    counted(checked.notices, 'notice'),
    counted(checked.coverage, 'period of coverage', 'periods of coverage'),
    counted(checked.held, 'copy in a hold', 'copies in holds'),
  ];
  const stamped = kept.filter((each) => each.stamped).length;
  const rows: (readonly [string, string | false | null])[] = [
    ['Log', `${report.namespace} at ${report.url}`],
    ['Period', `${report.from} to ${report.to}`],
    ['Checked', `${report.started} to ${report.finished}, by ${report.tool}`],
    ['As sealed', `${counts.join(', ')}; by ${counted(checked.seals, 'seal')}`],
    ...Object.entries(keys).map(
      ([key, { seals, first, last }]) => ['Key', `${key}: ${counted(seals, 'seal')}, ${first} to ${last}`] as const,
    ),
    [
      'Trust',
      report.trusted_keys.length > 0
        ? 'only trusted_keys count'
        : 'any key counts, so whoever can write to the cluster could have sealed it anew; set trusted_keys',
    ],
    [
      'Outside',
      kept.length > 0
        ? `${counted(kept.length, 'kept digest')} found in the log, ${stamped} with a time stamp`
        : 'no kept digest was compared, so the end of the log could be missing',
    ],
    [
      'Unsealed',
      before_seals > 0 && `${counted(before_seals, 'record')} from before sealing began, of which nothing is proved`,
    ],
    [
      'Retention',
      retention_ms === null
        ? 'none is known, so nothing may be gone; if one applies, give --retention'
        : inWords(retention_ms),
    ],
    ['Expired', expired && `${counted(expired.documents, 'document')}, of ${expired.from} to ${expired.to}`],
    ['Maximum', maximum?.overdue.length === 0 && `nothing is older than ${inWords(maximum.ms)}`],
    ...(maximum?.overdue ?? []).map((each) => ['Overdue', overdueText(each, maximum?.ms ?? 0)] as const),
    ...findings.slice(0, FINDINGS_SHOWN).map(({ id, hold, from, to, message, where = [] }) => {
      const place = where.length > 0 ? ` (${where.join(', ')})` : '';
      const what = hold === undefined ? id : hold === id ? `hold ${id}` : `${id} in hold ${hold}`;
      return ['Differs', `${from === to ? from : `${from} to ${to}`}, ${what}: ${message}${place}`] as const;
    }),
    [
      'Differs',
      problems > FINDINGS_SHOWN && `and ${problems - FINDINGS_SHOWN} more; --json and --report list up to 1,000`,
    ],
  ];
  const lines = rows.flatMap(([label, text]) => (text ? `${label.padEnd(11)}${text}` : []));
  const verdict = checked.seals > 0 ? 'the log is as it was sealed.' : 'nothing of that period is sealed.';
  const ok = report.as_sealed && checked.seals + before_seals > 0;
  return printableLines(lines.join('\n')) + (ok ? `\n${styled('green', 'ok:')} ${verdict}` : '');
}
