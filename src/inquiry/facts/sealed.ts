import { networksAround } from '../../accounts/leases/holder.ts';
import { LANES, type Lane, ROW_ACTIONS } from '../../seal/items.ts';
import { flawOf } from '../../seal/seal.ts';
import { type Address, formatAddress } from '../../values/address/address.ts';
import { counted } from '../../values/counted.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS, MINUTE_MS, WEEK_MS } from '../../values/time/units.ts';
import { all, among, any, between, meeting } from '../reader/filter.ts';
import {
  ALWAYS,
  clipped,
  distance,
  instant,
  overlap,
  type Period,
  rounded,
  spanOf,
  widened,
  without,
} from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import { removedSeals } from '../reader/seals/chains.ts';
import { type Missing, missingIn, type Subject } from '../reader/seals/missing.ts';
import type { Seals } from '../reader/seals/seals.ts';
import { timePredates } from '../reader/seals/unsealed.ts';
import { doubtedOf, type Unsealed } from '../reader/source.ts';
import type { Hole } from './holes.ts';
import { coverageOf } from './summary.ts';

// Where the log is not as it was sealed, as holes. A record that was removed hides as much as one that never arrived.

const LOG: readonly Lane[] = ['translation', 'pack', 'notice'];
/** Of more runs of coverage, the nearest are checked. */
const MOST_RUNS = 50;
/** How far from the time a port's records, and an address's leases, are looked for at least. */
const REACH_MS = WEEK_MS;
const PENDING_MS = 5 * MINUTE_MS;

/** `held`: it is in a legal hold's copies. */
type SealHole = Hole & { readonly held?: boolean };

/** Of the subject's records and the collector's notices. No seal says which exporter a missing one was of. */
export async function sealHoles(
  reader: Reader,
  units: readonly ExporterAddress[],
  subject: Subject,
  period: Period,
  focus: Period,
): Promise<SealHole[]> {
  const { seals, copies } = reader;
  if (!seals) return [];
  const [removed, ...ofLanes] = await Promise.all([
    removedSeals(seals, 'log', period),
    ...LOG.map(async (lane) => {
      // The log shows how long a holding lasts only by the records that are left.
      const ofPort = subject.port !== undefined && lane !== 'notice';
      const read = ofPort ? spanOf([period, widened(focus, REACH_MS)]) : period;
      return holesOfMissing(
        seals,
        lane,
        await missingIn(seals, lane, subject, read, focus),
        ofPort ? focus : undefined,
      );
    }),
  ]);
  const missing = ofLanes.flat();
  // Seals outlast what they list, and then expire too. Coverage shows that the records have gone.
  const oldest = removed.length > 0 ? await Promise.all([oldestOf(seals, 'translation'), oldestOf(seals, 'pack')]) : [];
  const broken = removed.filter(({ to, signedAt }) => Math.min(to, signedAt) >= Math.min(...oldest));
  const ofOriginals = [
    ...broken.map(({ from, to }): Hole => ({ from, to, exporter: undefined, cause: 'seal-broken' })),
    ...missing.filter(({ held }) => !held),
  ];
  // A hold answers for the times that it kept of every unit.
  const unkept = (hole: Hole): Hole[] =>
    copies && units.length > 0 ? units.flatMap((unit) => without(hole, copies.kept(unit, { signed: true }))) : [hole];
  return [...ofOriginals.flatMap(unkept), ...missing.filter(({ held }) => held)].filter((hole) =>
    overlap(hole, period),
  );
}

/**
 * What is older than all that its stream still has went with its index, as at the end of retention. Any other record
 * of the very port may have begun or ended a holding that reaches the time asked about, `reached`.
 */
async function holesOfMissing(
  seals: Seals,
  lane: Lane,
  missing: readonly Missing[],
  reached: Period | undefined,
): Promise<SealHole[]> {
  if (missing.length === 0) return [];
  const oldest = await oldestOf(seals, lane);
  return missing.map(({ from, to, why, count, held, spots }) => {
    const hole = { from, to, exporter: undefined, held };
    if (why !== 'missing') return { ...hole, cause: why === 'forged' ? 'seal-broken' : 'key-untrusted' };
    if (!held && to < oldest) return { ...hole, cause: 'records-gone' };
    const where = count === undefined ? undefined : counted(count, 'document');
    const reaches = reached && spots && (held || from >= oldest);
    if (!reaches) return { ...hole, cause: 'not-as-sealed', where };
    const own = overlap(hole, reached) ? where : `${where} of this port, of ${iso(from)} to ${iso(to)}`;
    return { ...hole, ...spanOf([hole, reached]), cause: 'not-as-sealed', where: own };
  });
}

function oldestOf({ reader, context }: Seals, lane: Lane): Promise<number> {
  return reader.originals.once(['oldest', lane], async () => {
    const [oldest] = await context.searches.find({ streams: [LANES[lane].stream], filter: all() }, 1, 'asc');
    return oldest?.time ?? Infinity;
  });
}

/** Where coverage's sample shows that a whole index has gone, as at the end of retention, that is the cause. */
export function besideGone(sealed: readonly SealHole[], others: readonly Hole[]): Hole[] {
  const gone = others.filter(({ cause }) => cause === 'records-gone');
  return sealed.flatMap((hole) => {
    const same =
      !hole.held &&
      (hole.cause === 'not-as-sealed' || hole.cause === 'records-gone') &&
      gone.find((each) => overlap(each, hole));
    return same ? without({ ...same, from: hole.from, to: hole.to }, gone) : [hole];
  });
}

/** A run is unbroken by its very id, so it is as long as it seems if the coverage at its two ends is signed. */
export async function forgedCoverage(
  reader: Reader,
  runs: readonly Run[],
  period: Period,
  focus: Period,
): Promise<Hole[]> {
  const { seals } = reader;
  const near = runs.filter((run) => overlap(run, period)).sort((a, b) => distance(a, focus) - distance(b, focus));
  const checked = near.slice(0, MOST_RUNS);
  if (!seals || checked.length === 0) return [];
  const { exporter } = checked[0] as Run;
  const ends = checked.map(({ id = '', from, to }) =>
    all(among('run', [id]), any(between('time', from, from), between('end', to, to))),
  );
  const filter = coverageOf(exporter, meeting(spanOf(checked)), any(...ends));
  const flawed = await reader.once(['ends', filter], async () =>
    flawedCoverage(seals, await reader.find({ streams: ['collector'], filter }, 20 * MOST_RUNS)),
  );
  return flawed.flatMap(({ record, cause }) =>
    checked
      .filter((run) => run.id === record.run && overlap(run, { from: record.time, to: record.end ?? record.time }))
      .map(({ from, to }): Hole => clipped({ from, to, exporter, cause }, period)),
  );
}

/** Those of the documents that are not as a trusted writer signed them. */
export async function flawedCoverage(
  seals: Seals,
  coverage: readonly LogRecord[],
): Promise<{ record: LogRecord; cause: 'seal-broken' | 'key-untrusted' }[]> {
  const isSigned = ({ document }: LogRecord): boolean => document.cgnat?.seal !== undefined;
  // A capture that an earlier release imported may have been imported again.
  const twins = new Set(coverage.filter(isSigned).map(({ id }) => id));
  const judged = coverage.map(async (record) => {
    const flaw = isSigned(record)
      ? flawOf(record.document, seals.context.trust)
      : !twins.has(record.id) && !(await timePredates(seals, record.exporter, record.time));
    return flaw ? [{ record, cause: flaw === 'untrusted' ? 'key-untrusted' : 'seal-broken' } as const] : [];
  });
  return (await Promise.all(judged)).flat();
}

/** An account's history has no address to go by: a lease that is gone, or now names another, may have been of any. */
export async function leaseHoles({ seals, copies }: Reader, period: Period): Promise<Hole[]> {
  if (!seals || copies?.logs.length) return [];
  const lost = await lostLeases(seals, {}, widened(period, DAY_MS), period);
  return lost.length > 0 ? [lostLeaseHole(period)] : [];
}

export const lostLeaseHole = ({ from, to }: Period): Hole => ({
  from,
  to,
  exporter: undefined,
  cause: 'not-as-sealed',
  where: 'leases',
});

/** Requests count in the time `around`. A file's rows may be about any time. */
async function lostLeases(
  seals: Seals,
  subject: Subject,
  around: Period,
  focus: Period,
): Promise<{ held?: boolean; signedAt?: number }[]> {
  const [ofRequests, ofRows, ...missing] = await Promise.all([
    removedSeals(seals, 'lease', around),
    removedSeals(seals, 'row', ALWAYS),
    missingIn(seals, 'lease', subject, subject.networks ? spanOf([around, widened(focus, REACH_MS)]) : around, focus),
    missingIn(seals, 'row', subject, ALWAYS, instant(rounded(instant(Date.now()), DAY_MS).to)),
  ]);
  const removed = [...ofRequests.filter((each) => overlap(each, around)), ...ofRows];
  return [...removed, ...missing.flat()];
}

/** How the lease records of an address stand to their seals. */
export interface SealedLeases {
  /** Those of the records read that no seal lists. */
  readonly unsealed?: readonly Unsealed[];
  /** One of them should have been listed, or one that could lie among them is gone. */
  readonly differ?: boolean;
}

/** `pending` are requests after the period that a collector may be about to seal. An answer does without them. */
export async function sealedLeases(
  reader: Reader,
  ip: Address,
  period: Period,
  read: readonly LogRecord[],
): Promise<SealedLeases & { readonly pending?: readonly LogRecord[] }> {
  const { seals, copies } = reader;
  if (!seals) return {};
  const subject = { networks: networksAround(ip) };
  const requests = read.filter(({ leaseKey, document }) => leaseKey && document.cgnat?.lease?.source === 'radius');
  const around = spanOf([widened(period, DAY_MS), ...requests.map(({ time }) => instant(time))]);
  const [unsealed, lost] = await Promise.all([
    // The file of `--accounts` is the asker's own word.
    seals.vouch(
      'account',
      read.filter((record) => !reader.isGiven(record)),
    ),
    lostLeases(seals, subject, around, period),
  ]);
  // What a hold has copied outlives its originals and their seals.
  const copiedAt = copies && read.some((record) => copies.isCopy(record)) ? copies.copiedAt : -Infinity;
  const address = formatAddress(ip);
  const gone =
    lost.some(({ held, signedAt = 0 }) => held || signedAt > copiedAt) || copies?.lacksLeasesOf(address) === true;
  if (gone) seals.leasesLost.add(address);
  const doubted = doubtedOf(unsealed);
  const since = Math.max(period.to, Date.now() - PENDING_MS);
  const pending = doubted.filter((record) => record.time > since && !ROW_ACTIONS.includes(record.action));
  return { unsealed, pending, differ: gone || doubted.length > pending.length };
}
