import { wordsOf } from '../fold.ts';
import { type Place, placeOf } from './place.ts';
import { ABBREVIATIONS, type Meaning } from './zone-names.ts';

// What the runtime's own locale data calls zones, cities and countries. Each table is built when first needed.

const LANGUAGES = ['en', 'de', 'es', 'fr', 'it', 'pt'];
const CITY_SPELLINGS = {
  brasilia: 'America/Sao_Paulo',
  lisboa: 'Europe/Lisbon',
  roma: 'Europe/Rome',
  wien: 'Europe/Vienna',
  beijing: 'Asia/Shanghai',
};
/** Words that place a clock without naming its zone. */
const REGIONS =
  /^(us|usa|uk|eu|central|mountain|atlantic|western|eastern|pacific|(ameri|mexi|afri)can[oa]?|europe(an)?|british|irish|indian|german|french|spanish|italian[oa]?|brazilian|brasileir[oa]|espanola?|francaise?|deutsche?r?|canari[ao]s?|summer|winter|daylight|standard|dst|sommerzeit|winterzeit|verano|verao|legale|solare|ete|hiver)$/;

const keyOf = (name: string): string => wordsOf(name).join(' ');
const longNames = new Map<string, Map<string, Meaning>>();
let cities: Map<string, string> | undefined;
let countries: Set<string> | undefined;

/** "British Summer Time", "Mitteleuropäische Zeit", "Horário de Brasília". */
export function longNameMeaning(key: string): Meaning | undefined {
  if (!/ time$|zeit$|^(hora|horario|heure|ora) /.test(key)) return undefined;
  for (const language of key.endsWith(' time') ? ['en'] : LANGUAGES.slice(1)) {
    const names = longNames.get(language) ?? longNamesIn(language);
    longNames.set(language, names);
    if (names.has(key)) return names.get(key);
  }
  return undefined;
}

function longNamesIn(language: string): Map<string, Meaning> {
  const places = new Set(Object.values(ABBREVIATIONS).flatMap((meanings) => meanings.map(([, name]) => placeOf(name))));
  const entries = [...places].flatMap((place) => {
    const { offsets, name } = place;
    const named = (text: string, offset = 0): [string, Meaning] => [keyOf(text), [offset, name]];
    return [
      ...place.namesIn(language, 'long').map((text, season) => named(text, offsets[season])),
      ...place.namesIn(language, 'longGeneric').map((text) => named(text, Math.min(...offsets))),
    ];
  });
  return new Map(entries.reverse());
}

/** A city that names an IANA zone. */
export function cityOf(text: string): Place | undefined {
  cities ??= new Map([
    ...Intl.supportedValuesOf('timeZone')
      // Elsewhere they are words such as Center and Easter, or names that many towns have.
      .filter((name) => /^(Europe|Asia|Africa|Australia|America)\/[^/]+$/.test(name))
      .map((name): [string, string] => [keyOf(name.split('/')[1] ?? ''), name]),
    ...Object.entries(CITY_SPELLINGS),
  ]);
  const name = cities.get(keyOf(text));
  return name === undefined ? undefined : placeOf(name);
}

/** Whether these folded words name a country, a city or a season's clock. */
export function mentionsPlace(words: readonly string[]): boolean {
  if (words.length === 0) return false;
  if (!countries) {
    const letters = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
    const english = new Intl.DisplayNames('en', { type: 'region', fallback: 'none' });
    const codes = letters.flatMap((a) => letters.map((b) => a + b)).filter((code) => english.of(code));
    countries = new Set(
      LANGUAGES.map((language) => new Intl.DisplayNames(language, { type: 'region' })).flatMap((names) =>
        codes.map((code) => keyOf(names.of(code) ?? '')),
      ),
    );
  }
  const phrases = words.flatMap((word, index) => [word, words.slice(index, index + 2).join(' ')]);
  return phrases.some((phrase) => REGIONS.test(phrase) || countries?.has(phrase) || cityOf(phrase));
}
