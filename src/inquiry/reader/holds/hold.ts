import { hash } from 'node:crypto';
import { formatNetwork, parseNetwork } from '../../../values/address/network.ts';
import { DAY_MS, MINUTE_MS } from '../../../values/time/units.ts';
import { type Period, type Skew, spanOf, stamped, widened, without } from '../period.ts';
import type { ExporterAddress } from '../record.ts';

export const HOLD_FORMAT = 1;

/** Whose sessions an order is about: one of `subscriber` and `public`. */
export interface Target {
  /** An inside address, a prefix, or an account. */
  readonly subscriber?: string | undefined;
  readonly vrf?: number | undefined;
  readonly public?: string | undefined;
}

/** As the audit log has it. */
export function targetText({ subscriber, vrf, public: ip }: Target): string {
  return ip === undefined ? `${subscriber}${vrf === undefined ? '' : ` vrf ${vrf}`}` : `public ${ip}`;
}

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
  /** Its copies have been sealed from the first. */
  readonly sealed?: boolean;
  /** Absent until a first copying has ended. */
  readonly copied?: Copied | undefined;
  /** Its copies are being deleted, so no answer may rest on it. */
  readonly releasing?: boolean;
}

export const ALL = '*';

export interface Copied {
  readonly at: number;
  /** The logs had been delivered up to this time, at which the next copying begins. */
  readonly through: number;
  /** The NAT's clock error, by which the period was widened. */
  readonly skew?: Skew | undefined;
  /** The period, and the times of all copied translations. */
  readonly span: Period;
  readonly documents: number;
  /** The translations among them. */
  readonly records: number;
  readonly seals?: number;
  readonly signature?: { readonly key: string; readonly value: string } | undefined;
  /** Some came out of packs. */
  readonly packed: boolean;
  /** Some had no end yet. */
  readonly open: boolean;
  /** The inside addresses whose leases were not as sealed when they were copied; or, of many, `ALL`. */
  readonly leasesLost?: readonly string[] | undefined;
  /** An account's addresses. */
  readonly subscribers: readonly string[];
  /** Each serving exporter's log, as it was copied from. */
  readonly logs: readonly {
    readonly exporter: ExporterAddress;
    /** When it was proven complete, and still stored. */
    readonly complete: readonly Period[];
    readonly longestSessionMs?: number | undefined;
  }[];
}

/** A lookup at the period's edge reaches past it, by its tolerance. */
const ADDRESS_MARGIN_MS = 15 * MINUTE_MS;
/** Records and coverage that bear on a time are waited for this long. */
export const LATE_MS = 7 * DAY_MS;
/** And the end of an open session. */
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

/** What is to be copied, by the NAT's clock. */
export function wantedPeriod({ target, period, copied }: Hold, skew = copied?.skew): Period {
  return widened(stamped(period, skew), target.public === undefined ? 0 : ADDRESS_MARGIN_MS);
}

/** What has been, as far as the logs had it. */
export function copiedPeriod(hold: Hold): Period {
  const { from, to } = wantedPeriod(hold);
  return { from, to: Math.min(to, (hold.copied?.at ?? -Infinity) + (hold.copied?.skew?.most ?? 0)) };
}

/** The time of the oldest record that may still have to be copied. Undefined once no more can come. */
export function dueSince(hold: Hold): number | undefined {
  const { copied, period } = hold;
  if (!copied) return period.from;
  const { to } = wantedPeriod(hold);
  if (copied.through < to) return Math.max(copied.through, period.from);
  // What was missing when the order came may be in a collector's backlog, however old the period is.
  const lacking = copied.logs.some(({ complete }) => without(spanOf([period, ...complete]), complete).length > 0);
  const until = Math.max(to + (copied.open ? OPEN_MS : LATE_MS), lacking ? hold.added.at + LATE_MS : 0);
  return copied.at < until ? copied.at : undefined;
}
