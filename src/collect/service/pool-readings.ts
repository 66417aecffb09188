import { FAILURE_ACTIONS, type NatEvent } from '../../decode/nat/event.ts';
import type { PoolUsage } from '../../ecs/usage.ts';
import { MINUTE_MS } from '../../values/time/units.ts';

export type Sample = readonly [value: number | undefined, ...labels: string[]];

/** Pairs of an exporter and a name that it sent. A device, or a forger, must not make series without end. */
const MOST_NAMED = 256;
const MOST_CHARACTERS = 100;
/** A minute is reported within this, unless its exporter has stopped serving the pool. */
const CURRENT_MS = 3 * MINUTE_MS;

interface Refusals {
  readonly exporter: string;
  readonly pool: string;
  readonly counts: Record<string, number>;
}

interface Reading {
  readonly usage: PoolUsage;
  /** Since the collector started. */
  readonly attempts: number;
  readonly at: number;
}

/** What the metrics say of pools. */
export class PoolReadings {
  readonly #refusals = new Map<string, Refusals>();
  readonly #readings = new Map<string, Reading>();

  refused(exporter: string, { action, poolName, poolId }: NatEvent): void {
    const name = (poolName ?? poolId?.toString() ?? '').slice(0, MOST_CHARACTERS).replace(/\p{C}/gu, '?');
    const room = this.#refusals.size < MOST_NAMED || this.#refusals.has(`${exporter} ${name}`);
    const { counts } = this.#refusalsOf(exporter, room ? name : 'other');
    counts[action] = (counts[action] ?? 0) + 1;
  }

  note(usage: PoolUsage): void {
    const key = `${usage.exporter.address} ${usage.pool}`;
    const attempts = (this.#readings.get(key)?.attempts ?? 0) + usage.attempts;
    this.#readings.set(key, { usage, attempts, at: performance.now() });
    // Its series start at 0, or `increase()` would miss the first refusals.
    this.#refusalsOf(usage.exporter.address, usage.pool);
  }

  refusals(): Sample[] {
    return [...this.#refusals.values()].flatMap(({ exporter, pool, counts }) =>
      FAILURE_ACTIONS.map((action): Sample => [counts[action], exporter, pool, action]),
    );
  }

  /** Labels what `read` gives for each exporter and pool. */
  each(read: (reading: Reading) => Sample[]): Sample[] {
    for (const [key, { at }] of this.#readings) if (performance.now() - at > CURRENT_MS) this.#readings.delete(key);
    return [...this.#readings.values()].flatMap((reading) => {
      const { exporter, pool, nat = '' } = reading.usage;
      return read(reading).map(([value, ...labels]): Sample => [value, exporter.address, pool, nat, ...labels]);
    });
  }

  #refusalsOf(exporter: string, pool: string): Refusals {
    const key = `${exporter} ${pool}`;
    const refusals = this.#refusals.get(key) ?? { exporter, pool, counts: {} };
    this.#refusals.set(key, refusals);
    return refusals;
  }
}
