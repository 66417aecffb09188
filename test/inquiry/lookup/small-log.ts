import { settingsSchema } from '../../../src/config/schema.ts';
import { coverageReport } from '../../../src/inquiry/coverage/report.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { answersFromFile, block, captureOf, datagrams, ms } from './log.ts';

export const HOUR = 3600;

/** What `make` gives for each time from `from` to `to`, both included. */
export const every = (step: number, from: number, to: number, make) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => make(from + index * step));

/** The allocation of 1,024 ports, and their release if there is an `end`. */
export function blockOf(start: number, end: number | undefined, who: string, { first = 1024, ...options } = {}) {
  const ports = { 361: first, 362: first + 1023 };
  return [block(start, who, 16, ports, options), end === undefined ? [] : block(end, who, 17, ports, options)];
}

/** The rows, of which those in these periods never arrive. */
export const withOutages = (rows, ...periods: [from: number, to: number][]) =>
  rows.flat(Infinity).map((row) => ({ ...row, lost: periods.some(([from, to]) => row.at >= from && row.at <= to) }));

/** Each kind of gap once. */
export const gapKinds = ({ gaps }) => [
  ...new Set(gaps.map(({ action, reason }) => (action === 'not-covered' ? reason : action))),
];

/** As `probable 100.64.0.1 sequence-gap`. */
export const outcome = (answer) =>
  [answer.verdict, ...answer.candidates.map(({ subscriber }) => subscriber.ip), ...gapKinds(answer)].join(' ');

export const outcomes = async (rows, ...questions) =>
  (await answersFromFile(captureOf(datagrams(rows)), questions)).map(outcome);

/** An inquiry that has all of the log in memory. */
export async function inquiryOf(rows, settings = {}) {
  return (await openFiles(settingsSchema.parse(settings), [captureOf(datagrams(rows))], 'all', () => {}))();
}

export const coverageOf = async (rows, from: number, to: number) =>
  coverageReport((await inquiryOf(rows)).reader, { from: ms(from), to: ms(to) });
