import { HOUR_MS } from '../../values/time/units.ts';
import type { Totals } from '../coverage/exporter-log.ts';
import { weeksAround } from '../coverage/serving.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, during, type Filter, is, isExactly, lacks } from '../search/filter.ts';
import { instant, rounded } from '../search/period.ts';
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
  const judge = (period: Period, otherwise: () => Promise<boolean>): Promise<boolean> =>
    store.once(
      ['logs', what, exporter, kind, ip, direction, period],
      async () => (await seen(period)) || (!(await oneSided(all(other, here, during(period)))) && otherwise()),
    );
  return judge(hours, () => judge(weeks, () => store.holds('translation', wanted, own, during(weeks))));
}

/** Whether coverage alone shows that the exporter logs none of these. */
export function neverLogs(what: 'creates' | 'deletes', { created, deleted }: Totals): boolean {
  const [own, other] = what === 'creates' ? [created, deleted] : [deleted, created];
  return own === 0 && other >= ONE_SIDED_RECORDS;
}
