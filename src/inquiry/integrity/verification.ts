import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../cluster/connect.ts';
import { noneOn } from '../../cluster/error.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { overdueRecords, readMaximum } from '../../cluster/lifecycle/maximum.ts';
import { FOREVER } from '../../cluster/lifecycle/schedule.ts';
import { sealingDelay } from '../../collect/delivery/archiver.ts';
import type { Settings } from '../../config/schema.ts';
import { COVERAGE } from '../../ecs/coverage.ts';
import { streamName } from '../../ecs/streams.ts';
import { type ChainKind, LANES, type Lane } from '../../seal/items.ts';
import { keptFiles } from '../../seal/kept.ts';
import { SEAL, type Seal, sealId, streamOfChain } from '../../seal/seal.ts';
import { NOWHERE, type Spot } from '../../seal/spot.ts';
import { formatAddress } from '../../values/address/address.ts';
import { counted } from '../../values/counted.ts';
import { iso } from '../../values/time/parse.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { VERSION } from '../../version.ts';
import { flawedCoverage } from '../facts/sealed.ts';
import { IS_COVERAGE } from '../facts/summary.ts';
import { clusterReader } from '../reader/cluster/reader.ts';
import { all, among, during } from '../reader/filter.ts';
import { ALWAYS, instant, overlap, type Period, rounded } from '../reader/period.ts';
import { removedSeals } from '../reader/seals/chains.ts';
import { hoursOf, type Missing, sealedHours, storedHours } from '../reader/seals/missing.ts';
import { IS_SEAL, type Seals } from '../reader/seals/seals.ts';
import { checkCopies } from './holds.ts';
import { checkShortLived, type Findings, HourCheck } from './hour.ts';
import { added, newReport, type Report, Tally } from './report.ts';

const LANE_NAMES = Object.keys(LANES) as Lane[];
/** A seal is signed this much later than its documents were stored, and may go to the next index. */
const SIGNING_MS = 15_000;
/** Links between seals that lie further apart than so many others are checked by their numbers alone. */
const REMEMBERED = 200_000;
const NOUNS = { translation: 'record', pack: 'pack', notice: 'notice', lease: 'lease record', row: 'imported row' };

/** Compares a period of the log with its seals, an hour at a time. */
export class Verification {
  readonly #cluster: Cluster;
  readonly #settings: Settings;
  readonly #period: Period;
  readonly #lanes: readonly Lane[];
  /** By id, a seal's digest as it is, or as its successor names it. */
  readonly #digests = new Map<string, string>();
  /** By run, how far its coverage reaches so far. */
  readonly #runs = new Map<string, number>();
  #retention = { log: FOREVER, account: FOREVER };

  constructor(cluster: Cluster, settings: Settings, period: Period, lanes: readonly Lane[] = LANE_NAMES) {
    [this.#cluster, this.#settings, this.#period, this.#lanes] = [cluster, settings, period, lanes];
  }

  /** Gives the report after each hour, with the share that is done. It goes on from one that is unfinished. */
  async *run(earlier?: Report): AsyncGenerator<[Report, number]> {
    await this.#readRetention();
    const { namespace } = this.#settings;
    const { keys, since } = this.#cluster.trust;
    const retention = this.#retention.log;
    let report =
      earlier ??
      newReport({
        tool: `cgnat-ingest ${VERSION}`,
        ...{ url: this.#cluster.url, namespace, from: iso(this.#period.from), to: iso(this.#period.to) },
        trusted_keys: keys,
        sealed_since: since !== undefined && Number.isFinite(since) ? iso(since) : null,
        retention_ms: retention === FOREVER ? null : retention,
      });
    const hours = await this.#hours();
    for (const [at, [from, lanes]] of hours.entries()) {
      if (report.checked_through && from <= Date.parse(report.checked_through)) continue;
      const hour = { from, to: from + HOUR_MS - 1 };
      report = { ...added(report, await this.#settled(hour, lanes)), checked_through: iso(hour.to) };
      yield [report, (at + 1) / (hours.length + 1)];
    }
    report = added(report, await this.#checkChains(report));
    yield [
      { ...report, ...(await this.#checkMaximum()), finished: iso(Date.now()), as_sealed: report.problems === 0 },
      1,
    ];
  }

  /** One does not see what is written after its first searches. */
  #seals(): Seals {
    return clusterReader(this.#cluster, this.#settings.namespace).seals as Seals;
  }

  /** The setting, for a role that may not read the policies, or a cluster whose indices something else deletes. */
  async #readRetention(): Promise<void> {
    const { namespace, retention } = this.#settings;
    const lifecycle = await detectLifecycle(this.#cluster, namespace).catch(noneOn(403));
    const [log, account] = await Promise.all(
      (['translation', 'account'] as const).map((kind) =>
        lifecycle?.read(streamName(kind, namespace)).catch(noneOn(403)),
      ),
    );
    this.#retention = {
      log: retention ?? log?.retention ?? FOREVER,
      account: account?.retention ?? retention ?? FOREVER,
    };
  }

  async #checkMaximum(): Promise<Pick<Report, 'maximum'>> {
    const { namespace, retention_max } = this.#settings;
    const ms = retention_max ?? (await readMaximum(this.#cluster, namespace).catch(noneOn(403))) ?? FOREVER;
    return ms === FOREVER ? {} : { maximum: { ms, overdue: await overdueRecords(this.#cluster, namespace, ms) } };
  }

  #hasExpired(kind: ChainKind, signedAt: number): boolean {
    return signedAt - SIGNING_MS + this.#retention[kind === 'log' ? 'log' : 'account'] <= Date.now();
  }

  /** Those that have anything, and their lanes. A file's rows may be about any time, so all are checked. */
  async #hours(): Promise<[number, Set<Lane | 'session' | 'coverage'>][]> {
    const [seals, period] = [this.#seals(), rounded(this.#period, HOUR_MS)];
    const hours = new Map<number, Set<Lane | 'session' | 'coverage'>>();
    const note = (what: Lane | 'session' | 'coverage', starts: Iterable<number>): void => {
      for (const from of starts) hours.set(from, (hours.get(from) ?? new Set()).add(what));
    };
    for (const lane of this.#lanes) {
      const own = lane === 'row' ? ALWAYS : period;
      const sealed = await sealedHours(seals, lane, own);
      note(lane, [...sealed.map(({ from }) => from), ...(await storedHours(seals, lane, own)).keys()]);
    }
    note('session', (await hoursOf(seals, 'session', during(period))).keys());
    if (this.#lanes.includes('notice'))
      note('coverage', (await hoursOf(seals, 'collector', all(IS_COVERAGE, during(period)))).keys());
    return [...hours].sort(([a], [b]) => a - b);
  }

  /** A collector seals some seconds after it stores. So near the present, only what is still wrong after that counts. */
  async #settled(hour: Period, lanes: ReadonlySet<string>): Promise<Tally> {
    const first = await this.#checkHour(hour, lanes);
    const live = hour.to + HOUR_MS > Date.now() && first.findings.some(({ lane }) => lane !== 'row');
    if (!live) return first;
    await sleep(await sealingDelay(this.#cluster, this.#settings));
    const [second, known] = [await this.#checkHour(hour, lanes), new Set(first.findings.map(({ id }) => id))];
    // Of a list that was cut short, nothing can be crossed off.
    if (first.problems > first.findings.length) return second;
    second.findings = second.findings.filter(({ id }) => known.has(id));
    second.problems = second.findings.length;
    return second;
  }

  async #checkHour(hour: Period, lanes: ReadonlySet<string>): Promise<Tally> {
    const [seals, tally] = [this.#seals(), new Tally()];
    const findings = this.#findingsIn(tally);
    for (const lane of this.#lanes) if (lanes.has(lane)) await new HourCheck(seals, lane, hour, findings).run();
    if (lanes.has('session')) await checkShortLived(seals, hour, findings);
    if (lanes.has('coverage')) await this.#checkCoverage(seals, hour, tally);
    for (const each of seals.reader.unread()) {
      if (each.why !== 'closed') continue;
      tally.find({
        kind: 'not-read',
        id: each.index,
        ...this.#period,
        message: 'it is closed; open it, and verify again',
      });
    }
    return tally;
  }

  #findingsIn(tally: Tally, asked = this.#period): Findings {
    const bears = (lane: Lane, period: Period): boolean => lane === 'row' || overlap(period, asked);
    return {
      seal: (seal) => {
        tally.checked.seals++;
        tally.signedBy(seal.key, seal.signedAt, this.#cluster.trust.keys.includes(seal.key));
        this.#link(seal, seal.id, seal.digest, tally);
        if (seal.previous) this.#link(seal, sealId({ ...seal, number: seal.number - 1 }), seal.previous, tally);
      },
      sound: (lane, documents, packed) => {
        tally.checked[COUNTED[lane]] += documents;
        tally.checked.packed_records += packed;
      },
      unsealed: (lane, records, old) => {
        for (const { id, time, publicIp, port } of records.filter(({ time }) => bears(lane, instant(time)))) {
          if (old) tally.before_seals++;
          else {
            const message = `this ${lane === 'pack' ? 'record of a pack' : NOUNS[lane]} is in no seal: it was changed or planted, or its writer was stopped before it sealed it`;
            const where = publicIp && [port === undefined ? publicIp : `${publicIp} port ${port}`];
            tally.find({ kind: 'not-sealed', lane, id, ...instant(time), message, ...(where && { where }) });
          }
        }
      },
      missing: (lane, missing) => {
        if (bears(lane, missing)) this.#tellMissing(lane, missing, tally);
      },
      mismatched: ({ id, lane, from, to }) =>
        tally.find({
          kind: 'changed',
          lane,
          id,
          from,
          to,
          message: 'a document was replaced by one with the same short digest',
        }),
    };
  }

  #tellMissing(
    lane: Lane,
    { id = '', from, to, why, count = 0, signedAt = 0, spots = [], held }: Missing,
    tally: Tally,
  ): void {
    const message = `this seal lists ${counted(count, NOUNS[lane])} that cannot be found unchanged`;
    const where =
      LANES[lane].chain === 'log'
        ? spots
            .filter(({ place }) => place > NOWHERE)
            .slice(0, 10)
            .map(spotText)
        : [];
    if (why !== 'missing') tally.find({ kind: why, lane, id, from, to, message: `this seal ${FLAWS[why]}` });
    else if (!held && this.#hasExpired(LANES[lane].chain, signedAt)) tally.expire(count, { from, to });
    else tally.find({ kind: 'missing', lane, id, from, to, count, message, where });
  }

  #link({ lane, from, to }: Seal, id: string, digest: string, tally: Tally): void {
    if ((this.#digests.get(id) ?? digest) !== digest)
      tally.find({ kind: 'chain-broken', lane, id, from, to, message: 'this seal is not the one that the next names' });
    else if (this.#digests.set(id, digest).size > REMEMBERED)
      this.#digests.delete(this.#digests.keys().next().value as string);
  }

  async #checkCoverage(seals: Seals, hour: Period, tally: Tally): Promise<void> {
    for await (const page of seals.reader.pages('collector', all(IS_COVERAGE, during(hour)))) {
      const flawed = await flawedCoverage(seals, page);
      for (const { record, cause } of flawed) {
        const [kind, { id, time: from, end: to = from }] = [
          cause === 'key-untrusted' ? 'untrusted' : 'forged',
          record,
        ] as const;
        tally.find({ kind, id, from, to, message: `this coverage ${FLAWS[kind]}` });
      }
      tally.checked.coverage +=
        page.filter(({ chain }) => chain).length - flawed.filter(({ record }) => record.chain).length;
      for (const { id, run = '', time, end = time, chain } of page) {
        const reached = this.#runs.get(run) ?? time;
        if (chain && time > reached + 1)
          tally.find({
            kind: 'missing',
            id,
            from: reached,
            to: time,
            message: 'the coverage before this one cannot be found',
          });
        this.#runs.set(run, Math.max(reached, end));
      }
    }
  }

  async #checkChains({ checked, before_seals }: Report): Promise<Tally> {
    const [seals, tally] = [this.#seals(), new Tally()];
    for (const kind of new Set(this.#lanes.map((lane) => LANES[lane].chain))) {
      const period = kind === 'row' ? ALWAYS : this.#period;
      for (const { chain, numbers, signedAt, ...times } of await removedSeals(seals, kind, period)) {
        if (!overlap(times, period) || this.#hasExpired(kind, signedAt)) continue;
        const [id, count] = [sealId({ chain, number: numbers.from }), numbers.to - numbers.from + 1];
        tally.find({
          kind: 'seal-removed',
          id,
          ...times,
          count,
          message: `${counted(count, 'seal')} from this one on cannot be found`,
        });
      }
    }
    if (!this.#lanes.includes('notice')) return tally;
    const unprovable = before_seals > 0 && checked.seals === 0 && this.#cluster.trust.since === undefined;
    if (unprovable && !(await seals.reader.has('collector', among('action', [COVERAGE, SEAL])))) {
      const message =
        'there are records, and no seal or coverage at all; if they are from before sealing, say so with sealed_since';
      tally.find({
        kind: 'seal-removed',
        id: streamName('collector', this.#settings.namespace),
        ...this.#period,
        message,
      });
    }
    await this.#checkKept(seals, tally);
    await this.#checkHolds(seals, tally);
    return tally;
  }

  async #checkHolds({ context }: Seals, tally: Tally): Promise<void> {
    for await (const { hold, standing, copies } of context.searches.holds.around(this.#period)) {
      const message = 'its order is not as it was signed, or it has fewer copies or seals than that says';
      if (standing === 'flawed') tally.find({ kind: 'forged', id: hold.id, hold: hold.id, ...hold.period, message });
      const first = tally.findings.length;
      const sound = await checkCopies(copies, context, !hold.sealed, this.#findingsIn(tally, ALWAYS));
      tally.checked.held += sound;
      tally.findings = tally.findings.map((each, at) => (at < first ? each : { ...each, hold: hold.id }));
    }
  }

  /** Only a digest from outside shows that the end of a chain has not gone, with all that it listed. */
  async #checkKept({ reader, context }: Seals, tally: Tally): Promise<void> {
    const { seal_digests: folder, namespace } = this.#settings;
    for (const { name: id, kept, stamped } of folder === undefined ? [] : await keptFiles(folder, namespace)) {
      const differs = (period: Period, message: string): void =>
        tally.find({ kind: 'digest-differs', id, ...period, message });
      if (!kept) {
        differs(this.#period, 'this kept digest cannot be read');
        continue;
      }
      const [kind, period] = [
        kept.chain.split('-')[0] as ChainKind,
        { from: Date.parse(kept.from), to: Date.parse(kept.to) },
      ];
      if (kind !== 'row' && !overlap(period, this.#period)) continue;
      const filter = all(IS_SEAL, among('id', [sealId(kept)]), during(period));
      const found = await reader.find({ streams: [streamOfChain(kind)], filter }, 10);
      const same = found
        .map((record) => context.open(record).seal)
        .some((seal) => typeof seal !== 'string' && seal.digest === kept.digest);
      if (stamped === 'other') differs(period, 'its time stamp is of another file');
      else if (same) tally.kept.push({ file: id, stamped: stamped === undefined ? null : iso(stamped) });
      else if (!this.#hasExpired(kind, Date.parse(kept.signed)))
        differs(period, 'the cluster does not have the seal of this kept digest');
    }
  }
}

function spotText({ place, low, high }: Spot): string {
  return `${formatAddress(place | 0)} ${low === high ? `port ${low}` : `ports ${low}-${high}`}`;
}

const COUNTED = { translation: 'records', pack: 'packs', notice: 'notices', lease: 'leases', row: 'leases' } as const;
const FLAWS = { forged: 'is not as it was signed', untrusted: 'is signed by a key that is not among trusted_keys' };
