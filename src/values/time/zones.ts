import { IANAZone } from 'luxon';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const WESTERN_HALVES = [-150, -210, -270, -570];

/** One meaning of an abbreviation: its offset in minutes, and a place that uses it. */
export type Meaning = readonly [offset: number, place: string];

/** An offset in minutes, a place with its clock changes, or an abbreviation. */
export type Zone = number | Place | readonly Meaning[];

const ABBREVIATIONS: Readonly<Record<string, readonly Meaning[]>> = {
  WET: [[0, 'Europe/Lisbon']],
  WEST: [[60, 'Europe/Lisbon']],
  CET: [[60, 'Europe/Paris']],
  CEST: [[120, 'Europe/Paris']],
  MEZ: [[60, 'Europe/Berlin']],
  MESZ: [[120, 'Europe/Berlin']],
  EET: [[120, 'Europe/Athens']],
  EEST: [[180, 'Europe/Athens']],
  MSK: [[180, 'Europe/Moscow']],
  TRT: [[180, 'Europe/Istanbul']],
  SAST: [[120, 'Africa/Johannesburg']],
  WIB: [[420, 'Asia/Jakarta']],
  SGT: [[480, 'Asia/Singapore']],
  HKT: [[480, 'Asia/Hong_Kong']],
  JST: [[540, 'Asia/Tokyo']],
  KST: [[540, 'Asia/Seoul']],
  AWST: [[480, 'Australia/Perth']],
  AEST: [[600, 'Australia/Sydney']],
  AEDT: [[660, 'Australia/Sydney']],
  NZST: [[720, 'Pacific/Auckland']],
  NZDT: [[780, 'Pacific/Auckland']],
  BRT: [[-180, 'America/Sao_Paulo']],
  EST: [[-300, 'America/New_York']],
  EDT: [[-240, 'America/New_York']],
  MDT: [[-360, 'America/Denver']],
  PDT: [[-420, 'America/Los_Angeles']],
  AST: [
    [-240, 'America/Halifax'],
    [180, 'Asia/Riyadh'],
  ],
  BST: [
    [60, 'Europe/London'],
    [360, 'Asia/Dhaka'],
  ],
  CDT: [
    [-300, 'America/Chicago'],
    [-240, 'America/Havana'],
  ],
  CST: [
    [-360, 'America/Chicago'],
    [480, 'Asia/Shanghai'],
    [-300, 'America/Havana'],
  ],
  IST: [
    [330, 'Asia/Kolkata'],
    [60, 'Europe/Dublin'],
    [120, 'Asia/Jerusalem'],
  ],
  MST: [
    [-420, 'America/Denver'],
    [480, 'Asia/Kuala_Lumpur'],
  ],
  PST: [
    [-480, 'America/Los_Angeles'],
    [480, 'Asia/Manila'],
  ],
};

/** An IANA zone. */
export class Place {
  readonly #zone: IANAZone;
  /** By day, since asking the zone database takes microseconds and an accounts file has millions of times. */
  readonly #offsets = new Map<number, number>();

  constructor(name: string) {
    this.#zone = IANAZone.create(name);
  }

  /** The offsets that a clock reading can have here: none where a clock change skips it, two where one repeats it. */
  offsetsOf(reading: number): number[] {
    const day = Math.floor(reading / DAY_MS);
    const [before, after] = [this.#offsetOn(day - 1), this.#offsetOn(day + 2)];
    if (before === after) return [before];
    return [before, after].filter((offset) => this.#zone.offset(instantOf(reading, offset)) === offset);
  }

  #offsetOn(day: number): number {
    const offset = this.#offsets.get(day) ?? this.#zone.offset(day * DAY_MS);
    this.#offsets.set(day, offset);
    return offset;
  }
}

const known = new Map<string, Zone | undefined>();

export function parseZone(text: string): Zone | undefined {
  if (!known.has(text)) known.set(text, readZone(text));
  return known.get(text);
}

function readZone(text: string): Zone | undefined {
  const name = text.toUpperCase();
  if (['Z', 'UT', 'UTC', 'GMT'].includes(name)) return 0;
  const [, sign, hours, minutes = 0] = /^(?:UTC|GMT|UT)? ?([+-]) ?(\d\d?)(?::?(00|30|45))?$/.exec(name) ?? [];
  if (sign) {
    const offset = (Number(hours) * 60 + Number(minutes)) * Number(`${sign}1`) + 0;
    // An offset that no place has is more likely the end of a period, as in 10:00-10:30.
    const real = offset >= 0 ? offset <= 840 : offset >= -720 && (offset % 60 === 0 || WESTERN_HALVES.includes(offset));
    return real ? offset : undefined;
  }
  if (Object.hasOwn(ABBREVIATIONS, name)) return ABBREVIATIONS[name];
  // The zone database also takes three-letter names, and picks one of their meanings.
  return name.length > 4 && IANAZone.isValidZone(text) ? new Place(text) : undefined;
}

/** The offsets that a clock reading can have in a zone. */
export function offsetsIn(zone: Zone, reading: number): number[] {
  if (typeof zone === 'number') return [zone];
  return zone instanceof Place ? zone.offsetsOf(reading) : zone.map(([offset]) => offset);
}

/** `reading` is what a clock shows, counted as if it were UTC. */
export function instantOf(reading: number, offset: number): number {
  return reading - offset * MINUTE_MS;
}

export function formatOffset(offset: number): string {
  const two = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  return `${offset < 0 ? '-' : '+'}${two(Math.abs(offset) / 60)}:${two(Math.abs(offset) % 60)}`;
}
