import { addressesIn, type Pool } from '../../config/pools.ts';
import { FAILED_ACTIONS, type NatEvent, QUOTA_ACTIONS, TAG_UPDATE } from '../../decode/nat/event.ts';
import type { Observer } from '../../ecs/observer.ts';
import type { Level, PoolUsage, PortKind } from '../../ecs/usage.ts';
import { formatAddress } from '../../values/address/address.ts';
import { contains, formatNetwork } from '../../values/address/network.ts';
import { BlockCount, type BlocksState } from './blocks.ts';
import { SessionCount, type SessionsState } from './sessions.ts';

const FULLEST = 32;
const FIRST_UNPRIVILEGED = 1025;
const ICMP = 1;

interface Counts {
  /** Of the minute. */
  started: number;
  ended: number;
  failed: number;
  quotaHits: number;
  /** Whether the minute has a record. */
  busy: boolean;
  key: string;
  lastTime: number;
  /** A device that logs sessions and their bindings would count each port twice. */
  sessions: boolean;
  /** If it has never logged a start, each end stands for an attempt. */
  starts: boolean;
}

export interface MeterState {
  readonly pool: string;
  readonly counts: Counts;
  readonly sessions: SessionsState;
  readonly blocks: BlocksState;
}

const NOTHING = { started: 0, ended: 0, failed: 0, quotaHits: 0, busy: false };

/** What one exporter's records show of one pool. */
export class Meter {
  /** A reload may change it. */
  pool: Pool;
  /** A port was handed out beyond the pool's range. */
  strayed = false;
  readonly #counts: Counts;
  readonly #sessions: SessionCount;
  readonly #blocks: BlockCount;

  constructor(pool: Pool, state?: MeterState) {
    this.pool = pool;
    this.#counts = { ...NOTHING, key: '', lastTime: 0, sessions: false, starts: false, ...state?.counts };
    [this.#sessions, this.#blocks] = [new SessionCount(state?.sessions), new BlockCount(state?.blocks)];
  }

  get lastTime(): number {
    return this.#counts.lastTime;
  }

  /** Blocks are held through minutes with no record. Sessions are not, unless the unit has died. */
  get hasNews(): boolean {
    return this.#counts.busy || this.#blocks.used;
  }

  add(event: NatEvent): void {
    const counts = this.#counts;
    const { action, time, publicIp } = event;
    if (!counts.busy) counts.key = `${time} ${action} ${event.subscriberIp} ${publicIp} ${event.publicPort}`;
    counts.busy = true;
    counts.lastTime = time;
    if (action === 'session-created' || action === 'session-deleted') {
      counts.sessions = true;
      this.#translation(event, action === 'session-created', event.direction !== 'inbound');
    } else if (action === 'binding-created' || action === 'binding-deleted') {
      this.#translation(event, action === 'binding-created', !counts.sessions);
    } else if (action === 'port-block-allocated' || action === 'port-block-released') {
      this.#translation(event, action === 'port-block-allocated', false);
      this.#blocks[action === 'port-block-allocated' ? 'begin' : 'end'](publicIp as number, event);
    } else if ((FAILED_ACTIONS as readonly string[]).includes(action)) counts.failed++;
    else if ((QUOTA_ACTIONS as readonly string[]).includes(action)) counts.quotaHits++;
  }

  /** Of the minute in hand, of which `seenMs` have been logged. */
  usage(exporter: Observer, minute: number, seenMs: number): PoolUsage {
    const { pool } = this;
    const { started, ended, failed, quotaHits, key, starts } = this.#counts;
    const addressCapacity = pool.ports.last - pool.ports.first + 1;
    return {
      exporter: { address: exporter.address, name: exporter.name },
      pool: pool.name,
      nat: natOf(pool),
      minute,
      attempts: (starts ? started : ended) + failed,
      failed,
      quotaHits,
      capacity: addressesIn(pool) * addressCapacity,
      addressCapacity,
      level: this.#level(minute, seenMs, addressCapacity),
      key,
    };
  }

  turn(minute: number): void {
    Object.assign(this.#counts, NOTHING);
    this.#sessions.turn(minute);
  }

  /** The other unit logs the releases from now on. */
  handOver(other: Meter): void {
    other.#blocks.takeOver(this.#blocks, other.lastTime);
    this.forget();
  }

  /** What was held is gone. */
  forget(): void {
    this.#sessions.forget();
    this.#blocks.forget();
  }

  sharesAddressWith(other: Meter): boolean {
    const own = new Set(this.#blocks.addresses);
    return [...other.#blocks.addresses].some((ip) => own.has(ip));
  }

  snapshot(): MeterState {
    const counts = { ...this.#counts };
    return { pool: this.pool.name, counts, sessions: this.#sessions.snapshot(), blocks: this.#blocks.snapshot() };
  }

  /** An inbound session takes no port: it comes to one that is mapped already. */
  #translation(event: NatEvent, begins: boolean, takesPort: boolean): void {
    const counts = this.#counts;
    if (begins && event.tags?.includes(TAG_UPDATE)) return;
    counts.starts ||= begins;
    if (begins) counts.started++;
    else counts.ended++;
    const { first, last } = this.pool.ports;
    const port = event.publicPort ?? 0;
    if (!takesPort) return;
    if (port < first || port > last) {
      if (port >= FIRST_UNPRIVILEGED && event.protocol !== ICMP) this.strayed = true;
      return;
    }
    if (begins) this.#sessions.begin(event.publicIp as number, event);
    else this.#sessions.end(event.publicIp as number, event, this.pool);
  }

  #level(minute: number, seenMs: number, most: number): Level | undefined {
    const { pool } = this;
    const byBlocks = this.#blocks.used;
    const basis = byBlocks ? this.#blocks.basisAt(minute) : this.#sessions.basisAt(minute, addressesIn(pool) * most);
    const uses = [...(byBlocks ? this.#blocks.uses() : this.#sessions.uses(pool, basis, seenMs))]
      .filter(([ip]) => pool.networks.some((network) => contains(network, ip)))
      // A count is not capped: it may be one collector's starts, whose ends another has.
      .map(([ip, kind, ports]) => ({ ip, kind, ports: basis === 'estimated' ? Math.min(ports, most) : ports }));
    if (uses.length === 0) return undefined;
    const ports: Partial<Record<PortKind, number>> = {};
    for (const use of uses) ports[use.kind] = (ports[use.kind] ?? 0) + use.ports;
    const fullest = uses
      .sort((a, b) => b.ports - a.ports || a.ip - b.ip)
      .slice(0, FULLEST)
      .map((use) => ({ ...use, ip: formatAddress(use.ip) }));
    return { basis, ports, blocks: byBlocks ? this.#blocks.count() : undefined, fullest };
  }
}

export function natOf({ exporters }: Pool): string | undefined {
  return exporters?.map((each) => formatNetwork(each).replace(/(?<=\.\d+)\/32$|\/128$/, '')).join(', ');
}
