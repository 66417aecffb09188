import { expect, it } from 'vitest';
import { UsageError } from '../../../src/errors.ts';
import { parseTime } from '../../../src/values/time/parse.ts';
import { timeRules } from '../../../src/values/time/rules.ts';

const rules = (zone?, order?) => timeRules({ zone: '--timezone', order: '--date-order' }, zone, order);
const read = (text, zone?, order?, context?) => new Date(parseTime(text, rules(zone, order), context).at).toISOString();

it.each([
  ['2026-03-01T10:15:07Z'],
  ['2026-03-01t10:15:07z'],
  ['2026-03-01T11:15:07+01:00'],
  ['2026-03-01T11:15:07+01'],
  ['2026-03-01 05:15:07-0500'],
  ['2026-03-01 05:15:07 −05:00'],
  ['2026-03-01T11:15:07+01:00[Europe/Berlin]'],
  ['2026-03-01 11:15:07 Europe/Berlin'],
  ['2026-03-01 07:15:07 Etc/GMT+3'],
  ['2026-03-01 15:45:07 UTC+5:30'],
  ['2026/03/01 10:15:07 UTC'],
  ['20260301T101507Z'],
  ['20260301101507', 'UTC'],
  ['Sun, 01 Mar 2026 11:15:07 +0100'],
  ['Sun, 1 Mar 2026 16:00:07 +0545 (NPT)'],
  ['Sun, 01 Mar 2026 05:15:07 EST'],
  ['Sun, 01 Mar 2026 10:15:07 GMT'],
  ['Sun Mar  1 11:15:07 CET 2026'],
  ['Sun Mar 01 2026 11:15:07 GMT+0100 (Central European Standard Time)'],
  ['[01/Mar/2026:11:15:07 +0100]'],
  ['March 1st, 2026 at 10:15:07 a.m. UTC'],
  ['3/1/2026 9:15:07 PM', 'Australia/Sydney', 'mdy'],
  ['03/01/2026 12:15:07 AM', 'Pacific/Honolulu', 'mdy'],
  ['01.03.26 11:15:07', 'Europe/Berlin', 'dmy'],
  ['26-03-01 10:15:07', 'UTC', 'ymd'],
  ['2026-03-01 15:45:07 IST', 'Asia/Kolkata'],
  ['2026-03-01T10:15:07Z', 'Asia/Tokyo'],
  ['1772360107'],
  ['1772360107000'],
  ['1772360107000000'],
])('reads %s', (text, zone?, order?) => {
  expect(read(text, zone, order)).toBe('2026-03-01T10:15:07.000Z');
});

it('keeps fractions, and reads a date that cannot be swapped', () => {
  expect(read('1772360107.25')).toBe('2026-03-01T10:15:07.250Z');
  expect(read('2026-03-01T10:15:07,123456Z')).toBe('2026-03-01T10:15:07.123Z');
  expect(read('25/03/2026 10:15:07Z')).toBe('2026-03-25T10:15:07.000Z');
  expect(read('03/25/2026 10:15:07Z')).toBe('2026-03-25T10:15:07.000Z');
});

it.each([
  ['2026-03-01 10:15:07', /no time zone.*--timezone/],
  ['2026-03-29 02:30:00', /skips it/, 'Europe/Berlin'],
  ['2026-10-25 02:30:00', /repeats it.*\+02:00 or \+01:00/, 'Europe/Berlin'],
  ['2026-03-01 10:15:07 IST', /several meanings.*--timezone/],
  ['2026-03-01 10:15:07 CST', /several meanings/, 'Europe/Berlin'],
  ['2026-03-01 10:15:07', /several meanings/, 'IST'],
  ['2026-07-01 10:15:07 CET', /not on it that day/],
  ['2026-03-01 10:15:07 XYZT', /unknown time zone/, 'UTC'],
  ['2026-03-01 10:15:07 +0200 (CET)', /no single offset/],
  ['01/03/2026 10:15:07Z', /swapped.*--date-order/],
  ['25/03/2026 10:15:07Z', /does not fit --date-order mdy/, 'UTC', 'mdy'],
  ['01-Mar-26 10:15:07Z', /two-digit year.*--date-order/],
  ['Mar 1 10:15:07', /no year/, 'UTC'],
  ['2026-03-01', /no time of day/, 'UTC'],
  ['2026-02-29T10:15:07Z', /does not exist/],
  ['2026-03-01T25:15:07Z', /does not exist/],
  ['2026-03-01 13:15:07 PM', /AM or PM/, 'UTC'],
  ['Mon, 01 Mar 2026 10:15:07 +0000', /weekday/],
  ['46082.427', /serial date/, 'UTC'],
  ['1.77E+12', /scientific notation/],
  ['177236010700', /epoch/],
  ['2026-03-01 10:15:07 - 10:20:00', /./, 'UTC'],
  ['2026-03-01 10:15-10:20', /./, 'UTC'],
  ['yesterday', /2026-03-01T10:15:00Z/],
])('refuses %s', (text, cause, zone?, order?) => {
  expect(() => read(text, zone, order)).toThrow(cause);
  expect(() => read(text, zone, order)).toThrow(UsageError);
});

it('reads the hours around a clock change', () => {
  expect(read('2026-03-29 01:59:59', 'Europe/Berlin')).toBe('2026-03-29T00:59:59.000Z');
  expect(read('2026-03-29 03:00:00', 'Europe/Berlin')).toBe('2026-03-29T01:00:00.000Z');
  expect(read('2026-10-25 02:30:00 CEST')).toBe('2026-10-25T00:30:00.000Z');
});

it('puts what the file says before the flag, and refuses a file that says two things', () => {
  const at = (text, context) => read(text, 'Asia/Tokyo', undefined, context);
  expect(at('2026-03-01 10:00:00', { headerZone: 'UTC' })).toBe('2026-03-01T10:00:00.000Z');
  expect(at('2026-03-01 10:00:00', { zone: '+02:00' })).toBe('2026-03-01T08:00:00.000Z');
  expect(() => at('2026-03-01 10:00:00', { headerZone: 'UTC', zone: '+02:00' })).toThrow(/no single offset/);
  expect(() => at('2026-03-01T10:00:00Z', { zone: 'Europe/Berlin' })).toThrow(/no single offset/);
});

it('refuses an unknown --timezone', () => {
  expect(() => rules('Europe/Berln')).toThrow(/--timezone must be/);
});
