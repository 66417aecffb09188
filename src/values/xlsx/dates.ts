import { DAY_MS } from '../time/units.ts';
import { parseZone } from '../time/zones.ts';

/** The built-in number formats that are dates or times (ECMA-376 part 1, 18.8.30). */
export function builtInFormat(id: number): string | undefined {
  if (id === 22) return 'y h';
  if ([18, 20, 32, 34].includes(id)) return 'h';
  if ([19, 21, 33, 35, 45, 46, 47].includes(id)) return 'h s';
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'y' : undefined;
}

export interface DateFormat {
  readonly date: boolean;
  readonly clock: boolean;
  readonly seconds: boolean;
  /** A zone that the format itself prints, as `hh:mm "UTC"` does. */
  readonly zone: string | undefined;
}

export function dateFormatOf(code: string): DateFormat | undefined {
  const [section = ''] = code.split(';');
  const literals =
    section
      .replace(/\\(.)/g, '"$1"')
      .replaceAll('""', '')
      .match(/"[^"]*"/g) ?? [];
  const codes = section.replace(/\[([hms])+\]/gi, '$1').replace(/"[^"]*"|\\.|\[[^\]]*\]|[_*].|general/gi, '');
  const [date, clock, seconds] = [/[dy]/i.test(codes), /[hs]/i.test(codes), /s/i.test(codes)];
  const zone = literals
    .map((text) => text.replace(/^"[ (]*|[ )]*"$/g, ''))
    .find((text) => parseZone(text) !== undefined);
  return date || clock ? { date, clock, seconds, zone } : undefined;
}

const MAX_SERIAL = 2_958_465;
/** 1900's count includes a 29 February that never was. */
const DAY_ZERO = Date.UTC(1899, 11, 30);

export interface DateCell {
  /** In days. */
  readonly serial: number;
  readonly format: DateFormat;
  readonly from1904: boolean;
}

/** Strict OOXML writes the same value in ISO 8601. It has no zone either, though some writers append a Z. */
export function isoDateCell(value: string, format: DateFormat | undefined): DateCell | undefined {
  const [, day, hours, minutes = 0, seconds] =
    /^(\d{4}-\d\d-\d\d)?T?(?:(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)?Z?$/.exec(value.trim()) ?? [];
  if (!day && !hours) return undefined;
  const clock = ((Number(hours ?? 0) * 60 + Number(minutes)) * 60 + Number(seconds ?? 0)) * 1000;
  return {
    serial: ((day ? Date.parse(day) - DAY_ZERO : 0) + clock) / DAY_MS,
    format: format ?? { date: Boolean(day), clock: Boolean(hours), seconds: Boolean(seconds), zone: undefined },
    from1904: false,
  };
}

/** A date cell as text with no zone, as exact as its value or its format, whichever shows more. */
export function dateText({ serial, format, from1904 }: DateCell): string {
  if (!(serial >= 0 && serial <= MAX_SERIAL)) return String(serial);
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : DAY_ZERO;
  const [date, clock = ''] = new Date(epoch + Math.round(serial * DAY_MS)).toISOString().slice(0, -1).split('T');
  const exact = clock.replace(format.seconds ? /\.000$/ : /(:00)?\.000$/, '');
  // In some workbooks a time of day lies on day 1.
  const parts = serial < 2 && format.clock ? [exact] : format.clock || exact !== '00:00' ? [date, exact] : [date];
  return [...parts, ...(format.zone ? [format.zone] : [])].join(' ');
}
