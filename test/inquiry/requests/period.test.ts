import { describe, expect, test } from 'vitest';
import { momentOf } from '../../../src/inquiry/holdings/question.ts';
import { questionFrom } from '../../../src/inquiry/requests/ask.ts';
import { type AskedPeriod, periodFrom, typedQuestion } from '../../../src/inquiry/requests/period.ts';
import { questionOf } from '../../../src/inquiry/verdict/answer.ts';
import { iso } from '../../../src/values/time/parse.ts';
import { timeRules } from '../../../src/values/time/rules.ts';

const NOW = Date.parse('2026-03-01T12:00:00.250Z');
const NAMES = { from: '--from', to: '--to', last: '--last' };
const DEFAULTS = { toleranceMs: 2000 };
const rules = (zone?: string) => timeRules({ zone: '--timezone', order: '--date-order' }, zone, undefined);

describe('a period', () => {
  const read = (asked: AskedPeriod) => Object.values(periodFrom(asked, rules('Europe/Berlin'), NAMES, NOW)).map(iso);

  test.each([
    [{ last: '1h' }, '2026-03-01T11:00:00.250Z', '2026-03-01T12:00:00.250Z'],
    [{ last: ' 1.5 d ', to: 'NOW' }, '2026-02-28T00:00:00.250Z', '2026-03-01T12:00:00.250Z'],
    [{ last: '15m', to: '2026-02-20 10:00' }, '2026-02-20T08:45:00.000Z', '2026-02-20T09:00:00.000Z'],
    [{ from: '2026-03-01', to: 'now' }, '2026-02-28T23:00:00.000Z', '2026-03-01T12:00:00.250Z'],
    [{ from: 'now-2h', to: 'now - 30m' }, '2026-03-01T10:00:00.250Z', '2026-03-01T11:30:00.250Z'],
    [{ from: '2026-02-01', to: '2026-02-01' }, '2026-01-31T23:00:00.000Z', '2026-02-01T22:59:59.999Z'],
  ])('%j is from %s to %s', (asked, from, to) => {
    expect(read(asked)).toEqual([from, to]);
  });

  test.each([
    [{}, 'time', 'give --last, as in 1h, or --from and --to'],
    [{ from: '2026-03-01' }, 'until', "--to is missing; give the period's end, or now"],
    [{ last: '1h', from: '2026-03-01' }, 'last', 'give --last or --from, not both'],
    [{ last: '1' }, 'last', '--last "1" needs a duration such as'],
    [{ last: '0' }, 'last', 'needs a duration'],
    [{ last: '-1h' }, 'last', 'needs a duration'],
    [{ last: '1M' }, 'last', 'needs a duration'],
    [{ last: '99999y' }, 'last', 'before 1970'],
    [{ from: 'now-', to: 'now' }, 'time', 'the time "now-" needs a duration'],
    [{ from: 'now', to: 'now-1h' }, 'time', 'swap them'],
    [{ from: 'now-1h', to: 'nowadays' }, 'until', 'nowadays'],
  ])('%j is refused', (asked, field, message) => {
    expect(() => read(asked)).toThrow(
      expect.objectContaining({
        message: expect.stringContaining(message),
        grounds: expect.objectContaining({ field }),
      }),
    );
  });
});

describe("a lookup's time", () => {
  const ask = (asked: object, zone?: string) =>
    typedQuestion({ address: '203.0.113.7:40123', ...asked }, rules(zone), DEFAULTS, NAMES, NOW);

  test('now is recorded as the time that it was', () => {
    expect(momentOf(ask({ time: 'now' }))).toEqual({ from: NOW, to: NOW });
    expect(questionOf(ask({ time: 'Now' })).time).toBe('2026-03-01T12:00:00.250Z');
  });

  test('last is a period', () => {
    expect(momentOf(ask({ last: '15m' }))).toEqual({ from: NOW - 900_000, to: NOW });
    expect(ask({ last: '15m' }).asked).toBe('2026-03-01T11:45:00.250Z to 2026-03-01T12:00:00.250Z');
  });

  test('a start with no zone does not take one from now', () => {
    const asked = { time: '2026-03-01 09:00', until: 'now' };
    expect(() => ask(asked)).toThrow('--timezone');
    expect(momentOf(ask(asked, 'Europe/Berlin'))).toEqual({ from: Date.parse('2026-03-01T08:00Z'), to: NOW });
    expect(questionOf(ask(asked, 'Europe/Berlin'))).toMatchObject({
      time: '2026-03-01 09:00 to 2026-03-01T12:00:00.250Z',
      timezone: 'Europe/Berlin',
    });
  });

  test.each([{ time: 'now' }, { time: 'now-1h' }, { time: '2026-03-01T09:00Z', until: 'now' }])(
    'in a row or a notice, %j is no time',
    (asked) => {
      expect(() => questionFrom({ address: '203.0.113.7:1', ...asked }, rules('UTC'), DEFAULTS)).toThrow('now');
    },
  );
});
