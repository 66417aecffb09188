import { describe, expect, it } from 'vitest';
import { auditedExport } from '../../../src/inquiry/export/export.ts';
import { jsonLines } from '../../support/cli.ts';
import { fileWith } from '../../support/radius.ts';
import { A, B, block, both, C, DAY, iso, ms, PUBLIC } from '../lookup/log.ts';
import { blockOf, every, gapKinds, HOUR, inquiryOf, withOutages } from '../lookup/small-log.ts';
import { brief, seconds } from './exported.ts';

async function exportOf(rows, target, from: number, to: number, settings = {}) {
  const chunks = [];
  const result = await auditedExport(
    await inquiryOf(rows, settings),
    { target, period: { from: ms(from), to: ms(to) }, format: 'ndjson' },
    { write: async (chunk) => chunks.push(chunk), keep: async () => {}, progress() {} },
  );
  return { ...result, rows: jsonLines(chunks.join('')), codes: result.notes.map(({ code }) => code) };
}

describe('an outage two days before the period', () => {
  const OUTAGE = [1000, 1100];
  const PERIOD = [2 * DAY + 100, 2 * DAY + 900];

  it('is a gap where a block could have been allocated in it', async () => {
    const others = every(HOUR, 0, 3 * DAY, (at) => blockOf(at, at + 60, C, { first: 8192 }));
    const log = withOutages([others, blockOf(1050, undefined, A)], OUTAGE);
    const result = await exportOf(log, { public: PUBLIC }, ...PERIOD);
    expect([brief(result), gapKinds(result)]).toEqual([[], ['sequence-gap', 'after-log']]);
    const [{ start, end }] = result.gaps;
    expect([seconds(start) <= 1050, seconds(end) >= 1050, seconds(end) < DAY]).toEqual([true, true, true]);
  });

  it('is none where sessions last a minute', async () => {
    const others = every(HOUR, 0, 3 * DAY, (at) => both(at, at + 60, C, { port: 9 }));
    const log = withOutages([others, both(1020, 1080, B), both(2 * DAY + 200, 2 * DAY + 260, A)], OUTAGE);
    const result = await exportOf(log, { public: PUBLIC }, ...PERIOD);
    expect([brief(result), result.gaps]).toEqual([[`${A} ${2 * DAY + 200}..${2 * DAY + 260}`], []]);
  });
});

it.each([{ subscriber: A }, { public: PUBLIC }])(
  'lists an earlier record that was not understood, and may have ended a block, for %o',
  async (target) => {
    const others = every(HOUR, -HOUR, 9 * HOUR, (at) => blockOf(at, at + 60, C, { first: 8192 }));
    const log = [others, blockOf(10, undefined, A), block(500, A, 14, { 361: 1024, 362: 2047 })];
    const result = await exportOf(log, target, 5 * HOUR + 100, 5 * HOUR + 900);
    expect(brief(result)).toEqual([`${A} 10..?`]);
    expect(result.gaps).toMatchObject([{ action: 'record-not-understood', start: iso(500) }]);
    expect(result.codes).toContain('record-not-understood');
  },
);

describe("a NAT's clock that is four minutes fast", () => {
  /** A's session is truly from 900 to 950, in alice's lease, and is stamped in bob's. */
  const logWith = (skew: number) => [
    every(60, -HOUR, HOUR, (at) => both(at, at + 5, C, { port: 9, skew })),
    both(900 + skew, 950 + skew, A, { skew }),
  ];
  const leases = () => ({
    accounts: fileWith(
      `address,account,valid_from,valid_until\n${A},alice,${iso(0)},${iso(1000)}\n${A},bob,${iso(1050)},${iso(2000)}\n`,
    ),
  });
  const accounts = ({ rows }) => rows.map((row) => `${row.account_verdict} ${row.account}`);

  it('hides no session of the period, and is noted', async () => {
    const result = await exportOf(logWith(240), { subscriber: A }, 880, 970);
    expect(brief(result)).toEqual([`${A} 1140..1190`]);
    expect(result.codes).toContain('clock-skewed');
  });

  it.each([
    ['alice', ['certain alice']],
    ['bob', []],
  ])("leaves the session contested in %s's export", async (subscriber, withRightClock) => {
    const by = async (skew) => accounts(await exportOf(logWith(skew), { subscriber }, 0, 2000, leases()));
    expect([await by(0), await by(240)]).toEqual([withRightClock, ['ambiguous undefined']]);
  });
});
