import { isPackedId } from '../../archive/identity.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import { type Address, parseAddress } from '../../values/address/address.ts';
import { groupBy } from '../../values/group-by.ts';
import { DAY_MS, MINUTE_MS } from '../../values/time/units.ts';
import { isOwnSession, knownLeases, leasedAddressOf, NO_LEASES } from '../accounts/known-leases.ts';
import { rowNaming } from '../accounts/lease-search.ts';
import { whenOf } from '../accounts/naming.ts';
import { untranslatedLeases } from '../accounts/untranslated.ts';
import { clockOf } from '../facts/clock.ts';
import { tellingOf } from '../facts/gaps.ts';
import { type Hole, notRead, packHoles, unsealedHoles } from '../facts/holes.ts';
import { findLapse, wasSuperseded } from '../facts/lapse.ts';
import { type Nat, natOf, uncoveredUnits, unitsAround } from '../facts/nat.ts';
import { type NatLog, natCompleteness } from '../facts/nat-log.ts';
import { noticesDuring, notUnderstoodIn } from '../facts/notices.ts';
import { BLOCKS, logsCounterpart, profilesOf, withEarlierHoldings } from '../facts/profile.ts';
import { lostLeaseHole, sealedLeases } from '../facts/sealed.ts';
import { summaries } from '../facts/summary.ts';
import { isExclusive } from '../holdings/handovers.ts';
import { type Holding, holdingsOf, isNear, knownPeriod, proves, recordsOf } from '../holdings/holdings.ts';
import { isWholeAddress, portFilter, portMatchOf } from '../holdings/port-match.ts';
import { momentOf, type Question, windowOf } from '../holdings/question.ts';
import { all, among, any, atLeast, during, is, loggedBy, otherThan } from '../reader/filter.ts';
import {
  ALWAYS,
  clipped,
  hoursAround,
  includes,
  instant,
  overlap,
  rounded,
  type Skew,
  spanOf,
  weeksAround,
  widened,
  without,
} from '../reader/period.ts';
import { early, type Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import { doubtedOf, type Unsealed } from '../reader/source.ts';
import { possibleHoldings, rankHoldings } from '../verdict/candidates.ts';
import type { Facts, PortFacts } from '../verdict/facts.ts';
import { awaitsRelease, periodAtStake } from '../verdict/proof.ts';
import { fetchRecords } from './fetch-records.ts';

const RESTARTED: NoticeAction = 'exporter-restarted';
/** Records are first read as if the clock were this far out, so that they need not wait for it to be known. */
const LIKELY_SKEW: Skew = { least: -3000, most: 3000 };
/** Packs do not list their public VRFs, so each of this time is opened. */
const OTHER_VRF_MS = 2 * MINUTE_MS;

/** Reads all that the verdict needs. It decides nothing. */
export async function gatherFacts(given: Reader, asked: Question): Promise<Facts> {
  const { reader, question, clock, nat, records: found, unreached } = await readPort(given, asked);
  const { copies } = reader;
  const window = windowOf(question);
  const [stated, around, unlisted] = await Promise.all([
    reader.statements(),
    unitsAround(reader, nat.units, window),
    reader.vouch(found),
  ]);
  const { records, unsealed } = bearing(found, unlisted, question);
  const unshared = stated.neverShare(around);
  const holdings = holdingsOf(records, question, (exporter) => stated.portRestMs(exporter)).filter(
    (each) => !copies || copies.hasSequel(each.record) || overlap(knownPeriod(each), window),
  );
  const unpaired = holdings.filter(
    (each) => (!each.closing || each.start === undefined) && overlap(each.utmost, window),
  );
  const closed = holdings.filter(
    (each) => nat.units.length > 1 && question.port !== undefined && overlap(each, window),
  );
  const [profiles, severalVrfs, logged, stale] = await Promise.all([
    profilesOf(reader, nat, window.from, holdings),
    inSeveralVrfs(reader, question, recordsOf(holdings), unshared),
    Promise.all(unpaired.map(({ record }) => logsCounterpart(reader, record))),
    Promise.all(closed.map(({ closing }) => closing && wasSuperseded(reader, closing, window.to))),
  ]);
  const awaited = new Set(unpaired.filter((_, at) => logged[at]));
  const superseded = new Set(closed.filter((_, at) => stale[at]));
  const port = { question, holdings, profiles, severalVrfs, unshared, awaited, superseded };
  const possible = possibleHoldings(port);
  const moment = widened(momentOf(asked), asked.toleranceMs);
  const bound = possible.some(({ record }) => isWholeAddress(record));
  const translated = possible.some((holding) => proves(holding, question));
  const [log, notUnderstood, restarts, accounts, untranslated, lapses, portsLogged, empty, ownLeases] =
    await Promise.all([
      readLog(reader, nat, port),
      readNotUnderstood(reader, question),
      readRestarts(reader, question, possible),
      readAccounts(reader, question, possible),
      translated ? undefined : untranslatedLeases(reader, asked.ip, moment),
      readLapses(reader, nat, port),
      bound && reader.has('translation', is('publicIp', asked.ip), atLeast('port', 1), during(hoursAround(window))),
      !nat.logged && reader.has('translation').then((some) => !some),
      // An address that no NAT gives out has only its leases, of which the one that named it may be gone.
      nat.logged ? undefined : sealedLeases(reader, parseAddress(asked.ip) as Address, moment, []),
    ]);
  // A batch's other questions have the same reader.
  const leases = [...accounts.values(), { known: untranslated }].flatMap(({ known }) => known?.unsealed ?? []);
  const unread = [...reader.unread().filter((each) => !('record' in each)), ...unsealed, ...leases];
  const skipped = [
    ...packHoles(unread, ({ ip, ports }) => ip === undefined || (ip === asked.ip && ports.has(asked.port))),
    ...notRead(unreached),
    ...unsealedHoles(unsealed),
    ...((untranslated ?? ownLeases)?.differ ? [lostLeaseHole(window)] : []),
  ];
  const copied = new Set(records.filter((record) => copies?.isCopy(record)));
  const statements = nat.logged ? stated.about(nat.units) : [];
  const state = { clock, empty, unread, copies: copied, statements, telling: await tellingOf(reader) };
  return {
    ...port,
    ...state,
    nat,
    log,
    skipped,
    notUnderstood,
    restarts,
    lapses,
    portsLogged,
    accounts,
    untranslated,
  };
}

/**
 * The records that the answer goes by, and those of the unsealed that count against it. An edited document gives way
 * to its record in a sealed pack. What came later and is nobody's near the time may be a collector's last seconds.
 */
function bearing(found: readonly LogRecord[], unlisted: readonly Unsealed[], question: Question) {
  if (unlisted.length === 0) return { records: found, unsealed: unlisted };
  const near = new Set(recordsOf(holdingsOf(found, question).filter((each) => isNear(each.utmost, question))));
  const isLater = (record: LogRecord): boolean =>
    !near.has(record) && (record.start ?? record.time) > windowOf(question).to;
  const doubted = new Set(doubtedOf(unlisted));
  const eventOf = ({ action, time, port, exporter }: LogRecord): string => `${action} ${time} ${port} ${exporter}`;
  const packed = new Set(found.filter((each) => isPackedId(each.id) && !doubted.has(each)).map(eventOf));
  return {
    records: found.filter((each) => !doubted.has(each) || !(isLater(each) || packed.has(eventOf(each)))),
    unsealed: unlisted.filter(({ record }) =>
      doubted.has(record) ? !isLater(record) : near.size === 0 || near.has(record),
    ),
  };
}

/** The port's records, and the NAT that they show. They are read again if its clock turns out to be far out. */
async function readPort(given: Reader, asked: Question) {
  const [target, address, moment] = [{ public: asked.ip }, among('publicIp', [asked.ip]), momentOf(asked)];
  for (const search of [summaries(given), given.statements(), given.has('account'), readNotUnderstood(given, asked)])
    early<unknown>(search);
  for (let skew = LIKELY_SKEW; ; ) {
    const reader = await given.about(target, windowOf({ ...asked, skew }));
    early(uncoveredUnits(reader, address, moment));
    const fetched = await fetchRecords(reader, { ...asked, skew });
    const seen = fetched.records.filter(({ publicIp }) => publicIp === asked.ip).map(({ exporter }) => exporter);
    const nat = await natOf(reader, address, moment, seen);
    const clock = await clockOf(reader, nat.units, moment);
    if (clock.least >= skew.least && clock.most <= skew.most)
      return { reader, question: { ...asked, skew: clock }, clock, nat, ...fetched };
    skew = { least: Math.min(skew.least, clock.least), most: Math.max(skew.most, clock.most) };
  }
}

/** Asked only where a holder could keep others out. */
async function inSeveralVrfs(
  reader: Reader,
  question: Question,
  records: readonly LogRecord[],
  unshared: boolean,
): Promise<boolean> {
  const [vrf, ...more] = new Set(records.flatMap(({ publicVrf }) => publicVrf ?? []));
  const blocks = records.some(isExclusive);
  if (question.publicVrf !== undefined || vrf === undefined || !(blocks || question.destination || unshared))
    return false;
  const window = windowOf(question);
  const near = during(widened(rounded(window, OTHER_VRF_MS), OTHER_VRF_MS));
  const times = blocks ? any(near, all(BLOCKS, during(weeksAround(window)))) : near;
  return (
    more.length > 0 ||
    reader.has('translation', is('publicIp', question.ip), any(...otherThan('publicVrf', vrf)), times)
  );
}

async function readLog(reader: Reader, nat: Nat, port: PortFacts): Promise<NatLog> {
  const [window, period] = [windowOf(port.question), periodAtStake(port)];
  const enclosing = port.holdings.filter((holding) => holding.closing && includes(knownPeriod(holding), window));
  const served = enclosing.filter(({ opening, closing }) => opening && opening.exporter === closing?.exporter);
  const serving = new Map(served.map(({ record }) => [record.exporter, window]));
  // Another unit could have released an open block at any time since, or logged the only record of a holding.
  const open = possibleHoldings(port).filter((each) => awaitsRelease(each, port));
  const oneSided = port.profiles.some(({ creates, deletes }) => !creates || !deletes);
  const around = oneSided ? clipped(period, widened(window, DAY_MS)) : window;
  const focus = spanOf([around, ...open.map(({ record }) => instant(record.time))]);
  const { holes, ...rest } = await natCompleteness(
    reader,
    { ...nat, port: port.question.port },
    period,
    focus,
    serving,
  );
  const unread = notRead(without(ALWAYS, [period]));
  return { holes: [...(await withEarlierHoldings(reader, nat, port.profiles, holes)), ...unread], ...rest };
}

/** Of a whole address only if one subscriber is on it, since several make no answer certain. */
async function readLapses(reader: Reader, nat: Nat, port: PortFacts): Promise<Facts['lapses']> {
  const [{ to }, possible] = [windowOf(port.question), possibleHoldings(port)];
  const alone = port.question.port !== undefined || groupBy(possible, ({ subscriber }) => subscriber).size === 1;
  const open = possible.filter((each) => alone && awaitsRelease(each, port));
  return new Map(
    await Promise.all(open.map(async (each) => [each, await findLapse(reader, nat, each.record, to)] as const)),
  );
}

function readNotUnderstood(reader: Reader, question: Question): Promise<Hole[]> {
  return notUnderstoodIn(reader, portFilter(question), ALWAYS, windowOf(question), (record) =>
    portMatchOf(record, question),
  );
}

async function readRestarts(reader: Reader, question: Question, possible: readonly Holding[]): Promise<LogRecord[]> {
  const { to } = windowOf(question);
  const open = possible.filter((holding) => (holding.start ?? Infinity) < to && !proves(holding, question));
  if (open.length === 0) return [];
  const kind = all(among('action', [RESTARTED]), loggedBy(...new Set(open.map(({ record }) => record.exporter))));
  return (await noticesDuring(reader, kind, { from: spanOf(open).from, to })).notices;
}

async function readAccounts(
  reader: Reader,
  question: Question,
  possible: readonly Holding[],
): Promise<Facts['accounts']> {
  if (!(await reader.has('account'))) return new Map();
  const read = Array.from(
    groupBy(possible, ({ subscriber }) => subscriber),
    async ([subscriber, own]) => {
      // The holding that will be the strongest tells which exporter's leases count.
      const { record } = rankHoldings(own, question)[0];
      const { window } = whenOf(own, question);
      const key = ['leases', subscriber, record.exporter, record.publicIp, isOwnSession(record), window];
      const known = await reader.once(key, () => knownLeases(reader, record, window));
      const stamps = known === NO_LEASES ? [] : [...new Set(recordsOf(own).flatMap(({ account }) => account ?? []))];
      const rows = await Promise.all(stamps.map((stamp) => rowNaming(reader, leasedAddressOf(record), stamp)));
      return [subscriber, { known, listed: stamps.filter((_, at) => rows[at]) }] as const;
    },
  );
  return new Map(await Promise.all(read));
}
