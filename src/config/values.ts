import { z } from 'zod';
import { parseNetwork } from '../values/address/network.ts';
import { DAY_MS, HOUR_MS } from '../values/time/units.ts';

// A setting comes typed from YAML, or as text from a flag or variable, so each of these takes both.

/** A setting parsed from text. `expected` completes "must be …". */
export function parsed<Value>(
  expected: string,
  parse: (text: string) => Value | undefined,
): z.ZodType<Value, string | number | boolean> {
  return z.union([z.string(), z.number(), z.boolean()], `must be ${expected}`).transform((input, context) => {
    const value = parse(String(input).trim());
    if (value === undefined) context.addIssue({ code: 'custom', message: `must be ${expected}` });
    return value as Value;
  });
}

function quantity(text: string, units: Readonly<Record<string, number>>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/i.exec(text) ?? [];
  const value = Math.round(Number(amount) * (Object.hasOwn(units, unit) ? (units[unit] as number) : Number.NaN));
  return Number.isSafeInteger(value) ? value : undefined;
}

/** In ms. A year is 366 days, so that a retention given in years is never short. */
export function parseDuration(text: string): number | undefined {
  if (text === '0') return 0;
  return quantity(text, { ms: 1, s: 1000, m: 60_000, h: HOUR_MS, d: DAY_MS, w: 7 * DAY_MS, y: 366 * DAY_MS });
}

/** In bytes, with binary multiples as the cluster's own settings have. */
function parseSize(text: string): number | undefined {
  return quantity(text.toLowerCase().replace(/i?b$/, ''), { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 });
}

const SWITCHES = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

export const text = parsed('text', (value) => value || undefined);
export const duration = parsed('a duration such as 90s, 15m, 12h or 365d', parseDuration);
export const size = parsed('a size such as 512kb, 64mb or 10gb', parseSize);
export const onOff = parsed('true or false', (value) => SWITCHES.get(value.toLowerCase()));
export const network = parsed('an address, or a network such as 192.0.2.0/24', parseNetwork);

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number, string | number | boolean> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  return parsed(`a whole number ${range}`, (value) =>
    /^\d+$/.test(value) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
  );
}

export function oneOf<const Choice extends string>(
  choices: readonly Choice[],
): z.ZodType<Choice, string | number | boolean> {
  return parsed(`one of ${choices.join(', ')}`, (value) => choices.find((choice) => choice === value));
}

/** A YAML list, a repeated flag, or values between commas. */
export function list<Item>(item: z.ZodType<Item>): z.ZodType<Item[], unknown> {
  const items = (input: unknown): unknown[] =>
    [input]
      .flat()
      .flatMap((each) => (typeof each === 'string' ? each.split(',').filter((part) => part.trim()) : [each]));
  return z.preprocess(items, z.array(item));
}
