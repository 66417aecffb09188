import { UsageError } from '../../errors.ts';
import { formatNetwork, parseNetwork } from '../../values/address/network.ts';
import { all, between, type Filter, is } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Period, Store } from '../search/store.ts';
import { isLoss, noticesDuring } from './gaps.ts';

/** An address, a prefix, or else an account name. The cluster itself matches a prefix. */
export function subscriberFilter(text: string, vrf: number | undefined): Filter {
  const network = parseNetwork(text.trim());
  if (!network && (text.trim() === '' || /^(\d+\.){3}\d+(\/\d*)?$|^[\da-f]*:[\da-f:]*\/\d*$/i.test(text))) {
    throw new UsageError(`"${text}" is no address, prefix or account; write it as in 100.64.3.9 or 2001:db8:7::/56`);
  }
  const subscriber = network ? is('subscriberIp', formatNetwork(network)) : is('account', text);
  return all(subscriber, is('vrf', vrf));
}

/** Translations, failures and quota hits in time order, a page at a time. */
export function historyOf(store: Store, subscriber: Filter, { from, to }: Period): AsyncGenerator<LogRecord[]> {
  const filter = all(subscriber, between('time', from, to));
  return new Scan(store, { streams: ['translation', 'failure'], filter }, 'asc', 1000).pages();
}

export async function* gapsDuring(store: Store, period: Period): AsyncGenerator<LogRecord[]> {
  const scan = new Scan(store, { streams: ['collector'], filter: noticesDuring(period) }, 'asc');
  for await (const page of scan.pages()) yield page.filter(isLoss);
}
