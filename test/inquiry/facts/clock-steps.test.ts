import { expect, it } from 'vitest';
import { answersFromFile, B, C, captureOf, create, datagrams, question, remove } from '../lookup/log.ts';
import { every, HOUR, outcome } from '../lookup/small-log.ts';

/** `log` makes its rows with the times that the clock gives. They are sent in the order of the true ones. */
async function answersWith(skewAt: (at: number) => number, log, ...questions) {
  const stamp = (at: number, row) => ({ ...row, skew: skewAt(at), sentAt: at });
  const session = (from: number, to: number, who: string, options = {}) => [
    stamp(from, create(from + skewAt(from), who, options)),
    stamp(to, remove(from + skewAt(to), to + skewAt(to), who, options)),
  ];
  const rows = [every(10, 0, 3 * HOUR, (at) => session(at, at + 5, C, { port: 9 })), log(session)];
  return (await answersFromFile(captureOf(datagrams(rows)), questions)).map(outcome);
}

it.each([120, HOUR])('lists a loss in the time that is stamped twice, after a step back of %i s', async (step) => {
  const skewAt = (at: number) => (at < 5000 ? step : 0);
  const hidden = (lost: boolean) => (session) => session(5052, 5068, B, { lost });
  expect(await answersWith(skewAt, hidden(true), question(5060))).toEqual(['none sequence-gap']);
  expect(await answersWith(skewAt, hidden(false), question(5060))).toEqual([`probable ${B}`]);
});

it.each([30, HOUR])('notices a clock that is %i s behind for under two minutes', async (lag) => {
  const skewAt = (at: number) => (at > 7060 && at < 7110 ? -lag : 0);
  const answers = await answersWith(skewAt, (session) => session(7082, 7098, B), question(7090), question(7090 - lag));
  for (const answer of answers) expect(answer).toMatch(`probable ${B}`);
});
