import type { Answer, Candidate } from '../lookup/answer.ts';

const each = (value: (candidate: Candidate) => string | number | null | undefined) => (answer: Answer) => {
  const values = answer.candidates.map((candidate) => value(candidate) ?? '');
  return values.some((item) => item !== '') ? values.join(' | ') : '';
};

/** What follows the requester's own columns. New ones go at the end. */
export const RESULT_COLUMNS: Readonly<Record<string, (answer: Answer) => string>> = {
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
  zone_assumed: ({ question }) => question.timezone ?? '',
  gap_periods: ({ gaps }) => gaps.map(({ start, end, action }) => `${start}/${end} ${action}`).join(' | '),
};

export function resultCells(answer: Answer): string[][] {
  return [Object.values(RESULT_COLUMNS).map((value) => value(answer))];
}

export function refusalCells(message: string): string[] {
  return Object.keys(RESULT_COLUMNS).map((name) => (name === 'verdict' ? 'error' : name === 'error' ? message : ''));
}
