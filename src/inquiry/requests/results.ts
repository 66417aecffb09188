import { stringify } from 'csv-stringify/sync';
import { overruns } from '../../values/csv/table.ts';
import type { Answer, Candidate } from '../lookup/answer.ts';
import type { Request } from './read.ts';

const each = (value: (candidate: Candidate) => string | number | null | undefined) => (answer: Answer) => {
  const values = answer.candidates.map((candidate) => value(candidate) ?? '');
  return values.some((item) => item !== '') ? values.join(' | ') : '';
};

const COLUMNS: Readonly<Record<string, (answer: Answer) => string>> = {
  verdict: ({ verdict }) => verdict,
  at_utc: ({ at }) => at,
  candidates: ({ candidates }) => String(candidates.length),
  subscriber_ip: each(({ subscriber }) => subscriber.ip),
  subscriber_vrf: each(({ subscriber }) => subscriber.vrf),
  subscriber_realm: each(({ subscriber }) => subscriber.realm),
  account: each(({ account }) => account),
  start_utc: each(({ start }) => start),
  end_utc: each(({ end }) => end),
  gaps: ({ gaps }) => String(gaps.length),
  notes: ({ notes }) => notes.map(({ message }) => message).join(' '),
};

/** The requester's columns, each with a name of its own. */
function titlesOf(header: readonly string[], width: number): string[] {
  const seen = new Set<string>();
  return Array.from({ length: width }, (_, index) => {
    const title = header[index]?.trim() || `column ${index + 1}`;
    const unique = seen.has(title) ? `${title} (${index + 1})` : title;
    seen.add(unique);
    return unique;
  });
}

/** What `--batch --json` prints for one row. */
export function resultObject(header: readonly string[], { line, cells, error }: Request, answer?: Answer): object {
  const titles = titlesOf(header, Math.max(header.length, cells.findLastIndex((cell) => cell !== '') + 1));
  const request = Object.fromEntries(titles.map((title, index) => [title, cells[index] ?? '']));
  return { ...(answer ?? { verdict: null, error }), line, request };
}

export function resultRow(header: readonly string[], request: Request, answer?: Answer): string[] {
  const { cells, error } = request;
  const own = header.map((_, index) => cells[index] ?? '');
  // A row that overruns the header keeps its surplus in its last cell.
  if (overruns(request, header)) own[header.length - 1] = cells.slice(header.length - 1).join(', ');
  const results = Object.entries(COLUMNS).map(([name, value]) =>
    answer ? value(answer) : name === 'verdict' ? 'error' : '',
  );
  return [...own, ...results, error ?? ''];
}

export function resultsCsv(header: readonly string[], rows: readonly string[][]): string {
  const taken = new Set(header.map((title) => title.trim().toLowerCase()));
  const added = [...Object.keys(COLUMNS), 'error'].map((name) => (taken.has(name) ? `cgnat_${name}` : name));
  const text = stringify(
    [[...header, ...added], ...rows].map((row) => row.map(inert)),
    { quoted_match: /[;\t\r\n]/ },
  );
  // Excel takes a file with no byte-order mark for the local code page.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}

/** A spreadsheet runs what starts like a formula, even after spaces, or after its own separator if that is not ours. */
function inert(cell: string): string {
  return cell.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])/g, "$1'");
}
