import type { Pool } from '../../config/pools.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import type { DataSet } from '../../decode/wire/handler.ts';
import type { PoolUsage } from '../../ecs/usage.ts';
import type { Address } from '../../values/address/address.ts';
import { contains } from '../../values/address/network.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { Meter, type MeterState } from '../usage/meter.ts';
import type { Exporter, Exporters } from './exporters.ts';

/** An exporter that has sent no record for this long has no more for the minute that is over. */
const QUIET_MS = 5000;
/** One that has sent nothing at all for this long is not spoken for. */
const SILENT_MS = 5 * MINUTE_MS;
/** Spoofed senders must not take memory without end. */
const MOST_EXPORTERS = 256;
const MOST_CACHED_ADDRESSES = 2 ** 18;

/** An exporter's time, which only its records and its silence move on. Plain data. */
interface Clock {
  minute: number;
  /** The part of the minute that has been logged. */
  first: number;
  last: number;
  /** When a message, and a record, last came, and how far the latest record's time was ahead of its arrival. */
  heardAt: number;
  loggedAt: number;
  aheadMs: number;
}

interface Unit {
  exporter: Exporter;
  readonly clock: Clock;
  /** By the pool's name. */
  readonly meters: Map<string, Meter>;
  readonly byAddress: Map<Address, Meter | null>;
}

export type UsageState = readonly { address: string; clock: Clock; meters: readonly MeterState[] }[];

interface UsageSink {
  usage(usage: PoolUsage): void;
  warning(exporter: Exporter, text: string): void;
}

/** Gives each record to the meter of its pool, and reports each minute when it is over by the exporter's clock. */
export class UsageWatch {
  readonly #exporters: Exporters;
  readonly #sink: UsageSink;
  readonly #units = new Map<string, Unit>();
  // Of the set in hand.
  #unit: Unit | undefined;
  #latest = 0;

  constructor(exporters: Exporters, sink: UsageSink) {
    [this.#exporters, this.#sink] = [exporters, sink];
  }

  /** Call it before a set's events. */
  open(exporter: Exporter, { header: { exportTime }, message: { receivedAt } }: DataSet): void {
    const unit = this.#unitOf(exporter);
    this.#unit = unit;
    if (!unit) return;
    const { clock } = unit;
    // Its clock has been set back, or the files are not in order.
    if (exportTime < clock.minute - SILENT_MS) {
      this.#close(unit, 0);
      for (const meter of unit.meters.values()) meter.forget();
    }
    [clock.heardAt, clock.loggedAt] = [receivedAt, receivedAt];
    // One record with a wrong time must not end the minutes to come.
    this.#latest = exportTime + 1000;
  }

  add(event: NatEvent): void {
    const unit = this.#unit;
    if (!unit) return;
    const { clock } = unit;
    const time = Math.min(event.time, this.#latest);
    if (time >= clock.minute + MINUTE_MS) this.#close(unit, time);
    // Not by the export time: a pause in a backlog must not end the minutes that are still to come.
    if (time >= clock.last) [clock.last, clock.aheadMs] = [time, time - clock.loggedAt];
    const { publicIp } = event;
    const meter = publicIp === undefined ? this.#named(unit, event) : unit.byAddress.get(publicIp);
    (meter === undefined && publicIp !== undefined ? this.#find(unit, publicIp) : meter)?.add(event);
  }

  heard(address: string, receivedAt: number): void {
    const unit = this.#units.get(address);
    if (unit) unit.clock.heardAt = receivedAt;
  }

  /** What it held may have gone with it. If not, the ends to come show that the count is partial. */
  restarted(address: string): void {
    for (const meter of this.#units.get(address)?.meters.values() ?? []) meter.forget();
  }

  /** On the clock of the messages' arrival. Infinity ends the input. */
  tick(now: number): void {
    for (const unit of this.#units.values()) {
      const { minute, heardAt, loggedAt, aheadMs, first, last } = unit.clock;
      const time = now + aheadMs - QUIET_MS;
      if (now === Infinity) this.#close(unit, 0, last - first);
      else if (minute > 0 && now - loggedAt >= QUIET_MS && time >= minute + MINUTE_MS)
        this.#close(unit, now - heardAt < SILENT_MS ? time : 0);
    }
  }

  snapshot(): UsageState {
    return Array.from(this.#units, ([address, { clock, meters }]) => ({
      address,
      clock: { ...clock },
      meters: Array.from(meters.values(), (meter) => meter.snapshot()),
    }));
  }

  restore(state: UsageState): void {
    for (const { address, clock, meters } of state) {
      const unit = this.#unitOf(this.#exporters.get(address));
      if (!unit) continue;
      Object.assign(unit.clock, clock);
      for (const saved of meters) {
        const pool = unit.exporter.pools.find(({ name }) => name === saved.pool);
        if (pool) unit.meters.set(pool.name, new Meter(pool, saved));
      }
    }
  }

  /** Reports the minute in hand, and begins that of `time`. With 0, the next record begins one. */
  #close(unit: Unit, time: number, seenMs = unit.clock.minute + MINUTE_MS - unit.clock.first): void {
    const { clock, exporter } = unit;
    const minute = time - (time % MINUTE_MS);
    for (const meter of unit.meters.values()) {
      const heir = this.#heirOf(meter);
      if (heir) meter.handOver(heir);
      if (meter.strayed)
        this.#sink.warning(
          exporter,
          `it hands out ports beyond the range of pool "${meter.pool.name}", which do not count; check its ports setting`,
        );
      meter.strayed = false;
      if (clock.minute > 0 && meter.hasNews)
        this.#sink.usage(meter.usage(exporter, clock.minute, Math.max(seenMs, 1000)));
      if (minute > 0) meter.turn(minute);
    }
    [clock.first, clock.last] = [clock.minute > 0 ? minute : time, time];
    clock.minute = minute;
  }

  /** After a failover the other unit logs the releases, so this one would hold its blocks for ever. */
  #heirOf(meter: Meter): Meter | undefined {
    return Array.from(this.#units.values(), ({ meters }) => meters.get(meter.pool.name)).find(
      (other) => other && other.lastTime > meter.lastTime + SILENT_MS && meter.sharesAddressWith(other),
    );
  }

  #unitOf(exporter: Exporter): Unit | undefined {
    const known = this.#units.get(exporter.address);
    if (known?.exporter === exporter) return known;
    if (known) return this.#reload(known, exporter);
    if (exporter.pools.length === 0) return undefined;
    if (this.#units.size >= MOST_EXPORTERS) {
      // Those that have never logged an address of a pool go first.
      const worth = ({ meters, clock }: Unit): number => (meters.size > 0 ? clock.heardAt : 0);
      const least = [...this.#units.values()].reduce((a, b) => (worth(b) < worth(a) ? b : a));
      this.#units.delete(least.exporter.address);
    }
    const clock = { minute: 0, first: 0, last: 0, heardAt: 0, loggedAt: 0, aheadMs: 0 };
    const unit = { exporter, clock, meters: new Map(), byAddress: new Map() };
    this.#units.set(exporter.address, unit);
    return unit;
  }

  #reload(unit: Unit, exporter: Exporter): Unit {
    unit.exporter = exporter;
    unit.byAddress.clear();
    for (const [name, meter] of unit.meters) {
      const pool = exporter.pools.find((each) => each.name === name);
      if (pool) meter.pool = pool;
      else unit.meters.delete(name);
    }
    return unit;
  }

  #find(unit: Unit, ip: Address): Meter | null {
    const pool = unit.exporter.pools.find(({ networks }) => networks.some((network) => contains(network, ip)));
    const meter = pool ? this.#meterOf(unit, pool) : null;
    if (unit.byAddress.size >= MOST_CACHED_ADDRESSES) unit.byAddress.clear();
    unit.byAddress.set(ip, meter);
    return meter;
  }

  /** A refusal has no public address. */
  #named(unit: Unit, { action, poolName, poolId }: NatEvent): Meter | undefined {
    const name = poolName ?? poolId?.toString();
    if (name === undefined || action.endsWith('-deleted') || action.startsWith('port-block-')) return undefined;
    const { exporter } = unit;
    const pool = exporter.pools.find((each) => each.name === name);
    if (pool) return this.#meterOf(unit, pool);
    const like = exporter.pools.find((each) => lastPart(each.name) === lastPart(name));
    if (like) this.#sink.warning(exporter, `it calls the pool "${like.name}" "${name}"; give that name under pools`);
    return undefined;
  }

  #meterOf({ meters, clock }: Unit, pool: Pool): Meter {
    const known = meters.get(pool.name);
    if (known) return known;
    const meter = new Meter(pool);
    meter.turn(clock.minute);
    meters.set(pool.name, meter);
    return meter;
  }
}

function lastPart(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1).toLowerCase();
}
