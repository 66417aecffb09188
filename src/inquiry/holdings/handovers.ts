import { groupBy } from '../../values/group-by.ts';
import { firstFrom } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import { kindOf } from './pairing.ts';
import { differ, farEndOf, isWholeAddress, matchOnPort, portOf, portSetOf, protocolOf } from './port-match.ts';
import type { Question } from './question.ts';

/** A time at which a subscriber is known to have had a record's ports. */
export interface Sighting {
  readonly record: LogRecord;
  readonly subscriber: string;
  readonly time: number;
}

interface PortSet {
  readonly record: LogRecord;
  readonly sightings: readonly Sighting[];
  /** For each sighting, the time of the next one of another subscriber. */
  readonly changes: readonly number[];
}

/** Tells when ports next went to someone else. With negated times, it tells when someone else last had them. */
class Handovers {
  readonly #question: Question;
  /** By single port; blocks and whole addresses are under undefined. */
  readonly #portSets: Map<number | undefined, PortSet[]>;

  constructor(sightings: readonly Sighting[], question: Question) {
    const sorted = sightings.toSorted((a, b) => a.time - b.time);
    const portSets = [...groupBy(sorted, ({ record }) => portSetOf(record)).values()].map(toPortSet);
    this.#portSets = groupBy(portSets, ({ record }) => portOf(record));
    this.#question = question;
  }

  /** Infinity if they never did. */
  nextAfter({ record, subscriber, time }: Sighting): number {
    let next = Infinity;
    for (const port of new Set([this.#question.port ?? portOf(record), undefined])) {
      for (const { sightings, changes, record: other } of this.#portSets.get(port) ?? []) {
        if (!takes(other, record, this.#question)) continue;
        const index = firstFrom(sightings, time + 1);
        const first = sightings[index];
        if (first) next = Math.min(next, first.subscriber === subscriber ? (changes[index] as number) : first.time);
      }
    }
    return next;
  }
}

function toPortSet(sightings: [Sighting, ...Sighting[]]): PortSet {
  const changes = sightings.map(() => Infinity);
  for (let index = sightings.length - 2; index >= 0; index--) {
    const next = sightings[index + 1] as Sighting;
    changes[index] = next.subscriber === sightings[index]?.subscriber ? (changes[index + 1] as number) : next.time;
  }
  return { record: sightings[0].record, sightings, changes };
}

/** When a sighting's ports next went to anyone else, and when to someone with whom no NAT could have shared them. */
export function handoversOf(sightings: readonly Sighting[], question: Question): (own: Sighting) => [number, number] {
  const among = (some: readonly Sighting[]): Handovers => new Handovers(some, question);
  const [anyone, exclusive] = [among(sightings), among(sightings.filter(({ record }) => isExclusive(record)))];
  const [byFarEnd, rivals] = [groupBy(sightings, ({ record }) => farEndOf(record)), new Map<string, Handovers>()];
  return (own) => {
    const [next, remote] = [anyone.nextAfter(own), farEndOf(own.record)];
    if (isExclusive(own.record)) return [next, next];
    if (remote === undefined) return [next, exclusive.nextAfter(own)];
    const same = rivals.get(remote) ?? among(byFarEnd.get(remote) ?? []);
    rivals.set(remote, same);
    return [next, Math.min(exclusive.nextAfter(own), same.nextAfter(own))];
  };
}

/** A block's or a binding's ports are one subscriber's alone. A session's port can serve others, to other far ends. */
export function isExclusive(record: LogRecord): boolean {
  return kindOf(record) !== 'session' && !isWholeAddress(record);
}

/** Whether the two cannot have been two subscribers' at once, if they have a port in common. */
export function excludes(a: LogRecord, b: LogRecord): boolean {
  return isExclusive(a) || isExclusive(b) || (farEndOf(a) !== undefined && a.remote === b.remote);
}

/** Whether whoever holds `taker`'s ports has all of `own`'s that the question is about. */
export function takes(taker: LogRecord, own: LogRecord, question: Question): boolean {
  if (differ(taker.publicVrf, own.publicVrf)) return false;
  const protocol = protocolOf(taker);
  if (protocol !== undefined && protocol !== (protocolOf(own) ?? protocolOf(question))) return false;
  if (own.portStart !== undefined && own.portEnd === undefined && taker.portStart === own.portStart) return true;

  const covers = (port: number | undefined): boolean => port !== undefined && matchOnPort(taker, port) === 'sure';
  const port = question.port ?? portOf(own);
  if (port !== undefined || isWholeAddress(taker)) return port === undefined || covers(port);
  const step = own.portStep ?? 1;
  if (own.portStart === undefined || own.portEnd === undefined || step % (taker.portStep ?? 1) !== 0) return false;
  return covers(own.portStart) && covers(own.portEnd - ((own.portEnd - own.portStart) % step));
}
