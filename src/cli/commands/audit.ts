import type { Command } from 'commander';
import { connect } from '../../cluster/connect.ts';
import { refreshStreams } from '../../cluster/streams.ts';
import { loadSettings } from '../../config/load.ts';
import type { Document } from '../../ecs/document.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure, UsageError } from '../../errors.ts';
import { askerOf } from '../../inquiry/evidence/asker.ts';
import { lastNameless, type TrailQuestion, trailOf } from '../../inquiry/evidence/trail.ts';
import { clusterInquiry } from '../../inquiry/open/cluster.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { iso } from '../../values/time/parse.ts';
import { type InquiryFlags, withTimeRules, withUnaudited } from '../inquiry/flags.ts';
import { type PeriodFlags, periodOf, withPeriod } from '../inquiry/period.ts';
import { withCluster, withExamples } from '../options.ts';
import { counted, printable, warn, writeOut } from '../terminal.ts';

type Flags = InquiryFlags & PeriodFlags & Omit<TrailQuestion, 'period'>;

/** Of a list that --json gives in full. */
const SHOWN = 5;

export function register(program: Command): void {
  const command = program
    .command('audit')
    .description('search the audit log: who looked at a customer, what a user asked, what a case holds')
    .option('--account <name>', "a customer's account that was shown or asked about")
    .option('--subscriber <ip>', 'the same for an inside address')
    .option('--user <name>', 'who asked: their cluster account, or their login')
    .option('--case <reference>', 'the case or ticket that they gave')
    .option('--json', 'print the audit records, a line each')
    .action(audit);
  withExamples(
    withCluster(withUnaudited(withTimeRules(withPeriod(command)))),
    'cgnat audit --url https://es.example.net:9200 --account c-10442',
    'cgnat audit --url https://es.example.net:9200 --user alice --last 30d --json',
  );
}

async function audit(flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  const subscriber = flags.subscriber && canonicalAddress(flags.subscriber.trim());
  if (flags.subscriber !== undefined && !subscriber)
    throw new UsageError('--subscriber must be an inside address, as in 100.64.3.9; for a name, use --account');
  const period = (flags.from ?? flags.to ?? flags.last) === undefined ? { from: 0, to: Date.now() } : periodOf(flags);
  const filters = { account: flags.account, subscriber, user: flags.user, case: flags.case };
  const stream = streamName('audit', settings.namespace);
  const cluster = connect(settings);
  try {
    await refreshStreams(cluster, [stream]);
    const inquiry = clusterInquiry(cluster, settings, askerOf(settings, undefined), warn);
    const nameless = await lastNameless(inquiry.reader, period);
    const unread = inquiry.reader.unread().find((each) => each.why !== 'damaged' && each.stream === 'audit');
    if (unread?.why === 'missing') throw new Failure(`there is no data stream ${stream}; check --url and --namespace`);
    if (unread?.why === 'closed')
      throw new Failure(`${unread.index} is closed, so any list would be incomplete; open it`);
    const words = Object.entries(filters).flatMap(([name, value]) => (value === undefined ? [] : `--${name} ${value}`));
    await inquiry.audit('audit', [
      { query: words.join(' ') || 'all records', from: iso(period.from), to: iso(period.to) },
    ]);

    let count = 0;
    for await (const page of trailOf(inquiry.reader, { ...filters, period })) {
      count += page.length;
      await writeOut(page.map((each) => `${flags.json ? JSON.stringify(each) : lineOf(each)}\n`).join(''));
    }
    process.stderr.write(`${counted(count, 'audit record')}.\n`);
    if (nameless !== undefined && (flags.account ?? subscriber) !== undefined)
      warn(`lookups up to ${iso(nameless)} were made by a release that did not log whom they showed`);
  } finally {
    await cluster.close();
  }
}

function lineOf({ '@timestamp': time, event, user, cgnat }: Document): string {
  const { query, at, from, to, verdict, case: reference, login, client, ...shown } = cgnat?.audit ?? {};
  const names = [shown.accounts ?? [], shown.subscribers ?? []].flat(2);
  const more = names.length > SHOWN ? ` and ${names.length - SHOWN} more` : '';
  const place = client ?? (login === user?.name ? undefined : login);
  const words = [
    time,
    place ? `${user?.name} (${place})` : user?.name,
    event.action,
    query,
    from ? `from ${from} to ${to ?? 'no end'}` : at && `at ${at}`,
    verdict,
    reference && `case ${reference}`,
    names.length > 0 && `showed ${names.slice(0, SHOWN).join(', ')}${more}`,
  ];
  return printable(words.filter(Boolean).join('  '));
}
