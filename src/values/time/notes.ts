import { fold, tidy, wordsOf } from '../fold.ts';
import { cityOf, mentionsPlace } from './place-names.ts';
import type { DateOrder } from './rules.ts';
import { parseZone, splitZones } from './zones.ts';

export type ZoneSource = 'column' | 'header' | 'note' | 'format' | 'setting';

/** What a header, a title or a covering letter says about the times under it. */
export interface TimeNotes {
  readonly zones: readonly { readonly name: string; readonly from: ZoneSource }[];
  /** Zones that are only mentioned, as in "Printed 10:00 UTC". They are never applied, but no other is assumed. */
  readonly hints: readonly string[];
  /** What seems to be about the times, and is not understood. */
  readonly doubts: readonly string[];
  readonly order?: DateOrder | undefined;
  readonly twelveHour?: boolean;
}

export const NO_NOTES: TimeNotes = { zones: [], hints: [], doubts: [] };

const anyOf = (words: string): RegExp => new RegExp(`^(?:${words.trim().split(/\s+/).join('|')})$`);

const TIME_WORD =
  anyOf(`times? (date)?timestamps? datetimes? dates? (time)?zones? tz hours? horas? horari[oa]s? horaires?
  heures? horodatages? ora ore orari[oa]? (uhr)?zeit(en|angaben?|punkte?|stempel|zone)? datum fechas? datas? zona [fh]uso fuseau`);
/** They change nothing, in English, Spanish, Portuguese, Italian, French and German. */
const FILLER =
  anyOf(`all the are is in of and as at on for to this these that be note nb please below above here following
  given shown listed stated expressed recorded reported provided displayed logged use uses used using format(ted|o)? style
  document file table sheet list report request attached attachment logs? stamps? day local(e|es)? ortszeit lokal(e|zeit)?
  exact precise required iso rfc 8601 3339 2822 unix epoch posix seconds? secs? s ms millis(econds)? 24 24h h hr hrs clock
  tod[ao]s las? los el son estan? en del? y se expresad[ao]s indicad[ao]s nota as os sao estao em no na d[ao]s? e e[xs]press[aoie]s?
  tutt[ei] gli le i sono di indicat[ei] tou(te)?s les sont du et exprimee?s indiquee?s alle die der sind und im angegeben hinweis
  incident event offen[cs]e connection access login start end first last seen`);
/** Any other short word in a header is more likely a zone's abbreviation. */
const SHORT_WORD =
  anyOf(`from till stop log on off out post user chat call send sent read view seen scan hit link file mail data real
  full open sign von bis des ende tat fim fin fine ate dal al au un ip nat src flow conn evt msg tag dia jour ts when \\d`);
const STATEMENT =
  /\b(time ?zones?|tz|zona horaria|[fh]uso|fuseau|zeitzone|^all (the )?(times|timestamps|dates)|(times?|timestamps?|dates?) (\w+ )?(are|is|in(?! (the|this|these|question|which|order)\b)|expressed|refer|use)|hours? (ahead|behind|fast|slow|to all|from all)|(horas|horarios?|orari|heures|horaires|zeiten|zeitangaben|uhrzeiten) (\w+ )?(son|estan|en|em|sao|estao|sono|in|sont|sind)|clocks?(?!.*\b(sync\w*|ntp)\b)|daylight|dst(?! (ip|port|host|addr))|(summer|winter) ?time|(sommer|winter)zeit|(date|time) format)\b|^\w+( \w+)? time$/;
const DATE_FORMAT =
  /(?<!\p{L})([dtgjya]{1,4}|m{1,3})([./ -]?)(m{1,3}|[dtgj]{1,2})\2([dtgjya]{1,4}|mm?)(?![^\P{L}T])/giu;
const CLOCK_FORMAT = /(?<![^\P{L}T])T?hh?(24)?[:.]?m[mi]([:.]?ss([.,][sf0]+)?)?(?!\p{L})/giu;
const TWELVE_HOURS = /\b(12[ -]?(h|hrs?|hours?|horas|ore|heures|stunden)|a\.?m\.? ?(\/|or|-) ?p\.?m)\b\.?/gi;
const OWN_CLOCK = /(?<![+\d-])\d\d?:\d\d|T\d\d:\d\d/;
/** Where the times stand, as in "Timestamps in the log below are UTC". */
const WHERE =
  /(?<=\btime(?:s|\s?stamps?)) (?:\((?:(?:at|in|on) the [a-z ]+|(?:far )?left)\)|(?:in|of|on|from) (?:the|this|these|our) (?:[a-z]+ ){0,2}?(?:logs?|lines|excerpts?|e-?mail|message|notice|evidence)(?: below| above)?)(?= (?:are|is) )/i;
const MAX_CLAUSE_LENGTH = 400;

export function mergeNotes(...all: readonly TimeNotes[]): TimeNotes {
  const orders = [...new Set(all.flatMap(({ order }) => order ?? []))];
  return {
    zones: all.flatMap(({ zones }) => zones),
    hints: [...new Set(all.flatMap(({ hints }) => hints))],
    doubts: [...all.flatMap(({ doubts }) => doubts), ...(orders.length > 1 ? [orders.join(' and ')] : [])],
    order: orders.length === 1 ? orders[0] : undefined,
    twelveHour: all.some(({ twelveHour }) => twelveHour),
  };
}

/** Whether it says how to read times, or may. */
export function saysAnything({ zones, doubts, order, twelveHour }: TimeNotes): boolean {
  return zones.length > 0 || doubts.length > 0 || order !== undefined || twelveHour === true;
}

/** A time column's header. Each word in brackets must be understood; outside them, a word may name the event. */
export function headerNotes(header: string): TimeNotes {
  const text = tidy(header).replace(/(?<=\p{Ll})(?=UTC|GMT|[A-Z]{2,3}T\b)/gu, ' ');
  const spaced = text.replace(/[^\s()[\]]+/g, (word) =>
    word.includes('/') && parseZone(word)
      ? word
      : word.replace(/_|(?<=\p{L})[/-](?=\p{L}{2,}$)(?=UTC|GMT|.{2,3}T$)/giu, ' '),
  );
  // Outside English, PT is Portugal and MT Mato Grosso; "et" is French.
  const english = /time|date/i.test(text) && !/heure/i.test(text);
  const { notes, zones, unknown } = takeApart(
    spaced,
    (name) => !/^([cmp]t|et)$/i.test(name) || english || name === 'ET',
  );
  const city = cityOf(unknown.join(' '));
  const bracketed = wordsOf(spaced.match(/[([].*/)?.[0] ?? '');
  const suspect =
    unknown.some(
      (word) =>
        bracketed.includes(word) ||
        /^\d\d|^(not|non|nicht|plus|minus)$/.test(word) ||
        (zones.length > 0 && /^\d/.test(word)),
    ) ||
    unknown.some(
      (word) => /^[a-z]{2,4}$/.test(word) && !SHORT_WORD.test(word) && (word.length < 4 || word.endsWith('t')),
    ) ||
    mentionsPlace(unknown);
  const names = city ? [...zones, city.name] : zones;
  const brackets = /[([](.*)[)\]]/.exec(text)?.[1];
  const doubt =
    brackets && unknown.every((word) => bracketed.includes(word)) && zones.length === 0
      ? brackets
      : unknown.length === 1
        ? unknown[0]
        : text;
  return mergeNotes(notes, {
    zones: names.map((name) => ({ name, from: 'header' })),
    hints: [],
    doubts: suspect && !city ? [doubt as string] : [],
  });
}

/** A title, a footnote or a letter. Only its clauses about times must be understood. */
export function proseNotes(prose: string): TimeNotes {
  const clauses = prose.split(/[\r\n;|]+|(?<=[\p{L})]{3}|\d{4})[.!]\s|\s[\p{Pd}]\s(?!\d)/u);
  return mergeNotes(...clauses.map((clause) => clauseNotes(tidy(clause.slice(0, MAX_CLAUSE_LENGTH)))));
}

function clauseNotes(clause: string): TimeNotes {
  const words = wordsOf(clause);
  const timed = words.some((word) => TIME_WORD.test(word));
  if (!timed && !/[A-Z]{2}|utc|gmt|\p{L}\/\p{L}|clock|daylight|zeit|[+-]\d\d:/u.test(clause)) return NO_NOTES;
  const bare = clause
    .replace(WHERE, '')
    .replace(/(?<=\p{L}):(?!\p{L})|[*"“”«»#]|[.!]$/gu, ' ')
    .trim();
  // In prose, "West", "est" and "Poland" are no zones.
  const { notes, zones, unknown } = takeApart(
    bare,
    (name) =>
      /^(utc|gmt)|^[+-]\d\d:|\S[ /]\S/i.test(name) ||
      (timed && /^[+-]\d{4}$/.test(name)) ||
      (/^[A-Z]+$/.test(name) && (name.length > 4 ? false : timed || name.length > 2)),
  );
  const stated = STATEMENT.test(words.join(' '));
  const city =
    timed && zones.length === 0
      ? (cityOf(unknown.join(' '))?.name ?? [unknown.join(' ')].find((name) => stated && parseZone(name) !== undefined))
      : undefined;
  if (city || unknown.length === 0) {
    return { ...notes, zones: (city ? [city] : zones).map((name) => ({ name, from: 'note' })) };
  }
  if (zones.length > 0)
    return { ...notes, ...(timed && isQualified(clause) ? { doubts: [clause] } : { hints: zones }) };
  const placed = timed && words.length <= 6 && !/\d/.test(clause) && mentionsPlace(unknown);
  const doubted = (stated || placed) && !OWN_CLOCK.test(clause) && !saysAnything(notes);
  return doubted ? { ...notes, doubts: [clause] } : notes;
}

/** Whether its zone is only named to say that the times are in another. */
const isQualified = (clause: string): boolean =>
  /\b(not|non|nicht|kein\w*|no|nao|pas|behind|ahead|before|after|hinter|vor)( (in|of|en|em))? (utc|gmt)\b|\b(utc|gmt) (minus|plus|less|menos|meno|moins|mas|mais|piu)\b|\b(hours?|stunden?|horas?|heures?|ore) \w+( \w+)? (utc|gmt)\b/.test(
    wordsOf(clause)
      .join(' ')
      .replace(/(?<!\d )\b(hours?|horas?|heures?|ore)\b/g, 'time'),
  );

function takeApart(
  text: string,
  counts: (zone: string) => boolean,
): { notes: TimeNotes; zones: string[]; unknown: string[] } {
  const found: TimeNotes[] = [];
  const take = (notes: Partial<TimeNotes>): string => {
    found.push({ ...NO_NOTES, ...notes });
    return ' ';
  };
  const left = text
    .replace(DATE_FORMAT, (whole, a: string, separator: string, b: string, c: string) => {
      const order = orderOf(fold(a), fold(b), fold(c));
      if (order === undefined || (separator.trim() === '' && whole.length < 6)) return whole;
      return take(order === 'other' ? { doubts: [whole] } : { order });
    })
    .replace(/\b(day|month)\/(day|month)\/year\b/i, (_, first: string) =>
      take({ order: /^d/i.test(first) ? 'dmy' : 'mdy' }),
    )
    .replace(CLOCK_FORMAT, ' ')
    .replace(TWELVE_HOURS, () => take({ twelveHour: true }));
  const { zones, rest } = splitZones(tidy(left), counts);
  const unknown = wordsOf(rest.join(' ')).filter((word) => !TIME_WORD.test(word) && !FILLER.test(word));
  return { notes: mergeNotes(...found), zones, unknown };
}

/** J is the day in JJ/MM/AAAA, and the year in TT.MM.JJ. */
function orderOf(...parts: [string, string, string]): DateOrder | 'other' | undefined {
  if (!parts.every((part) => /^(.)\1*$/.test(part))) return undefined;
  const hasYear = parts.some((part) => /^[ya]/.test(part));
  const letters = parts.map((part) =>
    part[0] === 'm' ? 'm' : /^[ya]/.test(part) || (part[0] === 'j' && !hasYear) ? 'y' : 'd',
  );
  const order = letters.join('');
  if (new Set(letters).size < 3) return undefined;
  return order === 'dmy' || order === 'mdy' || order === 'ymd' ? order : 'other';
}
