import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';

const UNITS = [
  [DAY_MS, 'days'],
  [HOUR_MS, 'hours'],
  [MINUTE_MS, 'minutes'],
] as const;

/** As "0.3 s" or "3 days": the largest unit of which there are two. */
export function durationText(ms: number): string {
  const [size, unit] = UNITS.find(([each]) => ms >= 2 * each) ?? [1000, 's'];
  const count = ms / size;
  return `${Number(count.toFixed(count < 0.1 ? 3 : count < 10 ? 1 : 0))} ${unit}`;
}
