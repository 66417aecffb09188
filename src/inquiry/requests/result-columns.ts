import type { Answer, Candidate } from '../verdict/answer.ts';
import type { AnsweredRow } from './answer-rows.ts';

/** What a spreadsheet of answers has after the requester's own columns. */
export interface ResultKind {
  readonly columns: readonly string[];
  cellsOf(row: AnsweredRow): string[][];
}

const each = (value: (candidate: Candidate) => string | number | null | undefined) => (answer: Answer) => {
  const values = answer.candidates.map((candidate) => value(candidate) ?? '');
  return values.some((item) => item !== '') ? values.join(' | ') : '';
};

/** A holding's port, or its block of them. */
export function portsOf(holding: Pick<Candidate, 'public'>): string {
  const { port, port_start, port_end, port_step = 1 } = holding.public ?? {};
  if (port_start === undefined) return port === undefined ? 'any' : String(port);
  return `${port_start}-${port_end ?? '?'}${port_step > 1 ? ` step ${port_step}` : ''}`;
}

/** What follows the requester's own columns. New ones go at the end. */
const RESULT_COLUMNS: Readonly<Record<string, (answer: Answer) => string>> = {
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
  error: () => '',
  protocol: each(({ protocol }) => protocol),
  public_ports: each(portsOf),
  exporter: each(({ exporter }) => exporter),
  zone_assumed: ({ question }) => question.timezone ?? '',
  handover_utc: ({ handover }) => handover ?? '',
  gap_periods: ({ gaps }) => gaps.map(({ start, end, action }) => `${start}/${end} ${action}`).join(' | '),
  until_utc: ({ until }) => until ?? '',
  account_verdict: each(({ account_verdict }) => account_verdict),
  account_contenders: each(({ account_contenders }) => account_contenders?.join(', ')),
  request_file: () => '',
  why: ({ why = '' }) => why,
};

/** The same in each of a period's rows. */
const OF_ANSWER = new Set(['candidates', 'notes', 'gap_periods']);

/** One row; or for a period, whose holders would not fit a cell, one for each holding. */
function resultCells(answer: Answer): string[][] {
  const columns = Object.entries(RESULT_COLUMNS);
  const whole = columns.map(([, value]) => value(answer));
  if (!answer.until || answer.candidates.length === 0) return [whole];
  return answer.candidates.flatMap((candidate) =>
    candidate.holdings.map((holding) => {
      const own = { ...answer, candidates: [{ ...candidate, ...holding }] };
      return columns.map(([name, value], index) => (OF_ANSWER.has(name) ? (whole[index] as string) : value(own)));
    }),
  );
}

const NAMES = Object.keys(RESULT_COLUMNS);

/** All that was found, for the desk itself. */
export const ANSWERS: ResultKind = {
  columns: NAMES,
  cellsOf({ source = '', request: { refusal }, answer }) {
    const refused = (name: string): string =>
      name === 'verdict' ? 'error' : name === 'error' ? (refusal?.message ?? '') : '';
    return (answer ? resultCells(answer) : [NAMES.map(refused)]).map((cells) =>
      cells.with(NAMES.indexOf('request_file'), source),
    );
  },
};
