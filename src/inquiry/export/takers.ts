import { groupBy } from '../../values/group-by.ts';
import { logsCounterpart } from '../facts/profile.ts';
import { excludes, takes } from '../holdings/handovers.ts';
import { mainRecord, OPENING, subscriberOf } from '../holdings/pairing.ts';
import { isWholeAddress, portSetOf } from '../holdings/port-match.ts';
import { all, among, any, between, type Filter, is, isExactly, none } from '../reader/filter.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import type { Session } from './session.ts';

// Where a record is missing, someone else on the port is all that bounds a session.

const PAGE = 1000;
const placeOf = ({ publicIp, port, portStart }: LogRecord): string => `${publicIp} ${portStart ?? port}`;

function onPortsOf(records: readonly LogRecord[]): Filter {
  const byAddress = Array.from(
    groupBy(records, ({ publicIp }) => publicIp),
    ([ip, own]) =>
      all(
        isExactly('publicIp', ip),
        any(
          among('port', [...new Set(own.flatMap(({ port }) => port ?? []))]),
          among('portStart', [...new Set(own.flatMap(({ portStart }) => portStart ?? []))]),
        ),
      ),
  );
  return any(...byAddress);
}

function displaces(other: LogRecord, own: LogRecord, mayShare: boolean): boolean {
  const question = { ip: own.publicIp ?? '', time: { at: 0, precision: 'second' }, asked: '', toleranceMs: 0 } as const;
  if (subscriberOf(other) === subscriberOf(own) || isWholeAddress(other)) return false;
  return (portSetOf(other) === portSetOf(own) || takes(other, own, question)) && (!mayShare || excludes(other, own));
}

/** Sets each one's `taker`, if there was one by `until`. Where deletes are logged, a port may be shared. */
export async function findTakers(reader: Reader, sessions: readonly Session[], until: number): Promise<void> {
  const ported = sessions.filter(({ opening }) => opening?.publicIp && (opening.portStart ?? opening.port));
  const sharing = await Promise.all(ported.map((session) => logsCounterpart(reader, mainRecord(session))));
  const waiting = new Map(ported.map((session, at) => [session, sharing[at] as boolean]));
  const byPlace = groupBy(ported, (session) => placeOf(mainRecord(session)));
  const since = Math.min(...ported.map((session) => mainRecord(session).time));
  if (since >= until) return;
  const filter = all(OPENING, between('time', since + 1, until));
  const scan = new Scan(reader, { streams: ['translation'], filter }, 'asc', PAGE);
  while (!scan.done && waiting.size > 0) {
    for (const other of await scan.next(onPortsOf([...waiting.keys()].map(mainRecord)))) {
      for (const session of byPlace.get(placeOf(other)) ?? []) {
        const [own, mayShare] = [mainRecord(session), waiting.get(session)];
        if (mayShare === undefined || other.time <= own.time || !displaces(other, own, mayShare)) continue;
        session.taker = other;
        waiting.delete(session);
      }
    }
  }
}

/** Whether someone else had the port of a delete with no start, between that time and the delete. */
export async function wasOthersSince(reader: Reader, closing: LogRecord, time: number): Promise<boolean> {
  const others = none(all(is('subscriberIp', closing.subscriberIp), isExactly('vrf', closing.vrf)));
  const filter = all(onPortsOf([closing]), others, between('time', time + 1, closing.time - 1));
  const [found, mayShare] = await Promise.all([
    reader.find({ streams: ['translation'], filter }, 20, 'desc'),
    logsCounterpart(reader, closing),
  ]);
  return found.some((other) => displaces(other, closing, mayShare));
}
