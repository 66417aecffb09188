import { expect, it } from 'vitest';
import { A, B, both, C, iso, question } from '../lookup/log.ts';
import { coverageOf, every, outcomes } from '../lookup/small-log.ts';

const NUMBERED = [
  every(20, -1200, 1200, (at) => both(at, at + 5, C, { port: 9 })),
  both(1, 51, A),
  both(601, 651, B, { lost: true }),
].flat(Infinity);
/** With a life of its own, every message has the number 0. */
const UNNUMBERED = NUMBERED.map((row, life) => ({ ...row, life }));

it('is never sure of an exporter that does not number its messages, as no loss would show', async () => {
  const asked = [question(25), question(625), question(-600)];
  expect(await outcomes(NUMBERED, ...asked)).toEqual([`certain ${A}`, 'none sequence-gap', 'none']);
  expect(await outcomes(UNNUMBERED, ...asked)).toEqual([
    `probable ${A} no-coverage`,
    'none no-coverage',
    'none no-coverage',
  ]);
});

it('reports its time as unproven, and not as complete', async () => {
  expect(await coverageOf(UNNUMBERED, 0, 900)).toMatchObject([
    { exporter: '192.0.2.1', complete_share: 0, unproven: [{ start: iso(0), end: iso(900) }], gaps: [] },
  ]);
});

it.each([
  ['unit of a pair', { exporter: '192.0.2.2' }, 'no-coverage'],
  ['stream of an exporter', { sourcePort: 50002 }, 'sequence-gap'],
])('is not sure either where one %s numbers its messages, and the other does not', async (_, other, gap) => {
  const beside = NUMBERED.filter(({ fields }) => fields[8] === C).map((row, life) => ({ ...row, ...other, life }));
  const asked = [question(25), question(-600)];
  expect(await outcomes([NUMBERED, beside], ...asked)).toEqual([`probable ${A} ${gap}`, `none ${gap}`]);
  const numbered = beside.map((row) => ({ ...row, life: 0 }));
  expect(await outcomes([NUMBERED, numbered], ...asked)).toEqual([`certain ${A}`, 'none']);
});
