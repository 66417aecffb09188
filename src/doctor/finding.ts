import { DAY_MS, HOUR_MS } from '../values/time/units.ts';

export interface Finding {
  /** A warning loses nothing yet. */
  readonly level: 'ok' | 'warning' | 'problem' | 'skipped';
  /** For a warning or a problem, the cause and the remedy. */
  readonly text: string;
}

export const ok = (text: string): Finding => ({ level: 'ok', text });
export const warning = (text: string): Finding => ({ level: 'warning', text });
export const problem = (text: string): Finding => ({ level: 'problem', text });
export const skipped = (text: string): Finding => ({ level: 'skipped', text });

export function orOk(findings: readonly Finding[], text: string): readonly Finding[] {
  return findings.length > 0 ? findings : [ok(text)];
}

function rounded(amount: number, units: Readonly<Record<string, number>>): string {
  const [name, size] = Object.entries(units).findLast(([, each], at) => at === 0 || amount >= 2 * each) ?? ['', 1];
  return `${Math.round(amount / size)} ${name}`;
}

export function age(since: number): string {
  return rounded(Math.max(0, Date.now() - since), { s: 1000, min: 60_000, h: HOUR_MS, days: DAY_MS });
}

export function bytes(count: number): string {
  return rounded(count, { bytes: 1, kB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30, TB: 2 ** 40 });
}
