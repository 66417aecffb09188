import type { NatEvent } from '../../decode/nat/event.ts';
import { DEFAULT_LIMITS } from '../../decode/wire/discards.ts';
import type { Arrival, DataSet } from '../../decode/wire/handler.ts';
import type { Message } from '../../decode/wire/message.ts';
import { follows } from '../../decode/wire/sequence.ts';
import type { Stream } from '../../decode/wire/streams.ts';
import type { Address } from '../../values/address/address.ts';

// A key is kept whole, so that two ports are never taken for one.
const [IP, VRF, PORT, USED, KEY_WORDS] = [0, 1, 2, 3, 4];
// Its slot has the latest session of each of two subscribers. Two whose digests are equal by chance pass for one.
const [SUBSCRIBER, REALM, FAR_END, START, END, AHEAD, UNIT, OPEN, SESSION_WORDS] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const SLOT_WORDS = 2 * SESSION_WORDS;
/** A set's keys fill a cache line. With one place for each port, 50,000 others would push it out one time in five. */
const WAYS = 4;
/** 16 MB in all. */
const SETS = 50_000;

/** Times are in tenths of a second and wrap at 32 bits, so only their differences count. */
const TICK_MS = 100;
const SECOND = 1000 / TICK_MS;
const LONGEST_MS = 2 ** 29 * TICK_MS;
/** A start and an end in whole seconds can each be one out. */
const SLACK = 2 * SECOND;
const SLACK_BETWEEN_UNITS = 10 * SECOND;

/** Each session costs a cache miss or two. So where no answer rests on it, only the first so many are all watched. */
const ALL_WATCHED = 200_000;
/** After those, one port in so many. It is odd, as a NAT may give each of its cores the ports of one remainder. */
const SAMPLED_PORTS = 61;

interface Source {
  readonly unit: number;
  /** It changes whenever a record of the stream may have been lost. */
  run: number;
  message: Message | undefined;
}

/**
 * Watches for proof that a public port was two subscribers' at once. Every session passes here, so it allocates nothing,
 * and forgets old ports to make room.
 */
export class SharingWatch {
  readonly #keys = new Int32Array(SETS * WAYS * KEY_WORDS);
  readonly #table = new Int32Array(SETS * WAYS * SLOT_WORDS);
  readonly #sources = new WeakMap<Stream, Source>();
  /** The latest start of a session, for each unit that has had any. */
  readonly #units = new Map<number, { began: number }>();
  #runs = 0;
  #uses = 0;
  #sessions = 0;
  // Of the set in hand.
  #unit = 0;
  #run = 0;
  #ahead = 0;
  #sampling = false;

  /** Call it before a set's events. `relied`: its exporter is set to `shares_ports: false`. */
  open({ stream, message, header }: DataSet, relied: boolean): void {
    this.#sampling = !relied && this.#sessions > ALL_WATCHED;
    const source = stream && this.#sourceOf(stream);
    if (source && source.message !== message && !follows(stream.sequence, header)) source.run = ++this.#runs;
    if (source) source.message = message;
    this.#unit = source?.unit ?? digest(message.origin.address);
    this.#run = source?.run ?? ++this.#runs;
    this.#ahead = ticks(header.exportTime - message.receivedAt);
  }

  /** A message with no records can show a loss too. */
  placed(stream: Stream, { placement: { place }, waiting, damaged }: Arrival): void {
    const source = this.#sources.get(stream);
    if (!source) return;
    source.message = undefined;
    if ((place !== 'next' && place !== 'first') || waiting > 0 || damaged) source.run = ++this.#runs;
  }

  /** Whether this record completes a proof. */
  proves(event: NatEvent): boolean {
    const { action, publicIp, publicPort, protocol, time } = event;
    const created = action === 'session-created';
    // Each tag says that the times are not the translation's, or that the record may be misread.
    if ((!created && action !== 'session-deleted') || event.tags !== undefined) return false;
    if (typeof publicIp !== 'number' || !publicPort || protocol === undefined) return false;
    if (this.#sampling && publicPort % SAMPLED_PORTS !== 0) return false;
    this.#sessions++;
    const table = this.#table;
    const first = this.#slotOf(publicIp, event.publicVrf ?? 0, protocol, publicPort);
    const second = first + SESSION_WORDS;
    const inbound = event.direction === 'inbound';
    const subscriber = digest(event.subscriberIp) || 1;
    const realm = mix(event.subscriberVrf ?? 0, digest(event.subscriberRealm));
    const farEnd = inbound
      ? farEndOf(event.sourceIp, event.sourcePort)
      : farEndOf(event.destinationNatIp ?? event.destinationIp, event.destinationNatPort ?? event.destinationPort);
    const insidePort = (inbound ? event.destinationNatPort : event.sourcePort) ?? 0;
    // After a loss, a delete may be that of a later session with the same ports.
    const open = mix(this.#run, insidePort) || 1;

    const inFirst = this.#belongs(first, subscriber, realm);
    const known = inFirst || this.#belongs(second, subscriber, realm);
    const own = inFirst ? first : known ? second : this.#spare(first, second);
    const same = known && table[own + FAR_END] === farEnd;
    const end = ticks(created ? time : (event.end ?? time));
    let start = end;
    const mirrored = same && table[own + UNIT] !== this.#unit;
    if (created) {
      // The unit that logged it first is the one whose delete tells its end.
      if (mirrored && table[own + OPEN] !== 0 && ((end - this.#at(own + END)) | 0) < SLACK_BETWEEN_UNITS) return false;
    } else {
      if (event.start !== undefined) start = ticks(Math.max(event.start, time - LONGEST_MS));
      else if (same && table[own + OPEN] === open) start = this.#at(own + START);
      else return false;
      // A standby's copy of a delete can come long after the session's end.
      if (mirrored && table[own + OPEN] === 0 && ((this.#at(own + END) - start) | 0) >= 0) return false;
    }
    this.#begin(start);
    const proved =
      (!(known && own === first) && this.#overlaps(first, subscriber, realm, farEnd, start, end)) ||
      (!(known && own === second) && this.#overlaps(second, subscriber, realm, farEnd, start, end));
    if (known && ((end - this.#at(own + END)) | 0) < 0) return proved;
    table[own + SUBSCRIBER] = subscriber;
    table[own + REALM] = realm;
    table[own + FAR_END] = farEnd;
    table[own + START] = start;
    table[own + END] = end;
    table[own + AHEAD] = this.#ahead;
    table[own + UNIT] = this.#unit;
    table[own + OPEN] = created ? open : 0;
    return proved;
  }

  #begin(start: number): void {
    const unit = this.#units.get(this.#unit);
    if (unit) {
      if (((start - unit.began) | 0) > 0) unit.began = start;
    } else if (this.#units.size < DEFAULT_LIMITS.exporters) this.#units.set(this.#unit, { began: start });
  }

  #overlaps(at: number, subscriber: number, realm: number, farEnd: number, start: number, end: number): boolean {
    if (this.#at(at + SUBSCRIBER) === 0 || this.#belongs(at, subscriber, realm)) return false;
    // A delete stamped late overlaps the next session to the same far end.
    if (farEnd !== 0 && this.#at(at + FAR_END) === farEnd) return false;
    // A clock that was set in between, or another unit's, moves the export time too, which is in whole seconds.
    const drift = Math.max(0, Math.abs((this.#ahead - this.#at(at + AHEAD)) | 0) - SECOND);
    const slack = drift + (this.#at(at + UNIT) === this.#unit ? SLACK : SLACK_BETWEEN_UNITS);
    if (((end - this.#at(at + START)) | 0) <= slack || ((this.#at(at + END) - start) | 0) <= slack) return false;
    if (this.#at(at + UNIT) === this.#unit) return true;
    // After a failover, the old unit's sessions idle out while the new one uses their ports.
    const ownFirst = ((start - this.#at(at + START)) | 0) < 0;
    const [older, since] = ownFirst ? [this.#unit, this.#at(at + START)] : [this.#at(at + UNIT), start];
    return (((this.#units.get(older)?.began ?? since) - since) | 0) > 0;
  }

  /** Two units may number one VRF differently. */
  #belongs(at: number, subscriber: number, realm: number): boolean {
    if (this.#at(at + SUBSCRIBER) !== subscriber) return false;
    return this.#at(at + REALM) === realm || this.#at(at + UNIT) !== this.#unit;
  }

  /** The empty one, or that which ended earlier. */
  #spare(first: number, second: number): number {
    if (this.#at(first + SUBSCRIBER) === 0) return first;
    if (this.#at(second + SUBSCRIBER) === 0) return second;
    return ((this.#at(first + END) - this.#at(second + END)) | 0) <= 0 ? first : second;
  }

  /** Where the port's sessions are. One that is new takes the place in its set that was used longest ago. */
  #slotOf(ip: number, vrf: number, protocol: number, port: number): number {
    const keys = this.#keys;
    const set = (((mix(mix(ip, vrf), protocol) >>> 2) + port) % SETS) * WAYS * KEY_WORDS;
    const ported = (protocol << 16) | port;
    const now = (this.#uses + 1) | 0;
    this.#uses = now;
    let oldest = set;
    for (let key = set; key < set + WAYS * KEY_WORDS; key += KEY_WORDS) {
      if (keys[key + PORT] === ported && keys[key + IP] === ip && keys[key + VRF] === (vrf | 0)) {
        keys[key + USED] = now;
        return key * (SLOT_WORDS / KEY_WORDS);
      }
      if ((now - (keys[key + USED] as number)) >>> 0 > (now - (keys[oldest + USED] as number)) >>> 0) oldest = key;
    }
    keys[oldest + IP] = ip;
    keys[oldest + VRF] = vrf;
    keys[oldest + PORT] = ported;
    keys[oldest + USED] = now;
    const slot = oldest * (SLOT_WORDS / KEY_WORDS);
    this.#table[slot + SUBSCRIBER] = this.#table[slot + SESSION_WORDS + SUBSCRIBER] = 0;
    return slot;
  }

  #at(word: number): number {
    return this.#table[word] as number;
  }

  #sourceOf(stream: Stream): Source {
    let source = this.#sources.get(stream);
    if (!source) {
      source = { unit: digest(stream.origin.address), run: ++this.#runs, message: undefined };
      this.#sources.set(stream, source);
    }
    return source;
  }
}

function ticks(ms: number): number {
  return (ms / TICK_MS) | 0;
}

/** 0 if it is not logged. */
function farEndOf(ip: Address | undefined, port: number | undefined): number {
  return ip === undefined ? 0 : mix(digest(ip), port ?? 0) || 1;
}

function digest(value: Address | undefined): number {
  if (typeof value !== 'string') return value ?? 0;
  let sum = 0;
  for (let at = 0; at < value.length; at++) sum = Math.imul(sum ^ value.charCodeAt(at), 0x01000193);
  return sum;
}

function mix(one: number, other: number): number {
  const product = Math.imul(Math.imul(one, 0x9e3779b1) ^ other, 0x85ebca6b);
  return product ^ (product >>> 15);
}
