import { streamOf } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { parseNetwork } from '../../values/address/network.ts';
import { groupBy } from '../../values/group-by.ts';
import { recordsOfSession } from '../export/session.ts';
import { Sessions } from '../export/sessions.ts';
import { subjectOfTarget } from '../export/subject.ts';
import { findTakers } from '../export/takers.ts';
import { damageGaps, historyOf } from '../lookup/history.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, during, matches } from '../search/filter.ts';
import { type Copied, type Hold, LATE_MS, wantedPeriod } from '../search/holds/hold.ts';
import { withHolds } from '../search/holds/view.ts';
import { clipped, instant, spanOf } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import type { CopyWriter } from './copy-writer.ts';
import { copyingLeases, Lessees } from './leases.ts';
import { completeInBoth, completeLogs, copyLogs, coverageSpan, joinedLogs } from './logs.ts';

export interface Copying {
  /** Gives the cluster as it is now. */
  open(): CachedStore;
  readonly writer: CopyWriter;
  /** Read all of the period again, for records that were imported or corrected late. */
  readonly afresh: boolean;
  readonly now: number;
  /** `done` is from 0 to 1. */
  progress(done: number, records: number): void;
  warning(text: string): void;
}

/** Copies what a hold does not have yet. It can be stopped and run again. */
export async function copyHold(hold: Hold, copying: Copying): Promise<Copied> {
  const { writer, afresh, now, progress } = copying;
  const originals = copying.open();
  if (await originals.hidesLeases())
    throw new Failure('this account may not read leases, which a hold must keep; give it the custodian role');
  const { target, copied: earlier } = hold;
  const wanted = wantedPeriod(hold);
  const from = afresh ? wanted.from : Math.max(wanted.from, earlier?.through ?? 0);
  const period = { from, to: Math.max(from, Math.min(wanted.to, now)) };
  // A session's create may have expired since it was copied, and its delete needs it.
  const store = await withHolds(originals, target, period);
  const leaseStore = copyingLeases(store, writer);
  const subject = await subjectOfTarget(leaseStore, target, period);
  const logs = await completeLogs(originals, subject.filter, period);

  const lessees = new Lessees(period);
  const [exporters, subscribers] = [new Set(logs.map(({ exporter }) => exporter)), new Set(earlier?.subscribers)];
  let [span, count, open] = [period, 0, false];
  const note = (record: LogRecord): void => {
    span = spanOf([span, instant(record.time), instant(record.start ?? record.time)]);
    exporters.add(record.exporter);
    lessees.addOf(record);
    if (subject.account && record.subscriberIp) subscribers.add(record.subscriberIp);
  };

  for await (const page of historyOf(store, subject, period)) {
    for (const [stream, own] of groupBy(page, ({ action }) => streamOf(action as Parameters<typeof streamOf>[0])))
      await writer.add(stream, own);
    for (const record of page) note(record);
    count += page.length;
    progress(((page.at(-1)?.time ?? from) - from) / (period.to - from + 1) / 2, count);
  }
  const taken = all(subject.filter, during(period));
  const sessions = new Sessions(store, { target, subject, period, openForMs: Infinity });
  for await (const batch of sessions.batches()) {
    const unended = batch.filter(({ closing }) => !closing);
    open ||= unended.length > 0;
    // Without the next holder's create, a session with no end would be the subscriber's for ever.
    if (target.public === undefined)
      await findTakers(
        store,
        unended.filter(({ taker }) => !taker),
        period.to,
      );
    const outside = batch.flatMap(recordsOfSession).filter((record) => subject.account || !matches(taken, record));
    for (const record of outside) note(record);
    await writer.add('translation', [...outside, ...batch.flatMap(({ taker }) => taker ?? [])]);
    progress(0.5 + sessions.done / 2, count);
  }

  const network = parseNetwork(target.subscriber ?? '');
  if (network) for (const exporter of exporters) lessees.add({ ip: network.address, vrf: target.vrf, exporter }, from);
  if (await store.holds('account')) await lessees.read(leaseStore);
  const covered = coverageSpan(period, span);
  await copyLogs(originals, writer, { exporters: [...exporters], subject: subject.filter, span: covered });

  // A collector may be behind, so the next copying begins where the first of the logs ends.
  const ends = logs.map(({ complete }) => complete.at(-1)?.to ?? from);
  const through = Math.min(period.to, Math.max(from, now - LATE_MS, Math.min(...(ends.length > 0 ? ends : [from]))));
  const read = {
    from: from > wanted.from ? from : sessions.span.from,
    to: period.to < wanted.to ? period.to : sessions.span.to,
  };
  // Retention may have deleted an index while it was being read.
  const still = completeInBoth(logs, await completeLogs(copying.open(), subject.filter, period));
  for (const { message } of await damageGaps(originals, span)) copying.warning(`not copied: ${message}`);
  const found = [...still, ...[...exporters].map((exporter) => ({ exporter, complete: [] }))];
  return {
    at: now,
    through: Math.max(through, earlier?.through ?? 0),
    span: spanOf([span, earlier?.span ?? span]),
    ...(await writer.finish()),
    packed: writer.packed || earlier?.packed === true,
    open,
    subscribers: [...subscribers],
    logs: joinedLogs(earlier?.logs ?? [], found, clipped(read, covered), originals.unreadablePacks()),
  };
}
