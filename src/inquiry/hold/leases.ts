import type { Subscriber } from '../../accounts/leases/holder.ts';
import { inBatches } from '../../values/batches.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { subscriberOf } from '../accounts/join.ts';
import { findLeases, ownRecords, REQUESTS, ROWS, rowsDuring } from '../accounts/lease-search.ts';
import { all, any, during, is } from '../search/filter.ts';
import { instant, spanOf, widened } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Period, Store } from '../search/store.ts';
import type { CopyWriter } from './copy-writer.ts';

const AT_ONCE = 20;

/** The store, which also copies every lease record that is read through it. */
export function copyingLeases(store: Store, writer: CopyWriter): Store {
  return {
    async find(search, size, order) {
      const found = await store.find(search, size, order);
      // The search for whether there is any lease at all finds a stranger's.
      const probe = search.filter.kind === 'all' && search.filter.parts.length === 0;
      if (search.streams.includes('account') && !probe) await writer.add('account', found);
      return found;
    },
    runs: (filter) => store.runs(filter),
    exporters: (filter) => store.exporters(filter),
  };
}

/** The subscribers of a hold's sessions, whose leases it needs. */
export class Lessees {
  readonly #period: Period;
  readonly #known = new Map<string, { subscriber: Subscriber; span: Period; stamps: Set<string> }>();

  constructor(period: Period) {
    this.#period = period;
  }

  add(subscriber: Subscriber, time: number, stamp?: string): void {
    const key = `${subscriber.ip} ${subscriber.vrf} ${subscriber.exporter}`;
    const own = this.#known.get(key) ?? { subscriber, span: this.#period, stamps: new Set() };
    own.span = spanOf([own.span, instant(time)]);
    if (stamp !== undefined) own.stamps.add(stamp);
    this.#known.set(key, own);
  }

  addOf(record: LogRecord): void {
    if (record.subscriberIp === undefined) return;
    this.add(subscriberOf(record), Math.min(record.start ?? record.time, this.#period.to), record.account);
  }

  /** Reads all their records of the time, and whatever a question about either end of it would read besides. */
  async read(store: Store): Promise<void> {
    for (const some of inBatches(this.#known.values(), AT_ONCE)) {
      const reading = some.map(async ({ subscriber, span: own, stamps }) => {
        const [span, theirs] = [widened(own, MINUTE_MS), ownRecords(subscriber)];
        for (const period of [span, instant(span.from), instant(span.to)]) await findLeases(store, subscriber, period);
        const filter = all(theirs, any(all(REQUESTS, during(span)), rowsDuring(span)));
        for (const scan = new Scan(store, { streams: ['account'], filter }, 'asc'); !scan.done; ) await scan.next();
        // A row of another time overrules a name that was stamped on a record.
        for (const stamp of stamps)
          await store.find({ streams: ['account'], filter: all(theirs, ROWS, is('account', stamp)) }, 1);
      });
      await Promise.all(reading);
    }
  }
}
