import { expect, it } from 'vitest';
import { coverageReport } from '../../../src/inquiry/coverage/report.ts';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { A, both, C, create, DAY, ms, question } from '../lookup/log.ts';
import { blockOf, coverageOf, every, HOUR, inquiryOf, outcome, outcomes, withOutages } from '../lookup/small-log.ts';

const [ONE, TWO] = ['192.0.2.1', '192.0.2.2'];
const busy = (from: number, to: number, exporter: string, more = {}) =>
  every(30, from, to, (at) => both(at, at + 5, C, { port: 9, exporter, ...more }));
const failover = [busy(0, 2 * HOUR, ONE), busy(2 * HOUR + 20, 8 * HOUR, TWO)];
const later = [both(5 * HOUR, 5 * HOUR + 60, A, { exporter: TWO })];
const ASKED = [question(5 * HOUR + 30), question(5 * HOUR + 30, { port: 7 })];

it('reports a pair as one NAT, which lacks only the moment of the failover', async () => {
  const report = await coverageOf(failover, 100, 7 * HOUR);
  expect(report).toMatchObject([{ units: [ONE, TWO], title: `NAT ${ONE}, ${TWO}` }]);
  expect(report[0].complete_share).toBeGreaterThan(0.998);
  expect(report[0].complete_share).toBeLessThan(1);
  expect(await coverageOf(failover, 3 * HOUR, 7 * HOUR)).toMatchObject([{ complete_share: 1, gaps: [] }]);
});

it('misses no dead unit, also if the survivor had mirrored its creates', async () => {
  const mirrored = every(30, 0, 2 * HOUR, (at) => create(at, C, { port: 9, exporter: TWO }));
  expect(await outcomes([failover, later], ...ASKED)).toEqual([`certain ${A}`, 'none']);
  expect(await outcomes([failover, mirrored, later], ...ASKED)).toEqual([`certain ${A}`, 'none']);
});

it('misses a unit whose partner goes on only mirroring, or had served beside it', async () => {
  const mirroring = every(30, 0, 8 * HOUR, (at) => create(at, C, { port: 9, exporter: TWO }));
  const beside = busy(0, 8 * HOUR, TWO, { port: 10 });
  for (const other of [mirroring, beside])
    expect(await outcomes([busy(0, 2 * HOUR, ONE), other], ASKED[1])).toEqual(['none after-log']);
});

it('in a group of two active units, misses the one whose addresses the other has not taken', async () => {
  const exporters = [ONE, TWO].map((address) => ({ address, group: 'north' }));
  const rows = [busy(0, 2 * HOUR, ONE), busy(0, 8 * HOUR, TWO, { ip: '203.0.113.2' })];
  const { reader } = await inquiryOf(rows, { exporters });
  expect(await coverageReport(reader, { from: ms(3 * HOUR), to: ms(7 * HOUR) })).toMatchObject([
    { group: 'north', title: `NAT north (${ONE}, ${TWO})`, complete_share: 0, gaps: [{ exporter: ONE }] },
  ]);
  expect((await coverageOf(rows, 3 * HOUR, 7 * HOUR)).map(({ complete_share }) => complete_share)).toEqual([0, 1]);
});

it("never excuses a unit's counted loss, however steadily the other logs", async () => {
  const lossy = withOutages(busy(0, 8 * HOUR, TWO, { ip: '203.0.113.2' }), [5 * HOUR, 5 * HOUR + 60]);
  const { reader } = await inquiryOf([busy(0, 8 * HOUR, ONE), lossy], {
    exporters: [{ address: '192.0.2.0/24', group: 'north' }],
  });
  expect((await lookupAll(reader, [ASKED[1]])).map(outcome)).toEqual(['none sequence-gap']);
});

it.each([
  [0, 'none'],
  [240, 'none after-log'],
  [3000, 'none after-log'],
])('with the other unit unheard, takes a pause of %i s on the address for %s', async (pause, expected) => {
  const serving = [busy(2 * HOUR + 20, 5 * HOUR - 40, TWO), busy(5 * HOUR - 10 + pause, 8 * HOUR, TWO)];
  const elsewhere = busy(0, 8 * HOUR, TWO, { ip: '203.0.113.2' });
  expect(await outcomes([busy(0, 2 * HOUR, ONE), serving, elsewhere], ASKED[1])).toEqual([expected]);
});

it("misses no dead unit whose partner had mirrored its blocks' allocations", async () => {
  const blocks = (from, to, exporter) =>
    every(60, from, to, (at) => blockOf(at, at + 30, C, { first: 8192, exporter }));
  const mirrored = every(60, 0, 2 * HOUR, (at) => blockOf(at, undefined, C, { first: 8192, exporter: TWO }));
  const log = [
    blocks(0, 2 * HOUR, ONE),
    mirrored,
    blocks(2 * HOUR + 60, 8 * HOUR, TWO),
    blockOf(3 * HOUR + 9, undefined, A, { exporter: TWO }),
  ];
  expect(await outcomes(log, ASKED[0])).toEqual([`certain ${A}`]);
});

it('misses no unit that was dead for days and came back renumbered', async () => {
  const serving = every(300, 2 * HOUR + 20, 7 * DAY, (at) => both(at, at + 5, C, { port: 9, exporter: TWO }));
  const log = [busy(0, 2 * HOUR, ONE), serving, busy(6 * DAY, 6 * DAY + 60, ONE, { life: 2, ip: '203.0.113.2' })];
  expect(await outcomes(log, question(3 * DAY + 100, { port: 7 }))).toEqual(['none']);
  const [{ gaps }] = await coverageOf(log, HOUR, 5 * DAY);
  expect(gaps.map(({ start, end }) => Date.parse(end) - Date.parse(start) < 60_000)).toEqual([true, true]);
});
