import { contains, parseNetwork } from '../../../values/address/network.ts';
import { HOUR_MS } from '../../../values/time/units.ts';
import { CachedStore } from '../cached-store.ts';
import { all, atLeast, atMost, during, is } from '../filter.ts';
import { clipped, includes, instant, overlap, rounded, widened, without } from '../period.ts';
import type { LogRecord } from '../record.ts';
import type { ExporterAddress, Period } from '../store.ts';
import type { Target } from '../target.ts';
import { type Bearing, HeldStore } from './held-store.ts';
import { copiedPeriod, type Hold } from './hold.ts';

/** It names no case, since an order may be secret. */
export const FROM_HOLD = {
  code: 'legal-hold',
  message: 'Records whose originals are gone were read from a legal hold.',
};

/** The store for one question: the one given, or that with the copies of the holds that bear on the question. */
export async function withHolds(store: CachedStore, asked: Target, period: Period): Promise<CachedStore> {
  const held = await store.legalHolds();
  if (!held) return store;
  const near = held.holds.filter(({ copied }) => copied && overlap(copied.span, period));
  if (near.length === 0 && (await store.holds('translation'))) return store;
  const current = near.filter((hold) => overlap(copiedPeriod(hold), period));
  const whole = current.filter(({ target }) => takesIn(target, asked));
  const enclosing = whole.filter((hold) => includes(copiedPeriod(hold), period));
  const key = [near, current, whole, enclosing].map((holds) => holds.map(({ id }) => id));
  return store.once(['holds', key], async () => {
    const bearing = { near, current, whole };
    const merged = new HeldStore(store, held, bearing);
    return new CachedStore(merged, new HoldView(store, merged, bearing, enclosing));
  });
}

function takesIn(held: Target, asked: Target): boolean {
  if (held.public !== undefined || asked.public !== undefined) return held.public === asked.public;
  if (held.vrf !== undefined && held.vrf !== asked.vrf) return false;
  const [outer, inner] = [held, asked].map(({ subscriber = '' }) => parseNetwork(subscriber.trim()));
  if (!outer || !inner) return held.subscriber === asked.subscriber;
  return outer.prefixLength <= inner.prefixLength && contains(outer, inner.address);
}

/** What the holds can answer for, and what they cannot. A copy is never a sign that the log around it is stored. */
export class HoldView {
  readonly originals: CachedStore;
  readonly #merged: HeldStore;
  readonly #bearing: Bearing;
  readonly #enclosing: readonly Hold[];

  constructor(originals: CachedStore, merged: HeldStore, bearing: Bearing, enclosing: readonly Hold[]) {
    [this.originals, this.#merged, this.#bearing, this.#enclosing] = [originals, merged, bearing, enclosing];
  }

  /** Whether a hold is of all that is asked about. */
  get isWhole(): boolean {
    return this.#bearing.whole.length > 0;
  }

  /** Those that served it, though some may have no record in the hold. */
  get exporters(): ExporterAddress[] {
    return this.#bearing.whole.flatMap(({ copied }) => copied?.logs.map(({ exporter }) => exporter) ?? []);
  }

  /** The times of an exporter's log of which every record that bears on the question was copied. */
  kept(exporter: ExporterAddress): Period[] {
    return this.#bearing.whole.flatMap((hold) => {
      const complete = hold.copied?.logs.find((log) => log.exporter === exporter)?.complete ?? [];
      if (this.#enclosing.includes(hold)) return complete;
      return complete.map((each) => clipped(each, copiedPeriod(hold))).filter(({ from, to }) => from <= to);
    });
  }

  isCopy(record: LogRecord): boolean {
    return this.#merged.copies.has(record);
  }

  /** Whether the record that ended this one's holding would have been kept. If not, it shows only its own time. */
  hasSequel(record: LogRecord): boolean {
    const { publicIp, subscriberIp = '', vrf } = record;
    const keeps = ({ target, copied }: Hold): boolean =>
      takesIn(target, { public: publicIp ?? '' }) ||
      takesIn(target, { subscriber: subscriberIp, vrf }) ||
      Boolean(copied?.subscribers.includes(subscriberIp));
    return !this.isCopy(record) || this.#bearing.current.some(keeps);
  }

  /** The parts of a period whose originals are gone, and of which no hold has all that is asked about. */
  async unheld(period: Period): Promise<Period[]> {
    const parts = without(period, this.#bearing.whole.map(copiedPeriod));
    const gone = await Promise.all(parts.map((part) => this.#isGone(part)));
    return parts.filter((_, at) => gone[at]);
  }

  async #isGone(period: Period): Promise<boolean> {
    const { originals } = this;
    if (await originals.holds('translation', during(widened(rounded(period, HOUR_MS), HOUR_MS)))) return false;
    if (!(await originals.holds('translation'))) return true;
    // The time may only have been quiet.
    const nearest = await Promise.all([
      this.#merged.find({ streams: ['translation'], filter: atMost('time', period.to) }, 1, 'desc'),
      this.#merged.find({ streams: ['translation'], filter: atLeast('time', period.from) }, 1, 'asc'),
    ]);
    const stored = ({ time, subscriberIp }: LogRecord): Promise<boolean> =>
      originals.holds('translation', all(during(instant(time)), is('subscriberIp', subscriberIp)));
    return (await Promise.all(nearest.flat().map(stored))).includes(false);
  }
}
