import { weeksAround } from '../coverage/serving.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, during, type Filter, is, isExactly, lacks } from '../search/filter.ts';
import { HOUR_MS, instant, rounded } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Kind } from './pair.ts';

const ACTIONS = {
  session: { creates: 'session-created', deletes: 'session-deleted' },
  binding: { creates: 'binding-created', deletes: 'binding-deleted' },
  'port-block': { creates: 'port-block-allocated', deletes: 'port-block-released' },
} as const;

/** So many creates on an address and no delete, or the reverse, are no chance. */
export const ONE_SIDED_RECORDS = 16;

/** Logging is set for each pool and direction, and can be changed, so the exporter alone does not say what is logged. */
export interface Setting {
  readonly exporter: ExporterAddress;
  readonly kind: Kind;
  readonly ip: string;
  readonly direction?: string | undefined;
  readonly time: number;
}

/** Whether creates, or deletes, were being logged, going by the records around the time. */
export function logs(store: CachedStore, what: 'creates' | 'deletes', setting: Setting): Promise<boolean> {
  const { exporter, kind, ip, direction, time } = setting;
  // A create's delete follows it, and a delete's create precedes it.
  const hours = rounded(
    what === 'deletes' ? { from: time, to: time + HOUR_MS } : { from: time - HOUR_MS, to: time },
    HOUR_MS,
  );
  const weeks = weeksAround(instant(time));
  const wanted = among('action', [ACTIONS[kind][what]]);
  const other = among('action', [ACTIONS[kind][what === 'deletes' ? 'creates' : 'deletes']]);
  const own = isExactly('exporter', exporter);
  const here = all(is('publicIp', ip), is('direction', direction));
  // Cisco IOS XR's deletes have no public address.
  const seen = async (period: Period): Promise<boolean> =>
    (await store.holds('translation', wanted, here, during(period))) ||
    store.holds('translation', wanted, own, lacks('publicIp'), during(period));
  const oneSided = async (filter: Filter): Promise<boolean> =>
    (await store.find({ streams: ['translation'], filter }, ONE_SIDED_RECORDS)).length === ONE_SIDED_RECORDS;
  const ever = (): Promise<boolean> =>
    store.once(
      ['logs in weeks', what, exporter, kind, ip, direction, weeks],
      async () =>
        (await seen(weeks)) ||
        ((await store.holds('translation', wanted, own, during(weeks))) &&
          !(await oneSided(all(other, here, during(weeks))))),
    );
  return store.once(
    ['logs', what, exporter, kind, ip, direction, hours],
    async () => (await ever()) && ((await seen(hours)) || !(await oneSided(all(other, here, during(hours))))),
  );
}
