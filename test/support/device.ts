import { deepEqual } from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, parseAddress } from '../../src/values/address/address.ts';
import { until } from './collector.ts';
import { CREATE, created, dataSet, message, templateSet } from './wire.ts';

export const PUBLIC_IP = '203.0.113.1';
const FIRST_SUBSCRIBER = parseAddress('100.64.0.0');
/** As long as CREATE, with the two addresses changed over: the wrong one of the two would name the wrong subscriber. */
const SWAPPED = CREATE.replace(' 8 225 ', ' 225 8 ');

export const subscriberOf = (record: number) => formatAddress(FIRST_SUBSCRIBER + record);

/** An exporter that numbers its records. Each has a subscriber of its own, so it can be found again. */
export function device({ version = 10, domain = 1, skew = 0 } = {}) {
  let layout = CREATE;
  let messages = 0;
  const wrap = (set, records) => {
    const sequence = version === 10 ? self.sent : messages++;
    self.sent += records;
    return message([set], { version, domain, sequence, time: Date.now() + skew });
  };
  const self = {
    sent: 0,
    template: () => wrap(templateSet(256, layout, version), 0),
    redefine() {
      layout = SWAPPED;
      return self.template();
    },
    data(records = 25) {
      const rows = Array.from({ length: records }, (_, index) => {
        const addresses = [subscriberOf(self.sent + index), PUBLIC_IP];
        const [subscriber, publicIp] = layout === CREATE ? addresses : addresses.reverse();
        return created({ time: Date.now(), subscriber, publicIp });
      });
      return wrap(dataSet(256, layout, ...rows), records);
    },
  };
  return self;
}

/** Sends datagrams from one port to a port on loopback. */
export async function udpSender(port: number, from = '127.0.0.1') {
  const ipv6 = from.includes(':');
  const socket = createSocket(ipv6 ? 'udp6' : 'udp4').unref();
  await once(socket.bind(0, from), 'listening');
  const send = async (...datagrams: Buffer[]) => {
    for (const bytes of datagrams)
      await new Promise((done) => socket.send(bytes, port, ipv6 ? '::1' : '127.0.0.1', done));
  };
  return Object.assign(send, { port: socket.address().port });
}

export async function tcpSender(port: number, options = {}) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, ...options }).unref();
  await once(socket, 'connect');
  return socket.on('error', () => {}).resume();
}

/** Keeps a device sending about `rate` records a second, for ten minutes at most. Returns what stops it. */
export function underLoad(exporter, send, rate: number) {
  let deadline = Date.now() + 600_000;
  const sending = (async () => {
    while (Date.now() < deadline) {
      await send(exporter.data());
      await sleep(25_000 / rate);
    }
  })();
  return () => {
    deadline = 0;
    return sending;
  };
}

export const byAction = (action) => ({ term: { 'event.action': action } });

/** Waits for sent = indexed + counted as lost, and checks that none is there twice or read with the wrong layout. */
export async function expectAccounted(cluster, sent: number) {
  const lost = async () => {
    const aggs = { lost: { sum: { field: 'cgnat.loss.records' } } };
    return (await cluster.search('collector', { size: 0, aggs })).aggregations.lost.value;
  };
  const total = async () => (await cluster.count('translation')) + (await lost());
  // The streams may not exist yet.
  await until(async () => (await total().catch(() => -1)) >= sent);
  const subscribers = [];
  const publicIps = new Set();
  let page = await cluster.request('POST', `/${cluster.stream('translation')}/_search?scroll=1m`, {
    size: 10_000,
    sort: ['_doc'],
  });
  while (page.hits.hits.length > 0) {
    for (const { _source } of page.hits.hits) {
      subscribers.push(_source.cgnat.subscriber.ip);
      publicIps.add(_source.cgnat.public.ip);
    }
    page = await cluster.request('POST', '/_search/scroll', { scroll: '1m', scroll_id: page._scroll_id });
  }
  const indexed = new Set(subscribers);
  const account = { indexed, lost: await lost() };
  deepEqual(
    {
      accounted: indexed.size + account.lost,
      duplicates: subscribers.length - indexed.size,
      publicIps: [...publicIps],
    },
    { accounted: sent, duplicates: 0, publicIps: [PUBLIC_IP] },
  );
  return account;
}
