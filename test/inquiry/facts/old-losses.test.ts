import { describe, expect, it } from 'vitest';
import { A, alive, B, both, C, create, DAY, iso, question } from '../lookup/log.ts';
import { blockOf, coverageOf, every, gapKinds, HOUR, outcomes, withOutages } from '../lookup/small-log.ts';

describe('where blocks are held for months', () => {
  const others = [
    every(DAY, 0, 100 * DAY, (at) => blockOf(at, at + HOUR, C, { first: 8192 })),
    blockOf(DAY + 5, 80 * DAY, A, { first: 4096 }),
  ];
  const lostAllocation = (end?: number) => withOutages([others, blockOf(2.5 * DAY, end, B)], [2.5 * DAY, 2.5 * DAY]);

  it('an allocation that was lost two months earlier is still a gap', async () => {
    expect(await outcomes(lostAllocation(), question(65 * DAY))).toEqual(['none sequence-gap after-log']);
  });

  it.each([{ ip: '203.0.113.9' }, { port: 80 }])('is so too beside sessions, with %o', async (where) => {
    const sessions = every(DAY, 0, 100 * DAY, (at) => both(at + 50, at + 55, C, where));
    expect(await outcomes([lostAllocation(), sessions], question(65 * DAY))).toEqual(['none sequence-gap after-log']);
  });

  it('a release since then ends the doubt', async () => {
    expect(await outcomes(lostAllocation(4.5 * DAY), question(65 * DAY))).toEqual(['none']);
  });

  it('one may be older than the log', async () => {
    const joinedLate = withOutages(
      [blockOf(-9 * DAY, undefined, B), alive(-DAY), alive(-HOUR), others],
      [-Infinity, -1],
    );
    expect(await outcomes(joinedLate, question(65 * DAY))).toEqual(['none before-log after-log']);
  });

  it('two losses, months apart, may hide another holder between an allocation and a release', async () => {
    const [away, back] = [3.5 * DAY, 90.5 * DAY];
    const rows = [others, blockOf(10, away, A), blockOf(away + 9, back, B), blockOf(back + 9, 95.5 * DAY, A)];
    const log = withOutages(rows, [away, away + 9], [back, back + 9]);
    expect(await outcomes(log, question(45 * DAY))).toEqual([`probable ${A} sequence-gap`]);
  });
});

describe('a create that was lost four days earlier', () => {
  const logWith = (longest: number) => [
    every(HOUR, -20 * DAY, 4 * DAY + HOUR, (at) => both(at, at + 30, C, { port: 9 })),
    both(-10 * DAY, -10 * DAY + longest, A, { port: 5000 }),
    create(100, B, { lost: true }),
  ];

  it('is a gap where a session has lasted six', async () => {
    expect(await outcomes(logWith(6 * DAY), question(4 * DAY))).toEqual(['none sequence-gap after-log']);
  });

  it('is none where no session has lasted more than minutes', async () => {
    expect(await outcomes(logWith(300), question(4 * DAY))).toEqual(['none']);
  });
});

it('lists a session with no delete that is older than any measured, beside one that shares its port', async () => {
  const log = [
    every(600, 0, 4 * DAY, (at) => both(at, at + 5, C, { port: 9 })),
    create(HOUR + 50, B, { remote: '198.51.100.2' }),
    both(3 * HOUR + 50, 3 * HOUR + 59, A),
  ];
  expect(await outcomes(log, question(3 * HOUR + 54))).toEqual([`ambiguous ${A} ${B}`]);
});

describe('a port that one holder has towards the far end asked about, during a loss', () => {
  const asked = (more = {}) =>
    question(700, { protocol: '6', destination: { ip: '198.51.100.1', port: 443 }, ...more });
  const logWith = (outside: number) =>
    withOutages(
      [every(30, 0, HOUR, (at) => both(at, at + 5, C, { port: 9, outside })), both(100, 1500, A)],
      [680, 730],
    );

  it('has no room for another', async () => {
    expect(await outcomes(logWith(100), asked())).toEqual([`certain ${A}`]);
  });

  it('has, in another public VRF of that address, unless the question names its own', async () => {
    expect(await outcomes(logWith(200), asked(), asked({ publicVrf: 100 }))).toEqual([
      `probable ${A} sequence-gap`,
      `certain ${A}`,
    ]);
  });
});

describe('one of two streams, dead for ten days', () => {
  const streamUntil = (end: number, sourcePort: number) =>
    every(HOUR, -DAY, end, (at) => both(at, at + 30, C, { port: sourcePort, sourcePort }));
  const log = [
    streamUntil(12 * DAY, 50001),
    streamUntil(0, 50002),
    both(10 * DAY + 100, 10 * DAY + 200, A, { sourcePort: 50001 }),
  ];

  it('is still missed by a lookup', async () => {
    expect(await outcomes(log, question(10 * DAY + 150), question(10 * DAY + 900), question(-5 * HOUR))).toEqual([
      `probable ${A} stream-silent`,
      'none stream-silent',
      'none',
    ]);
  });

  it('leaves nothing complete in the coverage report', async () => {
    const [report] = await coverageOf(log, 10 * DAY, 11 * DAY);
    expect(report).toMatchObject({
      complete_share: 0,
      gaps: [{ start: iso(10 * DAY), end: iso(11 * DAY), message: expect.stringContaining('50002') }],
    });
    expect(gapKinds(report)).toEqual(['stream-silent']);
    expect(await coverageOf(log, -9 * HOUR, -HOUR)).toMatchObject([{ complete_share: 1, gaps: [] }]);
  });
});
