import { csvChunks } from '../../../values/csv/write.ts';
import { type Draft, Refusal } from '../../../values/refusal.ts';
import { nameOf, type RequestTable } from '../request.ts';
import { ADDRESSES, CLOCK, DATE, STAMP, ZONE, zonesIn } from './spellings.ts';

const MAX_TEXT_LENGTH = 1 << 15;
const MAX_VALUES = 20;
const BESIDE_ADDRESS =
  /(?<=\d\.\d{1,3}\]?(?:[:#,;]|\/(?=\d{3})|[ \t]{1,20})|(?:\.\d{1,3}){3}\.)\d{2,5}(?![\w:/-]|\.\d)/g;
const BESIDE_WORD = /(?<=(?:port[as]?|puerto|\b[sd]pt)\b[^\d\n]{0,12})\d{1,5}(?![\w:]|\.\d)/gi;
const TIMES = new RegExp(`(?<![\\w.:])(?:${STAMP}|${DATE}(?![\\d.])|${CLOCK}${ZONE}?(?!:)|1\\d{9}\\b)`, 'g');

/** Makes a draft of lines `from` to `to`, counted from 0. */
export type Drafting = (from: number, to: number, cause: string) => Refusal;

/** `cause` completes a sentence about the text. `zones` are those that the letter around it mentions. */
export function unconfirmed(whole: string, cause: string, zones: readonly string[] = []): Refusal {
  const start = whole.length > MAX_TEXT_LENGTH ? Math.max(whole.search(ADDRESSES) - MAX_TEXT_LENGTH / 8, 0) : 0;
  const text = whole.slice(start, start + MAX_TEXT_LENGTH).trim();
  const some = (values: readonly string[]): string[] => [...new Set(values)].slice(0, MAX_VALUES);
  const all = (pattern: RegExp): string[] => text.match(pattern) ?? [];
  const draft = {
    text,
    addresses: some(all(ADDRESSES)),
    ports: some(
      [...all(BESIDE_ADDRESS), ...all(BESIDE_WORD)].filter((port) => Number(port) > 0 && Number(port) <= 0xffff),
    ),
    times: some(all(TIMES)),
    zones: some([...zones, ...zonesIn(text)]),
  };
  return new Refusal(`the text ${cause}, so a person must confirm its address, port and time`, {
    field: 'row',
    code: 'unconfirmed',
    choices: [...draft.addresses, ...draft.ports, ...draft.times],
    draft,
  });
}

/** Until this column has a name in it, its row is not answered. */
export const CONFIRMED_BY = 'confirmed_by';
const HEADER = [
  ...[CONFIRMED_BY, 'ip', 'port', 'time', 'timezone'],
  ...['found_addresses', 'found_ports', 'found_times', 'found_zones', 'found_in', 'text'],
];
const EXCERPT_LENGTH = 500;

/** A value is filled in only where it has no rival. A lone port is often the victim's, so it must be at the address. */
function cellsOf({ text, addresses, ports, times, zones }: Draft, where: string): string[] {
  const sole = (values: readonly string[]): string => (values.length === 1 ? (values[0] as string) : '');
  const [address, time] = [sole(addresses), sole(times)];
  const attached = ports.filter((port) => [':', ' port '].some((mark) => text.includes(`${address}${mark}${port}`)));
  const from = Math.max(text.search(ADDRESSES) - EXCERPT_LENGTH / 2, 0);
  return [
    ...['', address, address && sole(attached), time, zonesIn(time).length > 0 ? '' : sole(zones)],
    ...[addresses, ports, times, zones].map((values) => values.join(' | ')),
    where,
    text.slice(from, from + EXCERPT_LENGTH).replace(/\s+/g, ' '),
  ];
}

/** A batch's drafts as a request CSV, and how many there are. */
export function draftsOf(tables: readonly RequestTable[]): { count: number; chunks: AsyncIterable<string> } {
  const drafts = tables.flatMap((table) =>
    table.requests.flatMap(({ line, refusal }) => {
      const draft = refusal?.grounds.draft;
      return draft ? { draft, where: `${nameOf(table)}, line ${line}` } : [];
    }),
  );
  const rows = drafts.map(({ draft, where }) => cellsOf(draft, where));
  const byteOrderMark = rows.some((cells) => /\P{ASCII}/u.test(cells.join()));
  return { count: rows.length, chunks: csvChunks({ header: HEADER, rows }, { byteOrderMark }) };
}
