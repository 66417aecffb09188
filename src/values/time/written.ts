import { tidy } from '../fold.ts';
import { isDatePart, isWholeDate } from './date.ts';
import { splitZones } from './zones.ts';

export interface Clock {
  readonly hour: number;
  readonly minute: number;
  readonly second: number | undefined;
  /** The digits after the second. */
  readonly fraction: string | undefined;
  /** It follows ISO 8601's T, so the day has 24 hours. */
  readonly iso: boolean;
}

export type Half = 'am' | 'pm';

/** A time's text in its parts, with nothing left out, and nothing assumed yet. */
export interface Written {
  readonly date: string;
  readonly clock?: Clock | undefined;
  readonly half?: Half | undefined;
  readonly zones: readonly string[];
  /** It says "local time", which names no zone. */
  readonly local?: boolean;
  /** The words that are none of those. */
  readonly unknown: readonly string[];
}

export const MAX_TIME_LENGTH = 200;
/** The spellings that fill large files. */
const PLAIN = /^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})([ T])(\d\d?):(\d\d):(\d\d)$/;
const START = /(?:^|[ T,_(-]|(?<=\d{4}):)/.source;
const CLOCKS = [
  /(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+)(?![./-]\d+[./-]))?)?(?![\d:])/,
  /(\d\d?) ?h ?(\d\d)(?: ?(?:min|mn|m|:)(?: ?(\d\d)(?: ?s)?)?)?(?![\d:])/,
].map(({ source }) => new RegExp(START + source, 'i'));
/** It looks like a date, so it counts only after one. */
const DOTTED_CLOCK = /[ T](\d\d?)\.(\d\d)(?:\.(\d\d)(?:[.,](\d+))?)?(?![\d.:])/gi;
const UNIT = /^ ?(?:uhr|hrs?|hs|h|hours|horas|heures)\b\.?/i;
const HALF = /^ ?(?:([ap])\.? ?m|(vorm|nachm)(?:ittags)?)\b\.?/i;
const LOCAL = /\b(local( time)?|(hora|heure|ora) locale?|horário local|ortszeit)\b/i;
/** What a zone's name looks like, when it is not one that we know. */
const ZONE_LIKE = /^[A-Z]{2,4}T$|\b(time|hora|horário|heure|ora)\b|(zeit|tijd|tid)\b/;

export function halfOf(text: string): Half | undefined {
  const [whole, letter, word] = HALF.exec(text) ?? [];
  if (whole !== text) return undefined;
  return /^[av]/i.test(letter ?? word ?? '') ? 'am' : 'pm';
}

export function takeApart(given: string): Written {
  const [, date, mark, ...numbers] = PLAIN.exec(given) ?? [];
  if (date === undefined) return takeAnyApart(given);
  const [hour, minute, second] = numbers.map(Number) as [number, number, number];
  return { date, clock: { hour, minute, second, fraction: undefined, iso: mark === 'T' }, zones: [], unknown: [] };
}

function takeAnyApart(given: string): Written {
  const text = tidy(given)
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/^(\d{4}):(\d\d):(\d\d)[ -]/, '$1-$2-$3 ')
    .replace(/^(\d{8}|\d{4}-\d\d-\d\d(?=T))[T _-]?(\d\d)(\d\d)(\d\d)(?!\d)(?<!^\d{10}(?:\d{3}|\d{6}))/i, '$1T$2:$3:$4');
  const found = findClock(text);
  if (!found) return { date: text, zones: [], unknown: isDatePart(text) ? [] : [text] };
  const [mark, hour, minute, second, fraction] = found;
  const afterUnit = text.slice(found.index + mark.length).replace(UNIT, '');
  const half = HALF.exec(afterUnit)?.[0] ?? '';
  const tail = afterUnit.slice(half.length).replace(UNIT, '');
  const { zones, rest } = splitZones(tail.replace(LOCAL, '').trim());
  // German puts "am" before a date.
  const head = text.slice(0, found.index).replace(/^am (?=\d)/i, '');
  const words = [...head.split(' '), ...rest].filter(Boolean);
  const unknown = words.filter((word) => !isDatePart(word));
  // Beside an offset, a zone's name is a comment, as in "+0545 (NPT)".
  const comment = unknown.join(' ');
  const commented =
    unknown.length > 0 &&
    zones.some((zone) => /[+-]\d{2}:?\d\d$/.test(zone)) &&
    (/^[A-Z]{2,4}T$/.test(comment) || (/\(.*\)$/.test(tail) && ZONE_LIKE.test(comment.toLowerCase())));
  return {
    date: commented && isWholeDate(head) ? head : words.filter((word) => !unknown.includes(word)).join(' '),
    clock: {
      hour: Number(hour),
      minute: Number(minute),
      second: second === undefined ? undefined : Number(second),
      fraction,
      iso: /^T/i.test(mark),
    },
    half: half ? halfOf(half) : undefined,
    zones,
    local: LOCAL.test(tail),
    unknown: commented ? [] : unknown,
  };
}

function findClock(text: string): RegExpExecArray | undefined {
  const dotted = [...text.matchAll(DOTTED_CLOCK)].find(({ index }) => isWholeDate(text.slice(0, index)));
  const [first] = [dotted, ...CLOCKS.map((pattern) => pattern.exec(text))]
    .filter((match) => match !== undefined && match !== null)
    .sort((a, b) => a.index - b.index);
  return first;
}
