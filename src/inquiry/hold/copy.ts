import { streamOf } from '../../ecs/streams.ts';
import { parseNetwork } from '../../values/address/network.ts';
import { groupBy } from '../../values/group-by.ts';
import { WEEK_MS } from '../../values/time/units.ts';
import { leasedAddressOf } from '../accounts/known-leases.ts';
import { recordsOfSession } from '../export/session.ts';
import { Sessions } from '../export/sessions.ts';
import { findTakers } from '../export/takers.ts';
import { gapsOf, tellingOf } from '../facts/gaps.ts';
import { isBreach, packHoles, unsealedHoles } from '../facts/holes.ts';
import { lostLeaseHole } from '../facts/sealed.ts';
import { openScope, recordsIn } from '../history/scope.ts';
import { all, during, matches } from '../reader/filter.ts';
import { ALL, type Copied, type Hold, LATE_MS, wantedPeriod } from '../reader/holds/hold.ts';
import { ALWAYS, instant, spanOf, stamped } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import type { CopyWriter, Sealing } from './copy-writer.ts';
import { Lessees } from './leases.ts';
import { completeInBoth, completeLogs, copyLogs, firstNewlyComplete, joinedLogs } from './logs.ts';

/** Every lookup reads the holds' orders. */
const MOST_LISTED = 100;

export interface Copying extends Sealing {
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
  const { target, copied: earlier } = hold;
  const asked = wantedPeriod(hold, { least: 0, most: 0 });
  const past = { ...asked, to: Math.max(asked.from, Math.min(asked.to, now)) };
  // With the hold's own copies: a session's create may have expired since, and its delete needs it.
  const whole = await openScope(copying.open(), target, past, { leasedSince: past.from - WEEK_MS });
  const { reader, account, nat, clock } = whole;
  writer.sealWith(copying, reader);
  const skew = {
    least: Math.min(clock.least, earlier?.skew?.least ?? 0),
    most: Math.max(clock.most, earlier?.skew?.most ?? 0),
  };
  const [wanted, due] = [wantedPeriod(hold, skew), stamped(past, skew)];
  const logs = await completeLogs(reader.originals, nat, due);
  // Once the period has ended, all is read again: a late record need not make any time complete.
  const resumes = earlier && !afresh && asked.to > now;
  const from = resumes ? Math.min(earlier.through, firstNewlyComplete(earlier.logs, logs, due)) : due.from;
  const period = { from: Math.max(due.from, from), to: due.to };
  const scope = { ...whole, period };

  const lessees = new Lessees(period);
  const [exporters, subscribers] = [new Set(nat.units), new Set(earlier?.subscribers)];
  let [span, count, open] = [period, 0, false];
  const note = (record: LogRecord): void => {
    span = spanOf([span, instant(record.time), instant(record.start ?? record.time)]);
    exporters.add(record.exporter);
    if (record.subscriberIp === undefined) return;
    lessees.add(leasedAddressOf(record), record);
    if (account) subscribers.add(record.subscriberIp);
  };

  for await (const found of recordsIn(scope, period)) {
    const page = account ? await account.claimed(found, 'own', 'contested') : found;
    for (const [stream, own] of groupBy(page, ({ action }) => streamOf(action as Parameters<typeof streamOf>[0])))
      await writer.add(stream, own);
    for (const record of page) note(record);
    count += page.length;
    progress(((page.at(-1)?.time ?? period.from) - period.from) / (period.to - period.from + 1) / 2, count);
  }
  const taken = all(scope.filter, during(period));
  const sessions = new Sessions(scope, { openForMs: Infinity, withContested: true });
  for await (const batch of sessions.batches()) {
    const unended = batch.filter(({ closing }) => !closing);
    open ||= unended.length > 0;
    // Without the next holder's create, a session with no end would be the subscriber's for ever.
    const untaken = unended.filter(({ taker }) => !taker);
    if (target.public === undefined) await findTakers(reader, untaken, period.to);
    const outside = batch.flatMap(recordsOfSession).filter((record) => account || !matches(taken, record));
    for (const record of outside) note(record);
    await writer.add('translation', [...outside, ...batch.flatMap(({ taker }) => taker ?? [])]);
    progress(0.5 + sessions.done / 2, count);
  }

  const network = parseNetwork(target.subscriber ?? '');
  if (network) for (const exporter of exporters) lessees.add({ ip: network.address, vrf: target.vrf, exporter });
  await writer.add('account', account?.records ?? []);
  if (await reader.has('account')) await lessees.copy(reader, writer, skew);
  await copyLogs(reader.originals, writer, scope, [...exporters], span);

  // A collector may be behind, so the next copying begins where the first of the logs ends.
  const ends = logs.map(({ complete }) => complete.at(-1)?.to ?? period.from);
  const through = Math.min(period.to, Math.max(period.from, now - LATE_MS, Math.min(...ends)));
  const losses = await sessions.losses();
  const reached = losses.holes.some(({ cause }) => cause === 'not-read') ? sessions.span : ALWAYS;
  const read = {
    from: period.from > wanted.from ? period.from : reached.from,
    to: period.to < wanted.to ? period.to : reached.to,
  };
  // Retention may have deleted an index while it was being read.
  const still = completeInBoth(logs, await completeLogs(copying.open(), nat, due));
  const found = [...still, ...[...exporters].map((exporter) => ({ exporter, complete: [] }))];
  const counts = await writer.finish();
  const damaged = [
    ...packHoles(reader.unread(), () => true),
    ...unsealedHoles(writer.unsealed),
    ...losses.holes.filter(isBreach),
  ];
  const leasesLost = [...new Set([...(earlier?.leasesLost ?? []), ...(reader.seals?.leasesLost ?? [])])];
  const copied = {
    at: now,
    through: Math.max(through, earlier?.through ?? 0),
    skew,
    span: spanOf([span, earlier?.span ?? span]),
    ...counts,
    packed: writer.packed || earlier?.packed === true,
    open,
    leasesLost: leasesLost.length > MOST_LISTED ? [ALL] : leasesLost.length > 0 ? leasesLost : undefined,
    subscribers: [...subscribers],
    logs: joinedLogs(earlier?.logs ?? [], found, read, damaged),
  };
  const holes = leasesLost.length > 0 ? [...damaged, lostLeaseHole(period)] : damaged;
  for (const { message } of gapsOf({ holes, notices: [] }, period, await tellingOf(reader)))
    copying.warning(`not copied: ${message}`);
  return copied;
}
