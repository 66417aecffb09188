import { expect, it } from 'vitest';
import { coverageDocument, coverageId } from '../../../src/ecs/coverage.ts';
import { allOf, completenessOf } from '../../../src/inquiry/facts/completeness.ts';
import { recordSource } from '../../../src/inquiry/reader/memory.ts';
import { Reader } from '../../../src/inquiry/reader/reader.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { DAY, ms } from '../lookup/log.ts';

const EXPORTER = '192.0.2.1';
const LAST = 2 ** 32 - 5;

/** Each period is [port, run, runStart, from, to, first number, next number]. Gives the holes in `within`, in seconds. */
async function holes(periods, within = [0, 1000]) {
  const collector = [];
  for (const [port, run, runStart, from, to, firstSequence = 7, nextSequence = 9] of periods) {
    const exporter = { address: EXPORTER, port, domain: 1 };
    const lastRecord = { time: ms(to), ip: '203.0.113.1' };
    const coverage = { exporter, run, runStart, start: ms(from), end: ms(to), firstSequence, nextSequence, lastRecord };
    collector.push(recordOf(coverageId(coverage), coverageDocument(coverage, 'default')));
  }
  const reader = new Reader([recordSource({ collector })]);
  const found = await allOf({ from: ms(within[0]), to: ms(within[1]) }, (part) =>
    completenessOf(reader, EXPORTER, part, part),
  );
  return found.holes.map(
    ({ cause, from, to }) => `${cause} ${Math.round((from - ms(0)) / 1000)}-${Math.round((to - ms(0)) / 1000)}`,
  );
}

it.each([
  [
    'continues',
    [
      [1, 'a', 'unknown', 0, 400, 5, 50],
      [2, 'b', 'unknown', 500, 1000, 50, 90],
    ],
    [],
  ],
  [
    'jumps',
    [
      [1, 'a', 'unknown', 0, 400, 5, 50],
      [2, 'b', 'unknown', 500, 1000, 51, 90],
    ],
    ['not-collected 400-500'],
  ],
  [
    'continues after a discard',
    [
      [1, 'a', 'unknown', 0, 400, 5, 50],
      [1, 'b', 'loss', 500, 1000, 50, 90],
    ],
    ['not-collected 400-500'],
  ],
  [
    'continues after it wrapped',
    [
      [1, 'a', 'unknown', 0, 200, LAST - 9, LAST],
      [1, 'a', 'unknown', 200, 400, LAST, 50],
      [1, 'b', 'unknown', 500, 1000, 50, 90],
    ],
    [],
  ],
])('between two runs whose numbering %s', async (_, periods, expected) => {
  expect(await holes(periods)).toEqual(expected);
});

it('misses a stream for good, though another restarts meanwhile', async () => {
  const periods = [
    [1, 'a', 'first-message', 0, 100],
    [2, 'b', 'first-message', 0, 500],
    [2, 'c', 'restart', 510, 9 * DAY],
  ];
  expect(await holes(periods, [600, 1000])).toEqual(['stream-silent 600-1000']);
  expect(await holes(periods, [8 * DAY, 9 * DAY])).toEqual([`stream-silent ${8 * DAY}-${9 * DAY}`]);
});

it('misses a stream for all the time before it was first heard, unless its numbering begins there', async () => {
  const first = (runStart) => [
    [1, 'a', 'unknown', 0, 50 * DAY],
    [2, 'b', runStart, 40 * DAY, 50 * DAY],
  ];
  expect(await holes(first('unknown'))).toEqual(['stream-silent 0-1000']);
  expect(await holes(first('first-message'))).toEqual([]);
});

it('misses a stream all through an outage of weeks, also if it comes back on a new port', async () => {
  const periods = [
    [1, 'a', 'unknown', 0, 50 * DAY],
    [2, 'b', 'unknown', 0, 100],
    [3, 'c', 'first-message', 40 * DAY, 50 * DAY],
  ];
  expect(await holes(periods, [20 * DAY, 21 * DAY])).toEqual([`not-collected ${20 * DAY}-${21 * DAY}`]);
  expect(await holes(periods, [45 * DAY, 46 * DAY])).toEqual([]);
});

it('misses no stream whose port comes into use again months later', async () => {
  const periods = [
    [1, 'a', 'first-message', 0, 10 * DAY],
    [2, 'b', 'restart', 10 * DAY + 5, 90 * DAY],
    [1, 'c', 'restart', 90 * DAY + 5, 200 * DAY],
  ];
  for (const day of [5, 50, 150]) expect(await holes(periods, [day * DAY, day * DAY + 100])).toEqual([]);
});

it('misses no stream that ended with a restart of the whole exporter', async () => {
  const periods = [
    [1, 'a', 'first-message', 0, 498],
    [2, 'b', 'first-message', 0, 500],
    [3, 'c', 'restart', 600, 90 * DAY],
  ];
  expect(await holes(periods, [601, 1000])).toEqual([]);
  expect(await holes(periods, [80 * DAY, 81 * DAY])).toEqual([]);
});

it('takes streams that begin and end seconds apart for the edges of one log', async () => {
  const periods = [
    [1, 'a', 'unknown', 100, 900],
    [2, 'b', 'unknown', 105, 920],
  ];
  expect(await holes(periods)).toEqual(['before-log 0-105', 'after-log 900-1000']);
});

it('reports every hole of a log with more than can be read at once', async () => {
  const periods = Array.from({ length: 5200 }, (_, index) => [1, `run ${index}`, 'loss', index * 10, index * 10 + 8]);
  const found = await holes(periods, [0, 51_998]);
  expect([found.length, new Set(found.map((hole) => hole.split(' ')[0]))]).toEqual([5199, new Set(['not-collected'])]);
});
