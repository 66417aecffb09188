import { inBatches } from '../../values/batches.ts';
import { kindOf } from '../lookup/pair.ts';
import type { CachedStore } from '../search/cached-store.ts';
import type { Period } from '../search/store.ts';
import { Joiner } from './joiner.ts';
import { type Reading, SessionReader } from './reader.ts';
import { endOf, lastSeen, mainRecord, type Session, startOf } from './session.ts';
import { findTakers, isLogged, wasOthersSince } from './takers.ts';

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
  readonly #store: CachedStore;
  readonly #reading: Reading;

  constructor(store: CachedStore, reading: Reading) {
    [this.#store, this.#reading] = [store, reading];
  }

  /** In order of their start. */
  async *batches(): AsyncGenerator<Session[]> {
    const { period, target } = this.#reading;
    const joiner = new Joiner();
    try {
      const reader = new SessionReader(this.#store, this.#reading, (record) => joiner.add(record));
      await reader.run();
      this.span = reader.span;
      let count = 0;
      for (const batch of inBatches(joiner.sessions(period), BATCH)) {
        const own = batch.filter((each) => target.public === undefined || mainRecord(each).publicIp === target.public);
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
    const { period, openForMs } = this.#reading;
    const [record, time] = [mainRecord(session), lastSeen(session)];
    const noStart = startOf(session) === undefined;
    const distance = noStart ? time - period.to : session.closing ? 0 : period.from - time;
    if (distance <= 0) return true;
    if (distance > openForMs && kindOf(record) === 'session') {
      const logged = record.publicIp && (await isLogged(this.#store, noStart ? 'creates' : 'deletes', record));
      this.leftOut ||= !logged;
      if (!logged) return false;
    }
    return !(noStart && (await wasOthersSince(this.#store, record, period.to)));
  }

  /** With someone else between a record and its repeat, it was no repeat, and its own delete is missing. */
  async #splitByTakers(sessions: readonly Session[]): Promise<Session[]> {
    const { from, to } = this.#reading.period;
    const open = sessions.filter((each) => !each.closing && !each.interims?.length && lastSeen(each) < from);
    const repeated = sessions.filter(({ interims }) => interims?.length);
    await findTakers(this.#store, open, from);
    await findTakers(this.#store, repeated, Math.max(from, ...repeated.map(lastSeen)));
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
    const { subject, period } = this.#reading;
    if (!subject.account) return true;
    const record = mainRecord(session);
    const start = startOf(session) ?? record.time;
    if (kindOf(record) === 'session') return (await subject.account.own([{ ...record, start }])).length > 0;
    const from = Math.max(startOf(session) ?? -Infinity, period.from);
    const to = Math.min(endOf(session) ?? Infinity, period.to);
    const leased = subject.account.leases.map((lease) => Date.parse(lease.proven_from ?? lease.from ?? ''));
    for (const time of [from, ...leased.filter((each) => each > from && each <= to)]) {
      if ((await subject.account.own([{ ...record, start: time }])).length > 0) return true;
    }
    return false;
  }
}

async function kept(sessions: readonly Session[], test: (session: Session) => Promise<boolean>): Promise<Session[]> {
  const passed = await Promise.all(sessions.map(test));
  return sessions.filter((_, at) => passed[at]);
}
