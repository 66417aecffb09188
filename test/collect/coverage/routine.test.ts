import { expect, it } from 'vitest';
import { RoutinePeriods } from '../../../src/collect/coverage/routine.ts';

const PER_HOUR = 180;

/** Which of a stream's periods of 20 s are not routine, after its first hour. `changes` are by a period's number. */
function notable(hours: number, changes = {}) {
  const routine = new RoutinePeriods();
  const usual = { records: 9, created: 9, deleted: 0, skewMs: 5, longestSessionMs: 60_000 };
  const periods = Array.from({ length: hours * PER_HOUR }, (_, at) =>
    routine.mark({
      exporter: { address: '192.0.2.1', port: 1, domain: 1 },
      start: at * 20_000,
      ...usual,
      ...changes[at],
    }),
  );
  expect(periods.slice(0, PER_HOUR).some((each) => each.routine)).toBe(false);
  return periods.flatMap((each, at) => (each.routine || at < PER_HOUR ? [] : at));
}

it('leaves one period an hour of a steady stream', () => {
  expect(notable(4)).toEqual([180, 360, 540]);
});

it.each([{ longestSessionMs: 60_001 }, { deleted: 1 }, { skewMs: 6 }, { skewMs: 4 }, { lastRecord: { id: 'a' } }])(
  'leaves the first of each day with %o, as older indices expire',
  (change) => {
    const found = notable(26, { 200: change, 400: change, 4400: change });
    expect(found.filter((at) => at % PER_HOUR !== 0)).toEqual([200, 4400]);
  },
);

it("never passes over a new stream's period", () => {
  const exporter = { address: '192.0.2.1', port: 2, domain: 1 };
  expect(notable(2, { 200: { exporter } })).toEqual([180, 200]);
});
