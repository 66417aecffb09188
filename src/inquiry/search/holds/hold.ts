import { hash } from 'node:crypto';
import { formatNetwork, parseNetwork } from '../../../values/address/network.ts';
import { DAY_MS, MINUTE_MS } from '../../../values/time/units.ts';
import { widened } from '../period.ts';
import type { ExporterAddress, Period } from '../store.ts';
import type { Target } from '../target.ts';

export const HOLD_FORMAT = 1;

/** One preservation order for one target, as it is stored. Times are epoch ms. */
export interface Hold {
  readonly version: number;
  readonly id: string;
  readonly case: string;
  readonly target: Target;
  readonly period: Period;
  /** When the order lapses. Absent if it is open-ended. */
  readonly until?: number | undefined;
  readonly added: { readonly at: number; readonly by: string };
  /** Absent until a first copying has ended. */
  readonly copied?: Copied | undefined;
  /** Its copies are being deleted, so no answer may rest on it. */
  readonly releasing?: boolean;
}

export interface Copied {
  readonly at: number;
  /** The logs had been delivered up to this time, at which the next copying begins. */
  readonly through: number;
  /** The period, and the times of all copied translations. */
  readonly span: Period;
  readonly documents: number;
  /** The translations among them. */
  readonly records: number;
  /** Some came out of packs. */
  readonly packed: boolean;
  /** Some had no end yet. */
  readonly open: boolean;
  /** An account's addresses. */
  readonly subscribers: readonly string[];
  /** When each serving exporter's log was proven complete, and still stored, as it was copied from. */
  readonly logs: readonly { readonly exporter: ExporterAddress; readonly complete: readonly Period[] }[];
}

/** A lookup at the period's edge reaches past it, by its tolerance and the NAT's clock error. */
const ADDRESS_MARGIN_MS = 15 * MINUTE_MS;
/** Records and coverage that bear on a time are waited for this long. */
export const LATE_MS = 7 * DAY_MS;
/** And the end of an open session, as far as a lookup would read for it. */
const OPEN_MS = 35 * DAY_MS;

/** One spelling for each target. */
export function canonical({ subscriber, vrf, public: ip }: Target): Target {
  const network = parseNetwork(subscriber?.trim() ?? '');
  return {
    subscriber: network ? formatNetwork(network).replace(/(?<=\.\d+)\/32$|\/128$/, '') : subscriber,
    vrf,
    public: ip,
  };
}

/** The same order given again is the same hold. */
export function holdId(reference: string, target: Target, { from, to }: Period): string {
  return hash('sha256', JSON.stringify([reference, canonical(target), from, to])).slice(0, 12);
}

/** What is to be copied. */
export function wantedPeriod({ target, period }: Hold): Period {
  return widened(period, target.public === undefined ? 0 : ADDRESS_MARGIN_MS);
}

/** What has been, as far as the logs had it. */
export function copiedPeriod(hold: Hold): Period {
  const { from, to } = wantedPeriod(hold);
  return { from, to: Math.min(to, hold.copied?.at ?? -Infinity) };
}

/** The time of the oldest record that may still have to be copied. Undefined once no more can come. */
export function dueSince(hold: Hold): number | undefined {
  const { copied, period } = hold;
  if (!copied) return period.from;
  const { to } = wantedPeriod(hold);
  if (copied.through < to) return Math.max(copied.through, period.from);
  return copied.at < to + (copied.open ? OPEN_MS : LATE_MS) ? copied.at : undefined;
}
