import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { type Holding, knownPeriod, recordsOf } from '../holdings/holdings.ts';
import { isClosing, isOpening, type Kind, kindOf } from '../holdings/pairing.ts';
import { farEndOf, isWholeAddress, portOf, portSetOf } from '../holdings/port-match.ts';
import { all, among, atMost, during, type Filter, is, lacks, loggedBy } from '../reader/filter.ts';
import { byStart, instant, overlap, type Period, rounded, weeksAround } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord } from '../reader/record.ts';
import type { Hole } from './holes.ts';
import type { Nat } from './nat.ts';
import { type Summary, summaryOf } from './summary.ts';

/** How an exporter logs one kind of holding. */
export interface Logging {
  readonly kind: Kind;
  readonly creates: boolean;
  readonly deletes: boolean;
}

/** What a NAT has been seen to do with its ports. Its units hand sessions to each other, so it is the same for all. */
export interface Usage {
  /** It has given a port to two subscribers at once. */
  readonly sharesPorts: boolean;
  readonly longestSessionMs: number;
  /** That is of the whole log. If deletes give no start, it is only of the sessions that were read. */
  readonly measured: boolean;
}

/** One exporter, as far as a question about one address and time needs it. */
export interface Profile extends Logging, Usage {
  readonly exporter: ExporterAddress;
}

/** Logging is set for each pool and direction, and can be changed, so the exporter alone does not say what is logged. */
export interface Setting {
  readonly exporter: ExporterAddress;
  readonly kind: Kind;
  readonly ip: string | undefined;
  readonly direction?: string | undefined;
  readonly time: number;
}

const ACTIONS = {
  session: { creates: 'session-created', deletes: 'session-deleted' },
  binding: { creates: 'binding-created', deletes: 'binding-deleted' },
  'port-block': { creates: 'port-block-allocated', deletes: 'port-block-released' },
} as const;

export const BLOCKS = among('action', Object.values(ACTIONS['port-block']));
export const ALLOCATED = among('action', [ACTIONS['port-block'].creates]);
export const RELEASED = among('action', [ACTIONS['port-block'].deletes]);

/** A port's binding lasts as long as its sessions, and so cannot be hidden alone. The first that is logged counts. */
const KINDS_OF_HOLDING = Object.keys(ACTIONS) as Kind[];

/** So many creates on an address and no delete, or the reverse, are no chance. */
export const ONE_SIDED_RECORDS = 16;

/** For each unit that was logging then, and one at least. `holdings` are those on the port asked about. */
export async function profilesOf(
  reader: Reader,
  { units, ip, logged }: Nat,
  time: number,
  holdings: readonly Holding[],
): Promise<Profile[]> {
  const usage = usageOf(await Promise.all(units.map((unit) => summaryOf(reader, unit))), holdings);
  const records = recordsOf(holdings);
  // A block can be held with no session on the port, and so be hidden alone.
  const enclosed = holdings.some((holding) => overlap(knownPeriod(holding), instant(time)));
  const times = records.length > 0 ? during(weeksAround(instant(time))) : undefined;
  const blocks = !enclosed && (!logged || reader.has('translation', BLOCKS, is('publicIp', ip), times));
  const profiles = units.map(async (exporter) => {
    const own = records.filter((record) => record.exporter === exporter);
    const firstOf = (kinds: readonly Kind[]) => loggingOf(reader, { exporter, ip, time }, own, kinds);
    const [first, hasBlocks] = await Promise.all([firstOf(kindsAmong(own)), blocks]);
    const second = hasBlocks && first?.kind !== 'port-block' ? await firstOf(['port-block']) : undefined;
    return [first, second].flatMap((logging) => (logging ? { exporter, ...usage, ...logging } : []));
  });
  const known = (await Promise.all(profiles)).flat();
  return known.length > 0 ? known : [{ exporter: units[0], ...usage, ...unknownLogging(kindsAmong(records)[0]) }];
}

/** One for each unit and each kind of holding that it logs. Records of the kinds `seen` have been read. */
export async function everyProfile(
  reader: Reader,
  { units, ip }: Nat,
  time: number,
  seen: ReadonlySet<Kind>,
): Promise<Profile[]> {
  const usage = usageOf(await Promise.all(units.map((unit) => summaryOf(reader, unit))), []);
  const profiles = units.map(async (exporter) => {
    const found = KINDS_OF_HOLDING.map((kind) => loggingOf(reader, { exporter, ip, time }, [], [kind]));
    return (await Promise.all(found)).flatMap((logging) => (logging ? { exporter, ...usage, ...logging } : []));
  });
  const known = (await Promise.all(profiles)).flat();
  const unknown = [...seen].filter((kind) => !known.some((each) => each.kind === kind)).map(unknownLogging);
  if (known.length + unknown.length === 0) unknown.push(unknownLogging());
  return [...known, ...unknown.map((logging) => ({ exporter: units[0], ...usage, ...logging }))];
}

/** Then one lost record may be all that there was of a holding. */
function unknownLogging(kind: Kind = 'session'): Logging {
  return { kind, creates: true, deletes: false };
}

function kindsAmong(records: readonly LogRecord[]): Kind[] {
  const ported = records.filter((record) => !isWholeAddress(record));
  const present = new Set((ported.length > 0 ? ported : records).map(kindOf));
  return KINDS_OF_HOLDING.filter((kind) => present.size === 0 || present.has(kind));
}

async function loggingOf(
  reader: Reader,
  place: Omit<Setting, 'kind'>,
  seen: readonly LogRecord[],
  kinds: readonly Kind[],
): Promise<Logging | undefined> {
  for (const kind of kinds) {
    const recent = seen.filter((record) => kindOf(record) === kind && Math.abs(record.time - place.time) <= HOUR_MS);
    const [creates, deletes] = await Promise.all([
      recent.some(isOpening) || logs(reader, 'creates', { ...place, kind }),
      recent.some(isClosing) || logs(reader, 'deletes', { ...place, kind }),
    ]);
    if (creates || deletes) return { kind, creates, deletes };
  }
  return undefined;
}

/** Whether creates, or deletes, were being logged, going by the records around the time. */
export async function logs(reader: Reader, what: 'creates' | 'deletes', setting: Setting): Promise<boolean> {
  const { exporter, kind, ip, direction, time } = setting;
  // Coverage does not count the blocks that were understood only later.
  if (kind !== 'port-block' && neverLogs(what, await summaryOf(reader, exporter))) return false;
  // A create's delete follows it, and a delete's create precedes it.
  const hours = rounded(
    what === 'deletes' ? { from: time, to: time + HOUR_MS } : { from: time - HOUR_MS, to: time },
    HOUR_MS,
  );
  const weeks = weeksAround(instant(time));
  const wanted = among('action', [ACTIONS[kind][what]]);
  const other = among('action', [ACTIONS[kind][what === 'deletes' ? 'creates' : 'deletes']]);
  const own = loggedBy(exporter);
  const here = all(is('publicIp', ip) ?? own, is('direction', direction));
  // Cisco IOS XR's deletes have no public address.
  const seen = async (period: Period): Promise<boolean> =>
    (await reader.has('translation', wanted, here, during(period))) ||
    reader.has('translation', wanted, own, lacks('publicIp'), during(period));
  const oneSided = async (filter: Filter): Promise<boolean> =>
    (await reader.find({ streams: ['translation'], filter }, ONE_SIDED_RECORDS)).length === ONE_SIDED_RECORDS;
  const judge = (period: Period, otherwise: () => Promise<boolean>): Promise<boolean> =>
    reader.once(
      ['logs', what, exporter, kind, ip, direction, period],
      async () => (await seen(period)) || (!(await oneSided(all(other, here, during(period)))) && otherwise()),
    );
  const byWeeks = (): Promise<boolean> => judge(weeks, () => reader.has('translation', wanted, own, during(weeks)));
  // An hour may well have many interim records of blocks, and no release.
  return kind === 'port-block' ? byWeeks() : judge(hours, byWeeks);
}

/** Whether the record that would pair with this one is of a kind that was being logged. */
export function logsCounterpart(reader: Reader, record: LogRecord): Promise<boolean> {
  return logs(reader, isOpening(record) ? 'deletes' : 'creates', {
    ...record,
    kind: kindOf(record),
    ip: record.publicIp,
  });
}

/** Whether coverage alone shows that the exporter logs none of these. */
export function neverLogs(what: 'creates' | 'deletes', { created, deleted }: Summary): boolean {
  const [own, other] = what === 'creates' ? [created, deleted] : [deleted, created];
  return own === 0 && other >= ONE_SIDED_RECORDS;
}

export function usageOf(units: readonly Summary[], holdings: readonly Holding[]): Usage {
  const closed = holdings.filter(
    ({ start, end, record }) => start !== undefined && end !== undefined && kindOf(record) === 'session',
  );
  const measured = units.flatMap(({ longestSessionMs }) => longestSessionMs ?? []);
  return {
    sharesPorts: sharesPorts(closed),
    longestSessionMs: closed.reduce((most, { from, to }) => Math.max(most, to - from), Math.max(0, ...measured)),
    measured: measured.length > 0,
  };
}

/** A delete stamped late overlaps the next session to the same far end, which shows nothing. */
function sharesPorts(closed: readonly Holding[]): boolean {
  const ported = closed.filter(({ record }) => portOf(record) !== undefined);
  return [...groupBy(ported, ({ record }) => portSetOf(record)).values()].some((own) => {
    let latest: Holding | undefined;
    for (const holding of own.sort(byStart)) {
      const remote = farEndOf(holding.record);
      const rival = latest && latest.to > holding.from && latest.subscriber !== holding.subscriber;
      if (rival && (remote === undefined || remote !== latest?.record.remote)) return true;
      if (!latest || holding.to > latest.to) latest = holding;
    }
    return false;
  });
}

/**
 * The holes, where a first message is no longer taken for the NAT's own beginning if the address's first release is of a
 * block from before: then logging was turned on later.
 */
export async function withEarlierHoldings(
  reader: Reader,
  { ip }: Nat,
  profiles: readonly Profile[],
  holes: readonly Hole[],
): Promise<readonly Hole[]> {
  if (ip === undefined || !profiles.some(({ kind }) => kind === 'port-block') || !holes.some(({ unsent }) => unsent))
    return holes;
  const { creates, deletes } = ACTIONS['port-block'];
  const release = await reader.first('translation', all(is('publicIp', ip), is('action', deletes)), 'asc');
  if (!release) return holes;
  const same = all(is('publicIp', ip), is('subscriberIp', release.subscriberIp), is('portStart', release.portStart));
  const allocated = await reader.has('translation', same, is('action', creates), atMost('time', release.time));
  return allocated ? holes : holes.map((hole) => ({ ...hole, unsent: false }));
}
