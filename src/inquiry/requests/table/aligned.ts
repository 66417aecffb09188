import { DATE, STAMP } from '../formats/spellings.ts';
import { isAddress, isEmpty, shapeOf } from './contents.ts';
import { headingOf } from './headers.ts';

// Tables that are laid out for the eye, with spaces or runs of tabs.

interface Span {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** A time is one value, whatever spaces it has, and an arrow is none. */
const VALUE = new RegExp(`${STAMP}(?=\\s|$)|${DATE}(?=\\s|$)|\\S+`, 'g');
const ARROW = /^(?:<?[-=]+>|→|\|)$/;
const WIDE = /\S+(?: \S+)*/g;
/** A word that says whose the next is. */
const QUALIFIER =
  /^(?:src|source|dst|dest|destination|target|victim|client|server|remote|local|public|attacker|first|last|start|end|event|login|flow)\.?$/i;
const NOUN = /^(?:ip|addr|address|port|pt|time|date|seen)\b/i;
const SUFFIX = /^(?:[([].*|utc|gmt|addr(?:ess)?\b.*|zone|seen)$/i;

function spansOf(line: string, pattern: RegExp): Span[] {
  return Array.from(line.matchAll(pattern), ({ 0: text, index }) => ({ text, start: index, end: index + text.length }));
}

function merged(line: string, spans: readonly Span[], joins: (left: Span, right: Span) => boolean): Span[] {
  const titles: Span[] = [];
  for (const span of spans) {
    const left = titles.at(-1);
    if (!left || !joins(left, span)) titles.push(span);
    else titles.splice(-1, 1, { text: line.slice(left.start, span.end), start: left.start, end: span.end });
  }
  return titles.filter(({ text }) => !ARROW.test(text));
}

/** The ways to part a header: at wide gaps, or at every space that is not inside a title. */
export function titlesOf(line: string): Span[][] {
  const inTitle = (left: Span, right: Span): boolean => {
    const last = left.text.split(' ').at(-1) ?? '';
    const dated = /^date$/i.test(last) && /^(first|last|flow)$/i.test(right.text);
    const flows = /^flow$/i.test(last) && /^(start|end)$/i.test(right.text);
    const joins = dated || flows || SUFFIX.test(right.text) || (QUALIFIER.test(last) && NOUN.test(right.text));
    return line.slice(left.end, right.start) === ' ' && joins;
  };
  const dateAndClock = (left: Span, right: Span): boolean =>
    headingOf(left.text).dateOnly && /^(time|hora|heure|ora|(uhr)?zeit)\b/i.test(right.text);
  const [wide, fine] = [merged(line, spansOf(line, WIDE), () => false), merged(line, spansOf(line, /\S+/g), inTitle)];
  return [fine, wide].flatMap((titles) => [merged(line, titles, dateAndClock), titles]);
}

/** Whether an address, a port and a time each stand under such a title. */
export function fits(titles: readonly string[], cells: readonly string[]): boolean {
  let [addressed, timed] = [false, false];
  const sound = titles.every((title, index) => {
    const [{ kind, side }, cell] = [headingOf(title), cells[index]?.trim() ?? ''];
    if (isEmpty(cell) || side === 'aside') return true;
    if (kind === 'port') return /^\d+(\.0|\(\w+\))?$/.test(cell);
    if (kind === 'when') timed ||= /\d/.test(cell) && !isAddress(cell) && shapeOf(cell) !== 'number';
    if (kind !== 'address') return !isAddress(cell) || kind === undefined;
    addressed ||= isAddress(cell);
    return side === 'far' || side === 'other' || !/\s|^\d+$/.test(cell);
  });
  return sound && addressed && timed;
}

/** A line's cells under these titles, if there is a way to part it that fits them. */
export function cellsUnder(titles: readonly Span[], line: string): string[] | undefined {
  const names = titles.map(({ text }) => text);
  const values = spansOf(line, VALUE).filter(({ text }) => !ARROW.test(text));
  const texts = values.map(({ text }) => text);
  const counted = (cells: string[]): string[] | undefined => (cells.length === names.length ? cells : undefined);
  const ways = [
    () => counted(spansOf(line, WIDE).flatMap(({ text }) => (ARROW.test(text) ? [] : text))),
    () => counted(texts),
    () => (line.includes('\t') ? undefined : byPlace(titles, values)),
    // A data frame numbers its rows, under no title.
    () => (/^\d+$/.test(texts[0] ?? '') && (titles[0]?.start ?? 0) > 0 ? counted(texts.slice(1)) : undefined),
    // The last column may be free text.
    () => counted([...texts.slice(0, names.length - 1), texts.slice(names.length - 1).join(' ')].filter(Boolean)),
  ];
  for (const way of ways) {
    const cells = way();
    if (cells && fits(names, cells)) return cells;
  }
  return undefined;
}

/** Where a cell is empty or has several words, only its place shows its column. */
function byPlace(titles: readonly Span[], values: readonly Span[]): string[] | undefined {
  const cells = titles.map(() => '');
  for (const value of values) {
    const over = titles.filter(({ start, end }) => start < value.end && value.start < end);
    if (over.length > 1) return undefined;
    const index = over[0] ? titles.indexOf(over[0]) : titles.findLastIndex(({ start }) => start <= value.start);
    if (index >= 0) cells[index] = `${cells[index]} ${value.text}`.trim();
  }
  return cells;
}
