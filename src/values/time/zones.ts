import { IANAZone } from 'luxon';
import { tidy, wordsOf } from '../fold.ts';
import { Place, placeOf } from './place.ts';
import { cityOf, longNameMeaning } from './place-names.ts';
import { WINDOWS_ZONES } from './windows-zones.generated.ts';
import { ABBREVIATIONS, ALSO_WINTER, CLOCKS, type Meaning, TWO_PLACES } from './zone-names.ts';

/** An offset in minutes, a place with its clock changes, or an abbreviation. */
export type Zone = number | Place | readonly Meaning[];

const WESTERN_HALVES = [-150, -210, -270, -570];
const MAX_NAME_LENGTH = 100;
const MAX_REMEMBERED = 10_000;
const UNIVERSAL =
  /^(z|ut|utc|gmt|u t c|g m t|zulu( time)?|utc gmt|gmt utc|(coordinated )?universal time( coordinated)?|greenwich mean time|tiempo universal coordinado|tempo universal coordenado|temps universel( coordonne)?|(koordinierte )?weltzeit)$/;
const OFFSET = /^(?:(?:UTC\/GMT|UTC|GMT|UT) ?([+±-]) ?|([+-]))(\d\d?)(?:[:h]?(00|30|45)(?::00)?)? ?h?$/i;

const known = new Map<string, Zone | undefined>();

export function parseZone(text: string): Zone | undefined {
  if (text.length > MAX_NAME_LENGTH) return undefined;
  if (known.size > MAX_REMEMBERED) known.clear();
  if (!known.has(text)) known.set(text, readZone(tidy(text)));
  return known.get(text);
}

function readZone(text: string): Zone | undefined {
  const [, signed, sign = signed, hours, minutes = 0] = OFFSET.exec(text.replace(/^\+ /, '+')) ?? [];
  if (sign) {
    const offset = (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -1 : 1) + 0;
    // An offset that no place has is more likely the end of a period, as in 10:00-10:30.
    const real = offset >= 0 ? offset <= 840 : offset >= -720 && (offset % 60 === 0 || WESTERN_HALVES.includes(offset));
    return real && (sign !== '±' || offset === 0) ? offset : undefined;
  }
  const [, standard, label] = /^\(((?:UTC|GMT)[^)]*)\) ?(.+)$/i.exec(text) ?? [];
  if (standard && label) return pickedZone(parseZone(standard), label);
  const named = /^\p{L}[\p{L} .,'’/&()-]*$/u.test(text) && !/-$/.test(text) ? namedZone(text) : undefined;
  // The zone database also takes three-letter names, and picks one of their meanings.
  return named ?? (/^[a-z][\w/+-]{4,}$/i.test(text) && IANAZone.isValidZone(text) ? placeOf(text) : undefined);
}

function namedZone(text: string): Zone | undefined {
  const words = wordsOf(text.toLowerCase());
  const key = words.join(' ').replace(/ us (and )?canada$/, '');
  const own = <Value>(table: Readonly<Record<string, Value>>, name: string): Value | undefined =>
    Object.hasOwn(table, name) ? table[name] : undefined;
  if (UNIVERSAL.test(key)) return 0;
  const clock = own(CLOCKS, key) ?? (words.length === 2 ? own(CLOCKS, words.toReversed().join(' ')) : undefined);
  if (clock) return placeOf(clock);
  const standard = key.replace(/ (daylight|summer) time\b/, ' standard time');
  const windows = own(WINDOWS_ZONES, standard);
  if (windows) {
    const place = placeOf(windows);
    const [low, high] = place.offsets.toSorted((a, b) => a - b) as [number, number];
    if (key !== standard) return low === high ? undefined : [[high, windows]];
    return own(TWO_PLACES, key) ?? (ALSO_WINTER.test(key) ? [[low, windows]] : place);
  }
  const [, before, after] = /^(.+) (?:time|zeit)$|^(?:hora|horario|heure|ora) d[eiao] (.+)$/.exec(key) ?? [];
  const long = (): Zone | undefined => {
    const meaning = longNameMeaning(
      key.replace(/ daylight savings? time$/, ' daylight time').replace(/^(.* european) daylight/, '$1 summer'),
    );
    return meaning && [meaning];
  };
  const city = before ?? after;
  return own(ABBREVIATIONS, key.toUpperCase()) ?? (city === undefined ? undefined : cityOf(city)) ?? long();
}

/** Windows lists "(UTC+01:00) Amsterdam, Berlin, …", with the winter's offset all the year. */
function pickedZone(standard: Zone | undefined, label: string): Zone | undefined {
  const named = parseZone(label);
  if (typeof named === 'number') return named === standard ? named : undefined;
  const listed = label.includes(',') ? label.split(',').map(cityOf).find(Boolean) : undefined;
  const place = named instanceof Place ? named : (listed ?? cityOf(label));
  if (!place || Math.min(...place.offsets) !== standard) return undefined;
  // One city, or an IANA name, is not from that list, so its offset may be meant as written.
  return listed || (named && !label.includes('/')) ? place : [[standard, place.name]];
}

/** The offsets that a clock reading can have in a zone. */
export function offsetsIn(zone: Zone, reading: number): number[] {
  if (typeof zone === 'number') return [zone];
  return zone instanceof Place ? zone.offsetsOf(reading) : zone.map(([offset]) => offset);
}

const TOKEN = /[^\s,;()[\]]+/g;
const MAX_NAME_TOKENS = 10;

/** Parts a tidy text into the zones that it names, longest first, and the words between them. */
export function splitZones(
  text: string,
  counts: (name: string) => boolean = () => true,
): { zones: string[]; rest: string[] } {
  if (text === '') return { zones: [], rest: [] };
  if (parseZone(text) !== undefined && counts(text)) return { zones: [text], rest: [] };
  const tokens = Array.from(text.matchAll(TOKEN), ({ 0: word, index }) => ({
    word,
    start: index,
    end: index + word.length,
  }));
  const [zones, rest]: [string[], string[]] = [[], []];
  for (let first = 0; first < tokens.length; first++) {
    const { word, start } = tokens[first] as (typeof tokens)[number];
    const spans = tokens.slice(first, first + MAX_NAME_TOKENS).map(({ end }) => {
      const span = text.slice(start, end);
      return /^[^(]*\)/.test(span) ? `(${span}` : span;
    });
    const last = spans.findLastIndex((span) => parseZone(span) !== undefined && counts(span));
    if (last < 0) rest.push(word);
    else zones.push(spans[last] as string);
    first += Math.max(last, 0);
  }
  return { zones, rest };
}
