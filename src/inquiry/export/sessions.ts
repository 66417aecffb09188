import { inBatches } from '../../values/batches.ts';
import type { Completeness } from '../facts/holes.ts';
import { logsCounterpart } from '../facts/profile.ts';
import type { Scope } from '../history/scope.ts';
import { type Kind, kindOf, mainRecord, startOf } from '../holdings/pairing.ts';
import { all, is, matches } from '../reader/filter.ts';
import { instant, type Period } from '../reader/period.ts';
import { Joiner } from './joiner.ts';
import { sessionLosses } from './losses.ts';
import { type Reading, SessionRecords } from './records.ts';
import { lastSeen, recordsOfSession, type Session, timesOfUse } from './session.ts';
import { findTakers, wasOthersSince } from './takers.ts';

/** The engines allow 1,024 clauses in a query, and each public address in a batch takes three. */
const BATCH = 300;

/** The target's sessions that overlap the period, or may. */
export class Sessions {
  /** How far around the period all records were read. */
  span: Period = { from: -Infinity, to: Infinity };
  /** Some were left out as too far from the period, on a NAT that logs only one of their two ends. */
  leftOut = false;
  /** The share of them that has been given. */
  done = 0;
  readonly #kinds = new Set<Kind>();
  readonly #scope: Scope;
  readonly #reading: Reading;

  constructor(scope: Scope, reading: Reading) {
    [this.#scope, this.#reading] = [scope, reading];
  }

  /** Ask once all have been given. */
  losses(): Promise<Completeness> {
    return sessionLosses(this.#scope, { openForMs: this.#reading.openForMs, read: this.span, kinds: this.#kinds });
  }

  /** In order of their start. */
  async *batches(): AsyncGenerator<Session[]> {
    const { period, target } = this.#scope;
    const ofTarget = all(is('publicIp', target.public), is('vrf', target.vrf));
    const joiner = new Joiner();
    try {
      const records = new SessionRecords(this.#scope, this.#reading, (record) => {
        this.#kinds.add(kindOf(record));
        joiner.add(record);
      });
      await records.run();
      this.span = records.span;
      let count = 0;
      for (const batch of inBatches(joiner.sessions(period), BATCH)) {
        const own = batch.filter((each) => matches(ofTarget, mainRecord(each)));
        const likely = await this.#splitByTakers(await kept(own, (session) => this.#isNear(session)));
        const lasting = likely.filter(
          (each) => lastSeen(each) >= period.from || !((each.taker?.time ?? Infinity) <= period.from),
        );
        count += batch.length;
        this.done = count / joiner.count;
        yield await kept(lasting, (session) => this.#isOwn(session));
      }
    } finally {
      joiner.close();
    }
  }

  async #isNear(session: Session): Promise<boolean> {
    const [{ reader, period }, { openForMs }] = [this.#scope, this.#reading];
    const [record, time] = [mainRecord(session), lastSeen(session)];
    const noStart = startOf(session) === undefined;
    const distance = noStart ? time - period.to : session.closing ? 0 : period.from - time;
    if (distance <= 0) return true;
    if (distance > openForMs && kindOf(record) === 'session') {
      const logged = record.publicIp && (await logsCounterpart(reader, record));
      this.leftOut ||= !logged;
      if (!logged) return false;
    }
    return !(noStart && (await wasOthersSince(reader, record, period.to)));
  }

  /** With someone else between a record and its repeat, it was no repeat, and its own delete is missing. */
  async #splitByTakers(sessions: readonly Session[]): Promise<Session[]> {
    const [{ reader }, { from, to }] = [this.#scope, this.#scope.period];
    const open = sessions.filter((each) => !each.closing && !each.interims?.length && lastSeen(each) < from);
    const repeated = sessions.filter(({ interims }) => interims?.length);
    await findTakers(reader, open, from);
    await findTakers(reader, repeated, Math.max(from, ...repeated.map(lastSeen)));
    const rests = repeated.flatMap((session): Session[] => {
      const { interims = [], taker, closing, renewedAt } = session;
      const at = taker ? interims.findIndex(({ time }) => time > taker.time) : -1;
      if (at < 0) return [];
      const [opening, ...later] = interims.splice(at);
      Object.assign(session, { closing: undefined, renewedAt: undefined });
      return [{ opening, interims: later, closing, renewedAt }];
    });
    const begun = rests.filter((each) => (startOf(each) as number) <= to);
    return begun.length === 0 ? [...sessions] : [...sessions, ...(await this.#splitByTakers(begun))];
  }

  /** A session is of whoever opened it. A block or a binding serves whoever has the inside address. */
  async #isOwn(session: Session): Promise<boolean> {
    const { account, period } = this.#scope;
    if (!account) return true;
    const [records, { from, to }] = [recordsOfSession(session), timesOfUse(session, period)];
    const leased = account.leases.map((lease) => Date.parse(lease.proven_from ?? lease.from ?? ''));
    for (const time of [from, ...leased.filter((each) => each > from && each <= to)]) {
      const claim = await account.claimTo(records, instant(time));
      if (claim === 'own' || (claim && this.#reading.withContested)) return true;
    }
    return false;
  }
}

async function kept(sessions: readonly Session[], test: (session: Session) => Promise<boolean>): Promise<Session[]> {
  const passed = await Promise.all(sessions.map(test));
  return sessions.filter((_, at) => passed[at]);
}
