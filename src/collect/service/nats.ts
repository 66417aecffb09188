import { DEFAULT_LIMITS } from '../../decode/wire/discards.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import { addressBytes, parseAddress } from '../../values/address/address.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';

/** Public addresses. They are samples, so a large pool needs no more. */
const MAX_SAMPLES = 4096;
/** Of one address, and of one unit's peers. */
const MAX_UNITS = 8;
/** An address that a unit has gone on without for this long is no longer its own. */
const RECENT_MS = HOUR_MS;
/** Two units that both go on logging are sampled up to a coverage period apart. */
const TAKEOVER_MS = 30_000;

type Times = Readonly<Record<string, number>>;

/** An exporter that has logged NAT records. Times are on the collector's clock. */
interface Unit {
  readonly address: string;
  loggedAt: number;
  creates: boolean;
  /** When each other unit last logged one of its recent addresses. */
  peers: Times;
}

/** Plain data, so that a checkpoint can hold it. */
export interface NatsState {
  readonly units: readonly Unit[];
  /** Public addresses, and when each unit last logged them. */
  readonly samples: readonly (readonly [string, Times])[];
}

/** Which exporters are units of one NAT, and which of those serve its addresses. */
export class Nats {
  readonly #units = new Map<string, Unit>();
  #samples = new Map<string, Times>();
  readonly #groupOf: (address: string) => string | undefined;

  constructor(groupOf: (address: string) => string | undefined) {
    this.#groupOf = groupOf;
  }

  /** The exporter has logged a NAT record. A stream with no numbering has no coverage to show that. */
  logs(address: string): void {
    if (this.#units.has(address)) return;
    if (this.#units.size >= DEFAULT_LIMITS.exporters) {
      const byAge = [...this.#units.values()].sort((a, b) => a.loggedAt - b.loggedAt);
      for (const unit of byAge.slice(0, byAge.length / 2)) this.#units.delete(unit.address);
    }
    this.#units.set(address, { address, loggedAt: 0, creates: false, peers: {} });
  }

  sample({ exporter: { address }, lastRecord, created, end, skewMs = 0 }: Coverage): void {
    if (!lastRecord) return;
    this.logs(address);
    const unit = this.#units.get(address) as Unit;
    unit.creates ||= created > 0;
    // A unit that has handed over goes on logging the ends of its old sessions.
    if (unit.creates && created === 0) return;
    const time = Math.min(lastRecord.time, end) - skewMs;
    unit.loggedAt = Math.max(unit.loggedAt, time);
    const times = this.#samples.get(lastRecord.ip) ?? {};
    for (const [name, at] of Object.entries(times)) {
      const other = this.#units.get(name);
      if (other && other !== unit && other.loggedAt - at < RECENT_MS) other.peers = noted(other.peers, address, time);
    }
    this.#samples.delete(lastRecord.ip);
    if (this.#samples.size >= MAX_SAMPLES) this.#samples.delete(this.#samples.keys().next().value as string);
    this.#samples.set(lastRecord.ip, noted(times, address, time));
  }

  isServing(address: string): boolean {
    const unit = this.#units.get(address);
    if (!unit) return this.#units.size === 0;
    return Object.values(unit.peers).every((time) => time <= unit.loggedAt + TAKEOVER_MS);
  }

  /** Each exporter's group, or else one among the units that share its addresses, or else the lowest of those. */
  names(addresses: readonly string[]): string[] {
    const nats = new Map<string, readonly string[]>();
    for (const { address, loggedAt, peers } of this.#units.values()) {
      for (const [peer, time] of Object.entries(peers)) {
        // Both have long gone on with addresses of their own, as after a pool was moved to another NAT.
        if (Math.min(loggedAt, this.#units.get(peer)?.loggedAt ?? Infinity) - time > DAY_MS) continue;
        const [own = [address], other = [peer]] = [nats.get(address), nats.get(peer)];
        const joined = own === other ? [] : [...own, ...other];
        for (const unit of joined) nats.set(unit, joined);
      }
    }
    const names = new Map(
      [...new Set(nats.values())].map((units) => {
        const sorted = units.toSorted((a, b) => Buffer.compare(bytesOf(a), bytesOf(b)));
        return [units, sorted.map(this.#groupOf).find(Boolean) ?? sorted[0]];
      }),
    );
    return addresses.map((address) => this.#groupOf(address) ?? names.get(nats.get(address) ?? []) ?? address);
  }

  snapshot(): NatsState {
    return { units: Array.from(this.#units.values(), (unit) => ({ ...unit })), samples: [...this.#samples] };
  }

  restore({ units, samples }: NatsState): void {
    for (const unit of units) this.#units.set(unit.address, { ...unit });
    this.#samples = new Map(samples);
  }
}

function noted(times: Times, address: string, time: number): Times {
  const others = Object.entries(times).filter(([name]) => name !== address);
  return Object.fromEntries([...others.slice(1 - MAX_UNITS), [address, Math.max(time, times[address] ?? 0)]]);
}

function bytesOf(address: string): Buffer {
  return addressBytes(parseAddress(address) ?? 0);
}
