import { iso } from '../../values/time/parse.ts';
import type { Shown } from '../evidence/disclosure.ts';
import type { LogRecord } from '../reader/record.ts';

const SHOWN = 5;
/** A scanner has millions of far ends. */
const MOST_VALUES = 100_000;

/** What each of a summary's lists counts records by. */
const LISTS = {
  events: ({ action }) => action,
  subscribers: ({ subscriberIp, vrf }) =>
    subscriberIp && (vrf === undefined ? subscriberIp : `${subscriberIp} (VRF ${vrf})`),
  public_addresses: ({ publicIp }) => publicIp,
  pools: ({ document }) => document.cgnat?.pool?.name,
  far_ends: ({ farEnds }) => farEnds[0]?.ip,
  far_ports: ({ farEnds }) => (farEnds[0]?.port || undefined)?.toString(),
} satisfies Record<string, (record: LogRecord) => string | undefined>;

/** The reverse of the list of subscribers. */
export function subscriberIn(value: string): Shown {
  const [ip, vrf] = value.split(/ \(VRF |\)/);
  return { subscriber: { ip, vrf: vrf === undefined ? undefined : Number(vrf) } };
}

export type ListName = keyof typeof LISTS;

export interface Ranking {
  /** The commonest first, each with its number of records. */
  readonly top: readonly { readonly value: string; readonly count: number }[];
  readonly distinct: number;
  /** There were more than `distinct`, and those that came last were not counted. */
  readonly cut?: true | undefined;
}

export interface HistorySummary extends Readonly<Record<ListName, Ranking>> {
  readonly records: number;
  readonly first?: string | undefined;
  readonly last?: string | undefined;
  /** There was no time to read the whole period, so it is only of the records up to this time. */
  readonly through?: string | undefined;
}

/** Sums up records that come in time order, in bounded memory. */
export class Summing {
  readonly #lists = Object.entries(LISTS).map(([name, valueIn]) => ({
    name,
    valueIn,
    counts: new Map<string, number>(),
    cut: undefined as true | undefined,
  }));
  #records = 0;
  #first: number | undefined;
  #last: number | undefined;

  add(records: readonly LogRecord[]): void {
    this.#records += records.length;
    this.#first ??= records[0]?.time;
    this.#last = records.at(-1)?.time ?? this.#last;
    for (const list of this.#lists) {
      for (const record of records) {
        const value = list.valueIn(record);
        if (value === undefined) continue;
        const count = list.counts.get(value) ?? 0;
        if (count > 0 || list.counts.size < MOST_VALUES) list.counts.set(value, count + 1);
        else list.cut = true;
      }
    }
  }

  summary(through: number | undefined): HistorySummary {
    const rankings = this.#lists.map(({ name, counts, cut }) => {
      const ranked = Array.from(counts, ([value, count]) => ({ value, count })).sort((a, b) => b.count - a.count);
      // A rare failure among sessions is what the reader has come for.
      return [name, { top: name === 'events' ? ranked : ranked.slice(0, SHOWN), distinct: counts.size, cut }];
    });
    const shown = (time: number | undefined): string | undefined => (time === undefined ? undefined : iso(time));
    return {
      records: this.#records,
      first: shown(this.#first),
      last: shown(this.#last),
      through: shown(through),
      ...(Object.fromEntries(rankings) as Record<ListName, Ranking>),
    };
  }
}
