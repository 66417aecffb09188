import type { NatEvent } from '../decode/nat/event.ts';
import { tagOf } from './identity.ts';
import { type Contents, HAS, Rows, type Shape } from './parts.ts';
import type { Member, Splitter } from './splitter.ts';

const WORDS = 8;
/** A row's words. With WIDE in its shape, AGE is the place of its values among the wide ones. */
const [TIME, SHAPE, MEMBER, PORTS, FAR, FAR_PORT_AND_OFFSET, AGE, DIGEST] = [0, 1, 2, 3, 4, 5, 6, 7];
const WIDE = 1 << 30;
const CHUNK_BITS = 15;
const CHUNK_MASK = (1 << CHUNK_BITS) - 1;

/** A pack ends at the first new millisecond after this many records, so that a lookup unpacks little. */
const PACK_ROWS = 8192;
/** And at this many in any case: a row's place has 15 bits in its sort key, beside 16 of port and 22 of time. */
const MOST_ROWS = 2 ** 15;

/** The rows of all packs under way, 32 bytes each, outside the heap. */
export class PendingRows {
  count = 0;
  readonly #chunks: Int32Array[] = [];
  /** Age, overrun, excess, post and post port, of the few rows in which they are not the usual. */
  #wide: number[] = [];

  /** In rows' worth of memory. */
  get load(): number {
    return this.count + this.#wide.length / 2;
  }

  add(event: NatEvent, split: Splitter, time: number, member: number, digest: number, offset: number): void {
    const age = event.start === undefined ? 0 : event.time - event.start;
    const overrun = event.end === undefined ? 0 : event.end - event.time;
    const excess = event.durationMs === undefined ? 0 : event.durationMs - age;
    const usual =
      (age | 0) === age && !overrun && !excess && split.post === split.far && split.postPort === split.farPort;
    if (this.count >> CHUNK_BITS === this.#chunks.length) this.#chunks.push(new Int32Array(WORDS << CHUNK_BITS));
    const chunk = this.#chunks[this.count >> CHUNK_BITS] as Int32Array;
    const at = (this.count++ & CHUNK_MASK) * WORDS;
    chunk[at + TIME] = time;
    chunk[at + SHAPE] = usual ? split.shape : split.shape | WIDE;
    chunk[at + MEMBER] = member;
    chunk[at + PORTS] = ((event.publicPort ?? 0) << 16) | split.insidePort;
    chunk[at + FAR] = split.far;
    chunk[at + FAR_PORT_AND_OFFSET] = (split.farPort << 16) | offset;
    chunk[at + AGE] = usual ? age : this.#wide.length;
    chunk[at + DIGEST] = digest;
    if (!usual) this.#wide.push(age, overrun, excess, split.post, split.postPort);
  }

  clear(): void {
    this.count = 0;
    this.#wide = [];
  }

  /** Sorts the rows by group, and gives each group's in the order that they came. */
  groups(groupOfMember: readonly number[], count: number): (group: number) => Int32Array {
    const ends = new Int32Array(count + 2);
    const groupOf = (row: number): number => groupOfMember[this.#word(row, MEMBER)] as number;
    for (let row = 0; row < this.count; row++) (ends[groupOf(row) + 2] as number)++;
    for (let at = 2; at < ends.length; at++) (ends[at] as number) += ends[at - 1] as number;
    const order = new Int32Array(this.count);
    for (let row = 0; row < this.count; row++) order[(ends[groupOf(row) + 1] as number)++] = row;
    return (group) => order.subarray(ends[group], ends[group + 1]);
  }

  /** Cuts a group into packs' worth by time. Identical records stay together, where they can be counted. */
  *parts(group: Int32Array): Generator<Int32Array> {
    if (group.length > PACK_ROWS) {
      const keys = Float64Array.from(group, (row) => this.#word(row, TIME) * 2 ** 31 + row).sort();
      for (let at = 0; at < keys.length; at++) group[at] = (keys[at] as number) % 2 ** 31;
    }
    const timeAt = (at: number): number => this.#word(group[at] as number, TIME);
    for (let from = 0, to = 0; from < group.length; from = to) {
      to = Math.min(group.length, from + PACK_ROWS);
      while (to < group.length && to - from < MOST_ROWS && timeAt(to) === timeAt(to - 1)) to++;
      yield group.subarray(from, to);
    }
  }

  /** `first` counts from the start of the span. */
  contents(part: Int32Array, allShapes: readonly Shape[], members: readonly Member[]): Omit<Contents, 'publicIp'> {
    const words = this.#inOrder(part);
    const rows = new Rows(words.length / WORDS);
    const shapes = new Map<number, number>();
    const used = new Map<number, number>();
    let first = Infinity;
    for (let at = 0; at < words.length; at += WORDS) first = Math.min(first, words[at + TIME] as number);
    for (let row = 0, at = 0; row < rows.count; row++, at += WORDS) {
      const shape = words[at + SHAPE] as number;
      const age = words[at + AGE] as number;
      rows.shape[row] = placeIn(shapes, shape & ~WIDE);
      rows.party[row] = placeIn(used, words[at + MEMBER] as number);
      rows.time[row] = (words[at + TIME] as number) - first;
      rows.port[row] = (words[at + PORTS] as number) >>> 16;
      rows.insidePort[row] = (words[at + PORTS] as number) & 0xffff;
      rows.far[row] = words[at + FAR] as number;
      rows.farPort[row] = (words[at + FAR_PORT_AND_OFFSET] as number) >>> 16;
      if ((allShapes[shape & ~WIDE] as Shape).has & HAS.tag) rows.tag[row] = tagOf(words[at + DIGEST] as number);
      const wide = shape & WIDE ? this.#wide : undefined;
      rows.age[row] = wide?.[age] ?? age;
      rows.overrun[row] = wide?.[age + 1] ?? 0;
      rows.excess[row] = wide?.[age + 2] ?? 0;
      rows.post[row] = wide?.[age + 3] ?? (rows.far[row] as number);
      rows.postPort[row] = wide?.[age + 4] ?? (rows.farPort[row] as number);
    }
    const parties = Array.from(used.keys(), (member, place) => ({ party: (members[member] as Member).party(), place }));
    parties.sort(({ party: { subscriber: a = '' } }, { party: { subscriber: b = '' } }) =>
      a < b ? -1 : Number(a > b),
    );
    const sorted = new Int32Array(parties.length);
    for (const [at, { place }] of parties.entries()) sorted[place] = at;
    for (let row = 0; row < rows.count; row++) rows.party[row] = sorted[rows.party[row] as number] as number;
    return {
      first,
      rows,
      shapes: Array.from(shapes.keys(), (shape) => allShapes[shape] as Shape),
      parties: parties.map(({ party }) => party),
    };
  }

  /** The rows' words by port and time, less those of a record that came twice. */
  #inOrder(part: Int32Array): Int32Array {
    const keys = new Float64Array(part.length);
    for (let at = 0; at < part.length; at++) {
      const row = part[at] as number;
      keys[at] = ((this.#word(row, PORTS) >>> 16) * 2 ** 22 + this.#word(row, TIME)) * MOST_ROWS + at;
    }
    keys.sort();
    const instantAt = (at: number): number => Math.floor((keys[at] ?? -MOST_ROWS) / MOST_ROWS);
    const words = new Int32Array(part.length * WORDS);
    const seen = new Set<number>();
    let length = 0;
    for (let at = 0; at < keys.length; at++) {
      const instant = instantAt(at);
      const row = part[(keys[at] as number) - instant * MOST_ROWS] as number;
      const follows = instantAt(at - 1) === instant;
      if (follows || instantAt(at + 1) === instant) {
        const place = this.#word(row, DIGEST) * 65_536 + (this.#word(row, FAR_PORT_AND_OFFSET) & 0xffff);
        if (!follows) seen.clear();
        if (seen.has(place)) continue;
        seen.add(place);
      }
      for (let word = 0; word < WORDS; word++) words[length++] = this.#word(row, word);
    }
    return words.subarray(0, length);
  }

  #word(row: number, word: number): number {
    return (this.#chunks[row >> CHUNK_BITS] as Int32Array)[(row & CHUNK_MASK) * WORDS + word] as number;
  }
}

function placeIn(places: Map<number, number>, key: number): number {
  const place = places.get(key);
  if (place !== undefined) return place;
  places.set(key, places.size);
  return places.size - 1;
}
