import { tooMany } from '../http/problem.ts';

const WINDOW_MS = 5 * 60_000;
const MOST_REMEMBERED = 50_000;

/** The tightest limit is on the pair, so that one careless caller locks out neither the office nor the account's owner. */
function limitsOf(address: string, account: string): (readonly [key: string, most: number])[] {
  const name = account.toLowerCase().slice(0, 200);
  return [
    [`pair ${address} ${name}`, 5],
    [`address ${address}`, 30],
    [`account ${name}`, 50],
  ];
}

/** Failed sign-ins, counted for five minutes from the first. */
export class Failures {
  /** Oldest first. */
  readonly #counts = new Map<string, { until: number; count: number }>();

  /** It refuses the right password too, or guessing could go on. */
  check(address: string, account: string): void {
    const now = Date.now();
    for (const [key, most] of limitsOf(address, account)) {
      const { until = 0, count = 0 } = this.#counts.get(key) ?? {};
      if (count >= most && until > now)
        throw tooMany('too-many-sign-ins', 'too many sign-ins have failed', Math.ceil((until - now) / 1000));
    }
  }

  add(address: string, account: string): void {
    const now = Date.now();
    for (const [key, { until }] of this.#counts) {
      if (until > now && this.#counts.size < MOST_REMEMBERED) break;
      this.#counts.delete(key);
    }
    for (const [key] of limitsOf(address, account)) {
      const { until = now + WINDOW_MS, count = 0 } = this.#counts.get(key) ?? {};
      this.#counts.set(key, { until, count: count + 1 });
    }
  }
}
