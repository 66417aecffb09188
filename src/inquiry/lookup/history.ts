import { UsageError } from '../../errors.ts';
import { formatNetwork, parseNetwork } from '../../values/address/network.ts';
import { AccountHistory } from '../accounts/history.ts';
import { damageDuring } from '../coverage/damaged-packs.ts';
import { allGapsOf, type Gap } from '../coverage/gaps.ts';
import { completenessOf } from '../coverage/report.ts';
import { servingExporters, strangersLosses } from '../coverage/serving.ts';
import { unheldDuring } from '../coverage/unheld.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, during, type Filter, is } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Period, Store } from '../search/store.ts';
import type { Note } from './answer.ts';
import { coverageNotes, NO_RECORDS } from './notes.ts';

/** Whose records are wanted. */
export interface Subject {
  /** It may match more than is the subject's. */
  readonly filter: Filter;
  /** Set if it is an account. */
  readonly account?: AccountHistory;
}

/** An address, a prefix, or else an account name. The cluster itself matches a prefix. */
export async function subjectOf(store: Store, text: string, vrf: number | undefined, period: Period): Promise<Subject> {
  const network = parseNetwork(text.trim());
  if (network) return { filter: all(is('subscriberIp', formatNetwork(network)), is('vrf', vrf)) };
  if (text.trim() === '' || /^(\d+\.){3}\d+(\/\d*)?$|^[\da-f]*:[\da-f:]*\/\d*$/i.test(text)) {
    throw new UsageError(`"${text}" is no address, prefix or account; write it as in 100.64.3.9 or 2001:db8:7::/56`);
  }
  const account = await AccountHistory.open(store, text, period);
  return { filter: all(account.filter, is('vrf', vrf)), account };
}

/** Translations, failures and quota hits in time order, a page at a time. */
export async function* historyOf(
  store: Store,
  { filter, account }: Subject,
  period: Period,
): AsyncGenerator<LogRecord[]> {
  const search = { streams: ['translation', 'failure'], filter: all(filter, during(period)) } as const;
  for await (const page of new Scan(store, search, 'asc', 1000).pages()) yield account ? await account.own(page) : page;
}

/** The packs that could not be read. Ask once `historyOf` has ended, and add them to the gaps of `historyGaps`. */
export function damageGaps(store: CachedStore, period: Period): Promise<Gap[]> {
  return allGapsOf(store, damageDuring(store, period));
}

/** What may be missing of the subscriber's records, in the logs of the exporters that serve them. */
export async function historyGaps(
  store: CachedStore,
  subscriber: Filter,
  period: Period,
): Promise<{ gaps: Gap[]; notes: Note[] }> {
  const serving = await servingExporters(store, subscriber, period, []);
  // A subscriber of whom nothing is held may be behind any exporter.
  const exporters = serving.length > 0 ? serving : await servingExporters(store, all(), period, []);
  const logs = await Promise.all(exporters.map((exporter) => completenessOf(store, exporter, period)));
  const holes = [...logs.flatMap((log) => log.holes), ...(await strangersLosses(store, exporters, period, period))];
  holes.push(...(await unheldDuring(store, period)));
  const unproven = logs.some((log) => log.unproven.length > 0);
  const notes = exporters.length === 0 ? [NO_RECORDS] : coverageNotes(holes, period, unproven);
  return { gaps: await allGapsOf(store, holes), notes };
}
