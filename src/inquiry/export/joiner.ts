import { DiskSort } from '../../values/disk-sort.ts';
import { groupBy } from '../../values/group-by.ts';
import {
  endOf,
  insideOf,
  joinByStart,
  kindOf,
  mainRecord,
  outsideOf,
  type Pair,
  pairUp,
  START_SLACK_MS,
  startOf,
} from '../holdings/pairing.ts';
import type { Period } from '../reader/period.ts';
import { type Identified, type LogRecord, recordOf } from '../reader/record.ts';
import { lastSeen, recordsOfSession, type Session } from './session.ts';

/** The records of one inside port that are paired at once. Half as many may wait for their deletes. */
const CHUNK = 4000;

type Stored = [
  opening: Identified | null,
  closing: Identified | null,
  interims: Identified[],
  renewedAt: number | null,
];

const sortable = (time: number): string => String(Math.max(0, time)).padStart(16, '0');
const payloadOf = <Value>(line: string): Value => JSON.parse(line.slice(line.lastIndexOf('\t') + 1));
const revived = (document: Identified): LogRecord => recordOf(document._id, document);

/** Pairs any number of records as a lookup would: sorted by inside port, paired, and sorted again by start. */
export class Joiner {
  count = 0;
  readonly #records = new DiskSort();
  readonly #sessions = new DiskSort();

  add(record: LogRecord): void {
    this.#records.add(
      `${JSON.stringify(insideOf(record))}\t${sortable(record.time)}\t${JSON.stringify(record.document)}`,
    );
  }

  /** By start, all but those that are known to lie outside the period. */
  *sessions(period: Period): Generator<Session> {
    for (const session of paired(this.#records.sorted())) {
      const { opening, closing, interims = [], renewedAt } = session;
      const [start, end] = [startOf(session), endOf(session)];
      // An early delete may yet close a create that names another inside port, or none.
      const spent = (end ?? (renewedAt ?? Infinity) - 1) < period.from && (opening || start === undefined);
      if (spent || (start ?? -Infinity) > period.to) continue;
      const stored = [opening?.document, closing?.document, interims.map(({ document }) => document), renewedAt];
      this.#sessions.add(`${sortable(start ?? (end as number))}\t${JSON.stringify(stored)}`);
      this.count++;
    }
    this.#records.close();
    for (const lines of runsOf(this.#sessions.sorted())) {
      const together = lines.map((line): Session => {
        const [opening, closing, interims, renewedAt] = payloadOf<Stored>(line);
        return {
          opening: opening ? revived(opening) : undefined,
          closing: closing ? revived(closing) : undefined,
          interims: interims.map(revived),
          renewedAt: renewedAt ?? undefined,
        };
      });
      yield* joinByStart(together).filter((session) => (endOf(session) ?? Infinity) >= period.from);
    }
  }

  close(): void {
    this.#records.close();
    this.#sessions.close();
  }
}

const keyOf = (line: string): string => line.slice(0, line.indexOf('\t'));

/** Lines with one key, a chunk at most. */
function* runsOf(lines: Iterable<string>): Generator<[string, ...string[]]> {
  let run: [string, ...string[]] | undefined;
  for (const line of lines) {
    if (run && run.length < CHUNK && keyOf(run[0]) === keyOf(line)) run.push(line);
    else {
      if (run) yield run;
      run = [line];
    }
  }
  if (run) yield run;
}

function* paired(lines: Iterable<string>): Generator<Session> {
  let [key, waiting]: [string, Session[]] = ['', []];
  for (const run of runsOf(lines)) {
    if (keyOf(run[0]) !== key) yield* waiting.splice(0);
    key = keyOf(run[0]);
    const records = run.map((line) => revived(payloadOf(line)));
    const sessions = withInterims(pairUp([...waiting.flatMap(recordsOfSession), ...records]));
    // The port may go on in the next chunk, with a delete, or the other device's copy of one.
    const recent = (records.at(-1) as LogRecord).time - START_SLACK_MS;
    const unsettled = sessions.filter(({ closing, renewedAt }) => (closing ? closing.time >= recent : !renewedAt));
    waiting = unsettled.sort((a, b) => lastSeen(a) - lastSeen(b)).slice(-CHUNK / 2);
    const kept = new Set(waiting);
    yield* sessions.filter((session) => !kept.has(session));
  }
  yield* waiting;
}

/** A block's interim records, and a session's updates, make one row. A session that is created again makes another. */
function withInterims(pairs: Pair[]): Session[] {
  if (pairs.length === 1) return pairs;
  return [...groupBy(pairs, outsideOf).values()].flatMap((own) => {
    const sessions: Session[] = [];
    for (const pair of own.sort((a, b) => (startOf(a) ?? 0) - (startOf(b) ?? 0) || lastSeen(a) - lastSeen(b))) {
      const last = sessions.at(-1);
      const { opening, closing, renewedAt } = pair;
      const renews = kindOf(mainRecord(pair)) !== 'session' && last?.renewedAt === startOf(pair);
      const updates = !last?.closing && opening?.start !== undefined && last && opening.start === startOf(last);
      if (last?.opening && opening && closing?.start === undefined && (renews || updates)) {
        last.interims ??= [];
        last.interims.push(opening);
        Object.assign(last, { closing, renewedAt });
      } else sessions.push(pair);
    }
    return sessions.map((each) => (each.renewedAt === undefined ? each : { ...each, closing: undefined }));
  });
}
