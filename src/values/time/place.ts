import { IANAZone } from 'luxon';
import { DAY_MS, MINUTE_MS } from './units.ts';

/** A winter and a summer, on either side of the equator. */
export const SEASONS = [Date.UTC(2025, 0, 15), Date.UTC(2025, 6, 15)];

/** An IANA zone. */
export class Place {
  readonly name: string;
  readonly #zone: IANAZone;
  /** By day, since asking the zone database takes microseconds and an accounts file has millions of times. */
  readonly #offsets = new Map<number, number>();
  #clockNames: string[] | undefined;

  constructor(name: string) {
    this.name = name;
    this.#zone = IANAZone.create(name);
  }

  /** The offsets that a clock reading can have here: none where a clock change skips it, two where one repeats it. */
  offsetsOf(reading: number): number[] {
    const day = Math.floor(reading / DAY_MS);
    const [before, after] = [this.#offsetOn(day - 1), this.#offsetOn(day + 2)];
    if (before === after) return [before];
    return [before, after].filter((offset) => this.#zone.offset(instantOf(reading, offset)) === offset);
  }

  /** In each of the seasons. */
  get offsets(): number[] {
    return SEASONS.map((season) => this.#zone.offset(season));
  }

  /** What its time is called in each of the seasons. */
  namesIn(language: string, timeZoneName: 'long' | 'longGeneric'): string[] {
    const format = new Intl.DateTimeFormat(language, { timeZone: this.name, timeZoneName });
    return SEASONS.map(
      (season) => format.formatToParts(season).find(({ type }) => type === 'timeZoneName')?.value ?? '',
    );
  }

  /** Winnipeg calls its time what Chicago does. New York shares Havana's offset, but not its name. */
  sharesNameWith(other: Place): boolean {
    this.#clockNames ??= this.namesIn('en', 'long');
    other.#clockNames ??= other.namesIn('en', 'long');
    return this.#clockNames.some((name) => other.#clockNames?.includes(name));
  }

  #offsetOn(day: number): number {
    const offset = this.#offsets.get(day) ?? this.#zone.offset(day * DAY_MS);
    this.#offsets.set(day, offset);
    return offset;
  }
}

const places = new Map<string, Place>();

export function placeOf(name: string): Place {
  const place = places.get(name.toLowerCase()) ?? new Place(name);
  places.set(name.toLowerCase(), place);
  return place;
}

/** `reading` is what a clock shows, counted as if it were UTC. */
export function instantOf(reading: number, offset: number): number {
  return reading - offset * MINUTE_MS;
}

export function formatOffset(offset: number): string {
  const two = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  return `${offset < 0 ? '-' : '+'}${two(Math.abs(offset) / 60)}:${two(Math.abs(offset) % 60)}`;
}
