import { expect, it } from 'vitest';
import { noticeDocument, noticeId } from '../../../src/ecs/notice.ts';
import { gapsOf } from '../../../src/inquiry/facts/gaps.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { DAY, iso, ms } from '../lookup/log.ts';

const [ONE, TWO] = ['192.0.2.1', '192.0.2.2'];
const TELLING = { names: new Map([[ONE, 'north-a']]), now: ms(9 * DAY) };

function notice(action: string, from: number, to: number, more = {}) {
  const each = { action, message: 'check the socket buffer', start: ms(from), end: ms(to), ...more };
  const keyed = { ...each, key: JSON.stringify(each) };
  return recordOf(noticeId(keyed), noticeDocument(keyed, 'default'));
}

const hole = (from: number, to: number, exporter = ONE, cause = 'not-collected') => ({
  cause,
  from: ms(from),
  to: ms(to),
  exporter,
});

/** One stream's loss, as coverage shows it and as it was reported. */
const loss = (from: number, to: number, port: number, address = ONE) => ({
  hole: hole(from, to, address),
  notice: notice('sequence-gap', from, to, { exporter: { address, port, domain: 1 }, lost: { records: 10 } }),
});

const told = (losses, ...more) =>
  gapsOf(
    { holes: losses.map((each) => each.hole), notices: [...losses.map((each) => each.notice), ...more] },
    { from: ms(0), to: ms(0) },
    TELLING,
  );
const RESTART = notice('collector-outage', 100, 110, { reason: 'stopped' });

it("says a collector's restart once, by its cause and the exporter's name, with no remedy", () => {
  expect(
    told(
      [1, 2, 3, 4].map((port) => loss(99 - port, 110 + port, port)),
      RESTART,
    ),
  ).toMatchObject([
    {
      start: iso(95),
      end: iso(114),
      action: 'collector-outage',
      exporter: ONE,
      exporter_name: 'north-a',
      records: 40,
      message: 'the collector was stopped (40 records)',
      evidence: { length: 5 },
    },
  ]);
});

it("knows the collector's restart on an exporter whose clock is out", () => {
  const late = loss(39, 51, 1);
  expect(told([{ ...late, hole: { ...late.hole, skewMs: -60_000 } }], RESTART)).toMatchObject([
    { action: 'collector-outage' },
  ]);
});

it('says it once for both units of a pair', () => {
  expect(told([loss(99, 111, 1), loss(98, 112, 1, TWO)], RESTART)).toMatchObject([
    { action: 'collector-outage', exporter: undefined, exporter_name: `north-a, ${TWO}` },
  ]);
});

it('does not blame a restart for a loss of days, nor merge losses that lie apart', () => {
  expect(told([loss(0, 3 * DAY, 1), loss(4 * DAY, 4 * DAY + 5, 1)], RESTART).map(({ action }) => action)).toEqual([
    'sequence-gap',
    'sequence-gap',
  ]);
});

it('dates no gap in the future', () => {
  const holes = [hole(8 * DAY, 12 * DAY, ONE, 'after-log'), hole(10 * DAY, Infinity, TWO, 'after-log')];
  const gaps = gapsOf({ holes, notices: [] }, { from: ms(8 * DAY), to: ms(11 * DAY) }, TELLING);
  expect(gaps.map(({ start, end }) => [start, end])).toEqual([
    [iso(8 * DAY), iso(9 * DAY)],
    [iso(9 * DAY), iso(9 * DAY)],
  ]);
});
