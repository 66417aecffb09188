// How addresses and times are spelled in running text, as sources for the layouts' patterns. None has a group.

const { raw } = String;

const IPV4 = raw`(?:\d{1,3}(?:\.|\[\.\])){3}\d{1,3}`;
const HEX = '[0-9a-fA-F]{1,4}';
const IPV6 = `(?:${HEX}:){7}${HEX}|(?:${HEX}(?::${HEX}){0,6})?::(?:${HEX}:){0,6}(?:${IPV4}|${HEX})`;
export const ADDRESS = `(?:${IPV4}|${IPV6})`;

const MONTH = raw`(?:Jan|Feb|M[aä]r|Apr|Ma[iy]|Jun|Jul|Aug|Sep|O[ck]t|Nov|De[cz])[a-z]{0,6}\.?`;
const DAY = raw`\d\d?(?:st|nd|rd|th)?`;
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? {1,2})?';
export const DATE =
  raw`(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)` +
  raw`|\d{4}:\d\d:\d\d|(?:${MONTH.toLowerCase()})/\d\d/\d{4}|${DAY}\.?[-/ ]${MONTH},?[-/ ](?:\d{4}|\d\d)|${MONTH} {1,2}${DAY},? \d{4})`;
export const CLOCK = raw`\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9}(?!\d|\.\d))?)?(?!\d)(?: ?(?:[AP]M\b|[ap]\.m\.|[ap]m\b|Uhr\b))?`;
/** Also what only looks like a zone, so that it is refused and not passed over. */
const ZONE_NAME =
  raw`(?!(?:GET|PUT|POST|OUT|INPUT|ALERT|HOST|PORT|DST|RST|START|RESET)\b)(?:[A-Z]{1,4}T|UTC|MSK|MES?Z|WIB|Z)\b(?![=_])` +
  raw`|(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|Etc|US)/[\w/]+|(?:[A-Z][a-z]+ ){1,3}Time\b`;
const OFFSET = raw`[+-]\d\d?(?::?\d\d)?(?![\d.:]\d)`;
export const ZONE = `(?: {0,2}(?:(?:UTC|GMT) ?${OFFSET}|${ZONE_NAME}|${OFFSET})| ?\\((?:${ZONE_NAME})(?: ?${OFFSET})?\\))`;
/** A date with its time of day. As syslog and ctime write it, the year is missing or last. */
export const STAMP =
  `(?:${WEEKDAY}(?:${DATE}(?:[T:_]|(?<=/\\d{4}|:\\d\\d)-|,?[ \\t]{1,8}(?:(?:at|@|-) )?)${CLOCK}${ZONE}{0,2}` +
  raw`|${MONTH} {1,2}\d\d? {1,2}${CLOCK}${ZONE}?(?: {1,2}20\d\d\b(?![.-]\d)${ZONE}?)?))`;

/** Not a browser's version, as in Chrome/120.0.0.0. */
export const ADDRESSES = new RegExp(raw`(?<![\w.]|[a-z]/)(?:${IPV4}|(?<!:)(?:${IPV6}))(?!\w)`, 'g');
export const STAMPS = new RegExp(raw`(?<![\w.])${STAMP}`, 'g');

export const hasAddress = (text: string): boolean => /\d\[?\.|:/.test(text) && text.search(ADDRESSES) >= 0;
export const hasStamp = (text: string): boolean => /\d:\d\d/.test(text) && text.search(STAMPS) >= 0;

const OWN_ZONE = new RegExp(raw`${CLOCK}(?: 20\d\d)?(?!-\d\d:\d\d:\d\d)(${ZONE})`, 'g');

/** The zones that follow a time of day. */
export function zonesIn(text: string): string[] {
  const zones = Array.from(text.matchAll(OWN_ZONE), ([, zone = '']) => zone.replace(/[()]/g, '').trim());
  return [...new Set(zones.map((zone) => (zone === 'Z' ? 'UTC' : zone)))];
}
