import { appendFileSync, writeFileSync } from 'node:fs';
import type { Message } from '../../src/decode/wire/message.ts';
import { pcapOf } from '../../src/trial/simulate/pcap.ts';
import type { Random } from '../../src/trial/simulate/random.ts';
import { parseAddress } from '../../src/values/address/address.ts';
import { groupBy } from '../../src/values/group-by.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../src/values/time/units.ts';
import { BLOCK_SIZE, type Holding, type Span } from './holdings.ts';
import { dataSet, ipfixMessage, type Logging, type NatRecord, recordsOf, TEMPLATES } from './nat-records.ts';

// What a collector receives from an HA pair. At the full rate each of the active unit's streams sends a datagram in
// every slot of time. Only those are written that hold a followed record or border on a loss, so holes are of true length.

const STREAMS = 16;
const DATAGRAMS_PER_SECOND = 33;
const SLOT_MS = Math.round((1000 * STREAMS) / DATAGRAMS_PER_SECOND);
const RECORDS_PER_DATAGRAM = 25;
const LOSS_EVERY_MS = 5 * MINUTE_MS;
/** A hundred times the true share, or hardly a question would meet a lost record. */
const FOLLOWED_SHARE_LOST = 0.01;
/** Thinned from F5's 30 s. */
const TEMPLATES_EVERY_MS = HOUR_MS;
const WEEK_MS = 7 * DAY_MS;
const RESTART_MS = 10_000;
/** Until the standby notices, nobody logs. */
const TAKEOVER_MS = 3000;
const UNITS = ['192.0.2.1', '192.0.2.2'];
const OTHER_PUBLIC = parseAddress('203.0.113.200') as number;
const OTHER_SUBSCRIBER = parseAddress('100.65.0.1') as number;

export interface Conditions extends Logging {
  readonly steadyLoss: boolean;
}

interface Datagram {
  readonly time: number;
  readonly unit: number;
  readonly stream: number;
  /** None in a message of templates. */
  readonly records: readonly NatRecord[];
  readonly lost: boolean;
}

/** The first unit dies half way, and is back as the standby after a week, or a quarter of a shorter run. */
function incidentsOf({ from, to }: Span): { dead: Span; restarts: Span[] } {
  const week = Math.min(WEEK_MS, (to - from) / 4);
  const failover = (from + to) / 2;
  const restarts = [0.5, 1.5, 2.5, 3.5].map((weeks) => from + weeks * week);
  return {
    dead: { from: failover, to: failover + week },
    restarts: restarts.map((time) => ({ from: time, to: time + RESTART_MS })),
  };
}

const within = (time: number, { from, to }: Span): boolean => time >= from && time < to;
/** A datagram's place: its slot and its stream in one number. */
const placeOf = (time: number, stream: number): number => Math.ceil(time / SLOT_MS) * STREAMS + stream;
const timeOf = (place: number): number => Math.floor(place / STREAMS) * SLOT_MS;
/** A port belongs to one core, which logs it. */
const streamOf = ({ port, session }: Holding): number => (session ? port : port / BLOCK_SIZE) % STREAMS;

/** Stands for the rest of the traffic, on an address that nobody asks about. */
function filler(place: number, like: Holding): NatRecord[] {
  const end = timeOf(place);
  const port = 1024 + (place % 112) * BLOCK_SIZE;
  const subscriber = OTHER_SUBSCRIBER + (place % 61);
  return recordsOf({ ...like, subscriber, publicIp: OTHER_PUBLIC, port, start: end - 100, end }, {}).reverse();
}

function steadyLosses(random: Random, span: Span, followed: readonly number[]): Set<number> {
  const periodOf = (time: number): number => Math.floor((time - span.from) / LOSS_EVERY_MS);
  const byPeriod = groupBy(followed, (place) => periodOf(timeOf(place)));
  return new Set(
    Array.from({ length: periodOf(span.to) }, (_, period) => {
      const own = byPeriod.get(period) ?? [];
      if (random.chance(own.length * FOLLOWED_SHARE_LOST)) return random.pick(own);
      return placeOf(span.from + (period + random.next()) * LOSS_EVERY_MS, random.between(0, STREAMS));
    }),
  );
}

function datagramsOf(random: Random, span: Span, holdings: readonly Holding[], conditions: Conditions): Datagram[] {
  const { dead, restarts } = incidentsOf(span);
  const outages = [...restarts, { from: dead.from, to: dead.from + TAKEOVER_MS }];
  const records = holdings.flatMap((each) => recordsOf(each, conditions)).sort((a, b) => a.time - b.time);
  const followed = groupBy(records, ({ time, holding }) => placeOf(time, streamOf(holding)));
  const losses = conditions.steadyLoss ? steadyLosses(random, span, [...followed.keys()]) : new Set<number>();

  const places = new Set(followed.keys());
  for (const place of losses) for (const step of [-STREAMS, 0, STREAMS]) places.add(place + step);
  const edges = [span.from + 2000, span.to - 2000].map((time) => ({ from: time, to: time }));
  for (const { from, to } of [...outages, ...edges])
    for (let place = placeOf(from - 1000, 0); place < placeOf(to + 1000, 0); place++) places.add(place);

  const all = [...places].map((place): Datagram => {
    const time = timeOf(place);
    return {
      time,
      // The state is mirrored, so the second unit logs the ends of what the first began.
      unit: time < dead.from + TAKEOVER_MS ? 0 : 1,
      stream: place % STREAMS,
      records: followed.get(place) ?? filler(place, holdings[0] as Holding),
      lost: losses.has(place) || outages.some((outage) => within(time, outage)),
    };
  });
  for (let round = span.from; round <= span.to; round += TEMPLATES_EVERY_MS) {
    for (let index = 0; index < UNITS.length * STREAMS; index++) {
      const [time, unit] = [round + index, Math.floor(index / STREAMS)];
      const lost = (unit === 0 && within(time, dead)) || restarts.some((restart) => within(time, restart));
      all.push({ time, unit, stream: index % STREAMS, records: [], lost });
    }
  }
  return all.filter(({ time }) => time < span.to + 1000).sort((a, b) => a.time - b.time);
}

function* received(datagrams: readonly Datagram[], span: Span, logging: Logging): Generator<Message> {
  const { dead } = incidentsOf(span);
  const sequences = new Map<string, number>();
  for (const { time, unit, stream, records, lost } of datagrams) {
    const numbering = `${unit} ${stream} ${unit === 0 && time >= dead.to}`;
    const sequence = sequences.get(numbering) ?? 0;
    sequences.set(numbering, sequence + (lost && records.length > 0 ? RECORDS_PER_DATAGRAM : records.length));
    if (lost) continue;
    const sets = records.length > 0 ? records.map((record) => dataSet(record, logging)) : [TEMPLATES];
    yield {
      origin: { transport: 'udp', address: UNITS[unit] as string, port: 50_000 + stream },
      receivedAt: time,
      bytes: ipfixMessage(time, sequence, stream + 1, sets),
    };
  }
}

/** Writes the capture. Gives the holdings of which it lacks a record. */
export function capturePair(
  path: string,
  random: Random,
  span: Span,
  holdings: readonly Holding[],
  conditions: Conditions,
): Set<Holding> {
  const datagrams = datagramsOf(random, span, holdings, conditions);
  writeFileSync(path, '');
  for (const chunk of pcapOf(received(datagrams, span, conditions))) appendFileSync(path, chunk);
  return new Set(datagrams.flatMap(({ lost, records }) => (lost ? records.map(({ holding }) => holding) : [])));
}
