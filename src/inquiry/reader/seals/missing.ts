import { SESSION_ACTIONS } from '../../../archive/kinds.ts';
import { LONG_SESSION_MS } from '../../../archive/pack.ts';
import { NOT_UNDERSTOOD } from '../../../decode/nat/event.ts';
import { LEASE_ACTIONS } from '../../../ecs/lease.ts';
import { NOTICE_ACTIONS } from '../../../ecs/notice.ts';
import type { StreamKind } from '../../../ecs/streams.ts';
import { type Item, LANES, type Lane, packItem, ROW_ACTIONS } from '../../../seal/items.ts';
import type { Entry, Flaw, Seal } from '../../../seal/seal.ts';
import {
  ANYWHERE,
  marksAround,
  marksOf,
  placeOf,
  type Spot,
  spotAt,
  spotOfNetwork,
  spotsMeet,
} from '../../../seal/spot.ts';
import { parseAddress } from '../../../values/address/address.ts';
import { inBatches } from '../../../values/batches.ts';
import { HOUR_MS } from '../../../values/time/units.ts';
import { bucketsOf } from '../cluster/multi-search.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, lacks, none, toQuery } from '../filter.ts';
import { listPacks } from '../packs/pack-list.ts';
import { distance, joined, overlap, type Period, rounded, spanOf } from '../period.ts';
import { early } from '../reader.ts';
import { eachOnce, type LogRecord, type Order } from '../record.ts';
import { Scan } from '../scan.ts';
import type { Search } from '../source.ts';
import {
  type Found,
  IS_SEAL,
  itemOfRecord,
  keyOfEntry,
  keysOfItem,
  type Seals,
  sealsAt,
  sealsMeeting,
  streamOfLane,
} from './seals.ts';

// What seals list, and the cluster no longer has as it was. Each entry that could bear on the time asked about is looked
// for. Further out, each hour's documents are counted, and the entries are looked for where the count is not as sealed.

/** Whose documents are in question. With neither an address nor networks, everyone's. */
export interface Subject {
  readonly ip?: string | undefined;
  readonly port?: number | undefined;
  readonly networks?: readonly string[];
}

export interface Missing extends Period {
  /** Or the flaw of a seal, which then proves nothing. */
  readonly why: 'missing' | Flaw;
  readonly count: number | undefined;
  /** It is a legal hold's copy that is missing. */
  readonly held: boolean;
  /** Of the seal, where the count alone has not shown it. */
  readonly id?: string;
  readonly signedAt?: number;
  readonly spots?: readonly Spot[];
}

/** The seals that are read on each side of the time. Each of packs makes a whole pack be read. */
const NEAR: Readonly<Record<Lane, number>> = { translation: 16, pack: 4, notice: 16, lease: 16, row: 32 };
/** Five minutes of a collector that takes 100,000 events a second. */
const MOST_NEAR = 500;
/** Where documents were written twice their count proves little, so this many times as many are read. */
const RECOUNTED = 10;
/** After so many hours that lack some of the subject's, the others whose count is short are not looked into. */
const MOST_HOURS = 6;

const ROWS = among('action', ROW_ACTIONS);
/** Each lane's documents, in its stream. */
export const DOCUMENTS: Readonly<Record<Lane, Filter>> = {
  translation: all(),
  pack: all(),
  notice: among('action', [...Object.keys(NOTICE_ACTIONS), NOT_UNDERSTOOD]),
  lease: all(among('action', Object.keys(LEASE_ACTIONS)), none(ROWS)),
  row: ROWS,
};

interface Hour extends Period {
  readonly stored: number;
  readonly repeated: number;
}

export async function missingIn(
  seals: Seals,
  lane: Lane,
  subject: Subject,
  period: Period,
  focus: Period,
): Promise<Missing[]> {
  const [spots, { mostRead }] = [spotsOf(subject), seals.context];
  const check = (filter: Filter): Promise<Missing[]> =>
    seals.reader.once(['missing', lane, subject, filter], async () => {
      const missing: Missing[] = [];
      for await (const page of seals.pages(lane, all(spots && sealsAt(spots), filter)))
        missing.push(...(await lacking(seals, lane, subject, page)));
      return missing;
    });
  const sizeOf = (hours: readonly Hour[]): number =>
    hours.reduce((sum, { stored, repeated }) => sum + stored + repeated, 0) * (lane === 'pack' ? 100 : 1);

  const missing: Missing[] = [];
  if (spots) {
    const blocks = early(lane === 'translation' && subject.port ? missingBlocks(seals, subject, spots, focus) : NONE);
    const { found, whole } = await sealsNear(seals, lane, subject, spots, period, focus);
    const [near] = await Promise.all([
      lacking(seals, lane, subject, found),
      whole || doubtfulHours(seals, lane, period),
    ]);
    missing.push(...near, ...(await blocks));
    if (whole) return eachOnce(missing);
  }
  if (subject.port === undefined && !subject.networks) {
    if (sizeOf(await sealedHours(seals, lane, period)) <= mostRead) return check(sealsMeeting(period));
    seals.countedOnly = true;
  }

  const doubtful = (await doubtfulHours(seals, lane, period)).toSorted(
    (a, b) => distance(a, focus) - distance(b, focus),
  );
  let [looked, lacks, recount] = [0, 0, RECOUNTED * mostRead];
  for (const { short, gone, ...hour } of doubtful) {
    const size = sizeOf([hour]);
    const small = size <= mostRead || (!short && size <= recount);
    if (gone || (spots ? lacks >= MOST_HOURS : !small) || ((!short || !spots) && looked >= MOST_HOURS)) {
      if (short)
        missing.push({ from: hour.from, to: hour.to, why: 'missing', count: spots ? undefined : short, held: false });
      continue;
    }
    const found = (await check(during(hour))).filter((each) => overlap(each, period));
    [looked, lacks, recount] = [looked + 1, lacks + Number(found.length > 0), recount - size];
    missing.push(...found);
  }
  return eachOnce(missing);
}

const NONE = Promise.resolve([]);

/**
 * The nearest on each side. For a port, also all in which a short session of the time could end, and the next that are
 * marked with the end of a long one. `whole`: the period has no others.
 */
async function sealsNear(
  seals: Seals,
  lane: Lane,
  { port, networks }: Subject,
  spots: readonly Spot[],
  period: Period,
  focus: Period,
): Promise<{ found: Found[]; whole: boolean }> {
  const find = (which: Filter, times: Filter, order: Order, size = NEAR[lane]): Promise<Found[]> =>
    seals.find(lane, all(which, sealsMeeting(period), times), size, order);
  const own = sealsAt(spots, networks && spots.flatMap(marksOf));
  const [ofPort, soon] = [port !== undefined && lane !== 'notice', focus.to + LONG_SESSION_MS];
  const [before, after, marked] = await Promise.all([
    find(own, atMost('time', focus.to), 'desc'),
    find(own, atLeast('time', focus.to + 1), 'asc'),
    ofPort ? find(sealsAt(spots, spots.flatMap(marksAround)), atLeast('end', soon), 'asc') : [],
  ]);
  const isCut = (side: readonly Found[], isBeyond: (record: LogRecord) => boolean = () => false): boolean =>
    side.length >= NEAR[lane] && !isBeyond((side.at(-1) as Found).record);
  const rest = (times: Filter): Promise<Found[]> => find(own, times, 'asc', MOST_NEAR);
  const more = await Promise.all([
    ofPort && isCut(before, ({ end = 0 }) => end < focus.from) ? rest(sealsMeeting(focus)) : [],
    ofPort && isCut(after, ({ time }) => time > soon)
      ? rest(between('time', after.at(-1)?.record.time ?? 0, soon))
      : [],
  ]);
  return { found: [before, after, marked, ...more].flat(), whole: !isCut(before) && !isCut(after) };
}

/** A block lasts for any time, so the port's records of blocks count as far back as the latest that is still there. */
async function missingBlocks(
  seals: Seals,
  subject: Subject,
  spots: readonly Spot[],
  focus: Period,
): Promise<Missing[]> {
  const marks = spots.flatMap((spot) => (spot.place === ANYWHERE ? [] : marksAround(spot).slice(1)));
  const filter = all(sealsAt(spots, marks), atMost('time', focus.to));
  const found = await seals.find('translation', filter, NEAR.translation, 'desc');
  const missing = await lacking(seals, 'translation', subject, found);
  const isOwnBlock = (entry: Spot): boolean =>
    entry.place !== ANYWHERE && entry.low < entry.high && spots.some((spot) => spotsMeet(spot, entry));
  const intact = found.find(
    ({ seal }) =>
      typeof seal !== 'string' &&
      seal.to < focus.from &&
      seal.entries.some(isOwnBlock) &&
      !missing.some(({ id }) => id === seal.id),
  );
  return missing.filter(
    ({ to, spots: lost }) => to >= (intact?.record.time ?? -Infinity) && (lost?.some(isOwnBlock) ?? true),
  );
}

function spotsOf({ ip, port, networks }: Subject): Spot[] | undefined {
  if (networks) return [spotAt(ANYWHERE), ...networks.map(spotOfNetwork)];
  return ip === undefined ? undefined : [spotAt(ANYWHERE, port), spotAt(placeOf(parseAddress(ip) ?? 0), port)];
}

/** As `Entry`s, and as a search that finds the documents of all those. */
function concernOf(subject: Subject): { concerns(entry: Entry): boolean; filter: Filter } {
  const [{ ip, port, networks }, spots] = [subject, spotsOf(subject)];
  if (!spots) return { concerns: () => true, filter: all() };
  // A network too may have the place of what names none, but never its whole range.
  const concerns = (entry: Entry): boolean =>
    spots.some((spot) => spotsMeet(spot, entry) && (!networks || spot.high === entry.high));
  if (networks) return { concerns, filter: any(among('network', networks), lacks('network')) };
  const address = any(
    among('publicIp', [ip as string]),
    all(lacks('publicIp'), none(among('action', SESSION_ACTIONS))),
  );
  if (!port) return { concerns, filter: address };
  const inBlock = all(atMost('portStart', port), any(atLeast('portEnd', port), lacks('portEnd')));
  return {
    concerns,
    filter: all(address, any(among('port', [port, 0]), all(lacks('port'), lacks('portStart')), inBlock)),
  };
}

export function flawed({ id, time: from, end: to = from }: LogRecord, why: Flaw, held = false): Missing {
  return { id, from, to, why, count: undefined, held };
}

/** For each of these seals, what it lists of the subject's and cannot be found. */
export async function lacking(seals: Seals, lane: Lane, subject: Subject, found: readonly Found[]): Promise<Missing[]> {
  const { concerns, filter } = concernOf(subject);
  const isHeld = (record: LogRecord): boolean => seals.reader.copies?.isCopy(record) === true;
  const missing = found.flatMap(({ seal, record }) =>
    typeof seal === 'string' ? flawed(record, seal, isHeld(record)) : [],
  );
  const wanted = found.flatMap(({ seal, record }) => {
    const entries = typeof seal === 'string' ? [] : seal.entries.filter(concerns);
    return entries.length > 0 ? [{ seal: seal as Seal, entries, held: isHeld(record) }] : [];
  });
  const unseen = new Set(wanted.flatMap(({ entries }) => entries.map(keyOfEntry)));
  const spots = new Set<string>();
  const periods = joined(
    wanted.map(({ seal }) => ({ from: seal.from, to: seal.to })),
    1000,
  );
  for (const some of inBatches(periods, 20)) {
    // A row that a second import found there already has the time of the first.
    const times = lane === 'row' ? all() : any(...some.map(during));
    for await (const items of itemsOf(seals, lane, subject, all(times), filter)) {
      for (const item of items) {
        for (const key of keysOfItem(item)) unseen.delete(key);
        for (const { place, low } of item.spots) spots.add(`${place} ${low}`);
      }
    }
  }
  for (const { seal, entries, held } of wanted) {
    const lost = entries.filter((entry) => unseen.has(keyOfEntry(entry)) && !isExcused(lane, entry, spots));
    const { id, from, to, signedAt } = seal;
    if (lost.length > 0)
      missing.push({ id, from, to, signedAt, why: 'missing', count: lost.length, spots: lost, held });
  }
  return missing;
}

/**
 * The writer of a repeated entry did not see what the cluster had under that id, which an import with other settings
 * may have made. So any document in its spot will do, and is checked by itself. A notice may have had another time.
 */
function isExcused(lane: Lane, { repeated, place, low }: Entry, spots: ReadonlySet<string>): boolean {
  return repeated && (spots.has(`${place} ${low}`) || (lane === 'notice' && place === ANYWHERE));
}

async function* itemsOf(
  seals: Seals,
  lane: Lane,
  { ip, port }: Subject,
  times: Filter,
  own: Filter,
): AsyncGenerator<Item[]> {
  const { stream } = LANES[lane];
  if (lane === 'pack') {
    const query = toQuery(all(ip === undefined ? undefined : among('publicIp', [ip]), times));
    const { searches } = seals.context;
    const pages = listPacks((within, body) => searches.search([stream], within, body), { times, query }, 'asc', 32);
    for await (const page of pages) yield page.map(({ document }) => packItem(document));
    return;
  }
  const search: Search = {
    streams: [stream],
    filter: all(DOCUMENTS[lane], own, times),
    ...(ip && { within: { ip, port } }),
  };
  for await (const page of new Scan(seals.reader, search, 'asc', 500).pages())
    yield page.flatMap((record) => itemOfRecord(stream, record) ?? []);
}

type Sum = { readonly value: number };
type HourBucket = Readonly<
  Record<'key' | 'doc_count', number> & Partial<Record<'stored' | 'repeated' | 'packed', Sum>>
>;

async function byHour(
  seals: Seals,
  stream: StreamKind,
  filter: Filter,
  sums: Readonly<Record<string, string>> = {},
): Promise<HourBucket[]> {
  const aggs = Object.fromEntries(Object.entries(sums).map(([name, field]) => [name, { sum: { field } }]));
  const found = { date_histogram: { field: '@timestamp', fixed_interval: '1h', min_doc_count: 1 }, aggs };
  return bucketsOf<HourBucket>(await seals.context.searches.search([stream], filter, { size: 0, aggs: { found } }));
}

const SUMS = { stored: 'cgnat.seal.stored', repeated: 'cgnat.seal.repeated' };

const sealsOfLane = (lane: Lane, period: Period): Filter => all(IS_SEAL, among('reason', [lane]), during(period));

/** The hours in which a lane has seals, and what those say that they list. */
export function sealedHours(seals: Seals, lane: Lane, period: Period): Promise<Hour[]> {
  const hours = rounded(period, HOUR_MS);
  return seals.reader.originals.once(['sealed hours', lane, hours], async () => {
    const buckets = await byHour(seals, streamOfLane(lane), sealsOfLane(lane, hours), SUMS);
    return buckets.map(({ key, stored, repeated }) => {
      return { from: key, to: key + HOUR_MS - 1, stored: stored?.value ?? 0, repeated: repeated?.value ?? 0 };
    });
  });
}

/** How many documents each hour has, by its start. */
export async function hoursOf(seals: Seals, stream: StreamKind, filter: Filter): Promise<Map<number, number>> {
  return new Map((await byHour(seals, stream, filter)).map(({ key, doc_count }) => [key, doc_count]));
}

export function storedHours(seals: Seals, lane: Lane, period: Period): Promise<Map<number, number>> {
  return hoursOf(seals, LANES[lane].stream, all(DOCUMENTS[lane], during(period)));
}

/**
 * The hours that have fewer documents than were stored, by `short`, or may have. A seal with repeats is no sure count:
 * they may be in no other seal, after a kill, and the rest may have been restored. `cgnat archive` leaves packs in place
 * of documents.
 */
function doubtfulHours(seals: Seals, lane: Lane, period: Period): Promise<(Hour & { short: number; gone: boolean })[]> {
  return seals.reader.originals.once(['doubtful hours', lane, rounded(period, HOUR_MS)], async () => {
    const hours = await sealedHours(seals, lane, period);
    if (hours.length === 0) return [];
    const counts = await storedHours(seals, lane, spanOf(hours));
    const doubtful = hours.filter(({ from, stored, repeated }) => {
      const count = counts.get(from) ?? 0;
      return (count !== stored || count === 0) && count < stored + repeated;
    });
    const packs =
      lane === 'translation' && doubtful.length > 0
        ? await byHour(seals, 'archive', during(spanOf(doubtful)), { packed: 'cgnat.pack.count' })
        : [];
    const repeating = doubtful.some(({ repeated }) => repeated > 0)
      ? await byHour(seals, streamOfLane(lane), all(sealsOfLane(lane, spanOf(doubtful)), atLeast('repeated', 1)), SUMS)
      : [];
    const unsure = new Map(repeating.map(({ key, stored }) => [key, stored?.value ?? 0]));
    const packed = new Map(packs.map((bucket) => [bucket.key, bucket.packed?.value ?? 0]));
    return doubtful.map((hour) => {
      const there = (counts.get(hour.from) ?? 0) + (packed.get(hour.from) ?? 0);
      const gone = there === 0 && hour.stored > 0;
      return {
        ...hour,
        short: gone ? hour.stored : Math.max(0, hour.stored - (unsure.get(hour.from) ?? 0) - there),
        gone,
      };
    });
  });
}
