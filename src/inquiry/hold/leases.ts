import type { Subscriber } from '../../accounts/leases/holder.ts';
import { inBatches } from '../../values/batches.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { knownLeases } from '../accounts/known-leases.ts';
import { findLeases, ownRecords, REQUESTS, rowNaming, rowsDuring } from '../accounts/lease-search.ts';
import type { Session } from '../export/session.ts';
import { findTakers } from '../export/takers.ts';
import { CLOSING, isOpening } from '../holdings/pairing.ts';
import { all, any, atLeast, during, is } from '../reader/filter.ts';
import { instant, type Period, type Skew, spanOf, unstamped, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import type { CopyWriter } from './copy-writer.ts';

const AT_ONCE = 20;

/** The subscribers of a hold's sessions, whose leases it needs. */
export class Lessees {
  readonly #period: Period;
  readonly #known = new Map<
    string,
    { subscriber: Subscriber; record?: LogRecord; span: Period; stamps: Set<string> }
  >();

  constructor(period: Period) {
    this.#period = period;
  }

  add(subscriber: Subscriber, record?: LogRecord): void {
    const key = `${subscriber.ip} ${subscriber.vrf} ${subscriber.exporter}`;
    const own = this.#known.get(key) ?? { subscriber, span: this.#period, stamps: new Set<string>() };
    this.#known.set(key, own);
    if (!record) return;
    own.record ??= record;
    own.span = spanOf([own.span, instant(Math.min(record.start ?? record.time, this.#period.to))]);
    if (record.account !== undefined) own.stamps.add(record.account);
  }

  /** Copies all their lease records of the time, and whatever a question about either end of it would read besides. */
  async copy(reader: Reader, writer: CopyWriter, skew: Skew): Promise<void> {
    for (const some of inBatches(this.#known.values(), AT_ONCE)) {
      const copying = some.map(async ({ subscriber, record, span: own, stamps }) => {
        const span = widened(unstamped(own, skew), MINUTE_MS);
        for (const period of [span, instant(span.from), instant(span.to)])
          await writer.add('account', [...(await findLeases(reader, subscriber, period)).records.values()]);
        const filter = all(ownRecords(subscriber), any(all(REQUESTS, during(span)), rowsDuring(span)));
        for await (const page of reader.pages('account', filter)) await writer.add('account', page);
        // A row of another time overrules a name that was stamped on a record.
        for (const stamp of stamps)
          await writer.add('account', [(await rowNaming(reader, subscriber, stamp)) ?? []].flat());
        // Without the sign that the address was in use elsewhere too, its lease would seem certain.
        for (const other of record ? (await knownLeases(reader, record, span)).elsewhere : []) {
          await writer.add('translation', [other.record, ...(await endOf(reader, other.record, span.to))]);
          await writer.add('account', [...other.records.values()]);
        }
      });
      await Promise.all(copying);
    }
  }
}

/** The record that ends a create's holding, without which it would seem to last. */
async function endOf(reader: Reader, opening: LogRecord, until: number): Promise<LogRecord[]> {
  if (!isOpening(opening)) return [];
  const same = (['subscriberIp', 'vrf', 'exporter', 'insidePort', 'portStart'] as const).map((key) =>
    is(key, opening[key]),
  );
  const closing = await reader.first('translation', all(CLOSING, ...same, atLeast('time', opening.time)), 'asc');
  const session: Session = { opening, closing };
  if (!closing) await findTakers(reader, [session], until);
  return [closing ?? session.taker ?? []].flat();
}
