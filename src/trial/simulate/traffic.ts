import { makeRemotes, makeSubscribers, type Subscriber } from './population.ts';
import { PortPool } from './ports.ts';
import { Random } from './random.ts';
import { Schedule } from './schedule.ts';

export interface TrafficOptions {
  readonly seed: number;
  /** Events in all; may be Infinity. */
  readonly count: number;
  /** Events per second of simulated time. */
  readonly rate: number;
  /** Epoch ms. */
  readonly start: number;
  /** At least 3. */
  readonly subscribers: number;
  readonly exporters: number;
  /** Whether the ends of sessions are logged. F5 logs none by default. */
  readonly deletes: boolean;
}

export const DEFAULT_TRAFFIC: TrafficOptions = {
  seed: 1,
  count: 100_000,
  rate: 1000,
  start: Date.UTC(2026, 0, 1),
  subscribers: 10_000,
  exporters: 1,
  deletes: true,
};

/** A connection that a subscriber made or tried to make. */
export interface Session {
  readonly subscriber: Subscriber;
  readonly inbound: boolean;
  readonly protocol: number;
  readonly insidePort: number;
  /** 0 if it failed. */
  readonly publicPort: number;
  readonly remoteIp: number;
  readonly remotePort: number;
  readonly start: number;
  readonly dueAt: number;
}

const REFUSALS = ['translation-failed', 'session-quota-exceeded', 'port-quota-exceeded'] as const;

/** What truly happened, for tests to hold documents and answers against. */
export interface TrueEvent {
  readonly action: 'session-created' | 'session-deleted' | (typeof REFUSALS)[number];
  readonly time: number;
  readonly session: Session;
}

interface Service {
  readonly protocol: number;
  readonly port: number;
  readonly longestMs: number;
}

const service = (share: number, protocol: number, port: number, longestMs: number): Service[] =>
  Array.from({ length: share }, () => ({ protocol, port, longestMs }));

/** In hundredths: DNS, the web, QUIC, long-lived push connections, NTP and ping. */
const SERVICES = [
  ...service(25, 17, 53, 2000),
  ...service(45, 6, 443, 120_000),
  ...service(6, 6, 80, 30_000),
  ...service(19, 17, 443, 60_000),
  ...service(2, 6, 5228, 3_600_000),
  ...service(1, 17, 123, 2000),
  ...service(2, 1, 0, 5000),
];

const REMOTES = 20_000;
const INBOUND_SHARE = 0.02;
/** Far below RFC 6888's 120 s, as on real busy pools. */
const PORT_REST_MS = 5000;
const BURST_CHANCE = 1 / 3000;

/** A pool running dry, or one subscriber running into a quota. */
interface Burst {
  readonly action: (typeof REFUSALS)[number];
  readonly victim: () => Subscriber;
  left: number;
}

/** A NAT's events in time order. The first few hundred use every F5 template. */
export function* traffic(options: TrafficOptions): Generator<TrueEvent> {
  const nat = new Nat(options);
  for (let index = 0; index < options.count; index++) {
    yield nat.next(index, options.start + Math.floor((index * 1000) / options.rate));
  }
}

class Nat {
  readonly #options: TrafficOptions;
  readonly #random: Random;
  readonly #subscribers: Subscriber[];
  readonly #remotes: number[];
  readonly #ports = new Map<number, PortPool>();
  readonly #open = new Schedule<Session>();
  #burst: Burst | undefined;

  constructor(options: TrafficOptions) {
    this.#options = options;
    this.#random = new Random(options.seed);
    this.#subscribers = makeSubscribers(options.subscribers, options.exporters, this.#random);
    this.#remotes = makeRemotes(REMOTES, this.#random);
  }

  next(index: number, time: number): TrueEvent {
    const random = this.#random;
    // The opening events go through each kind of NAT, so that even a short run has them all.
    const exemplar = this.#subscribers[index % 3] as Subscriber;
    if (index < 6) return this.#connect(exemplar, index >= 3, time, 1);
    if (index < 15) return this.#refuse(REFUSALS[Math.floor(index / 3) - 2] as Burst['action'], exemplar, time);

    for (let session = this.#open.takeDue(time); session; session = this.#open.takeDue(time)) {
      this.#portsOf(session.subscriber, session.protocol).release(session.publicPort, time + PORT_REST_MS);
      if (this.#options.deletes) return { action: 'session-deleted', time, session };
    }
    if (!this.#burst?.left && random.chance(BURST_CHANCE)) this.#burst = this.#newBurst();
    if (this.#burst?.left && random.chance(0.3)) {
      this.#burst.left--;
      return this.#refuse(this.#burst.action, this.#burst.victim(), time);
    }
    return this.#connect(this.#anyone(), random.chance(INBOUND_SHARE), time);
  }

  #anyone(): Subscriber {
    return this.#subscribers[this.#random.skewed(this.#subscribers.length)] as Subscriber;
  }

  #newBurst(): Burst {
    const random = this.#random;
    const action = random.pick(REFUSALS);
    // Quotas are hit again and again by the same few.
    const first = this.#subscribers[random.skewed(Math.min(40, this.#subscribers.length))] as Subscriber;
    if (action !== 'translation-failed') return { action, victim: () => first, left: random.between(5, 40) };
    const victim = (): Subscriber => {
      const other = this.#anyone();
      return other.pool === first.pool && other.exporter === first.exporter ? other : first;
    };
    return { action, victim, left: random.between(20, 150) };
  }

  #connect(subscriber: Subscriber, inbound: boolean, time: number, longestMs?: number): TrueEvent {
    const chosen = this.#random.pick(SERVICES);
    const publicPort = this.#portsOf(subscriber, chosen.protocol).allocate(time, this.#random);
    if (publicPort === undefined) return this.#refuse('translation-failed', subscriber, time);
    const session = this.#session(
      subscriber,
      { ...chosen, longestMs: longestMs ?? chosen.longestMs },
      inbound,
      publicPort,
      time,
    );
    this.#open.add(session);
    return { action: 'session-created', time, session };
  }

  #refuse(action: Burst['action'], subscriber: Subscriber, time: number): TrueEvent {
    return { action, time, session: this.#session(subscriber, this.#random.pick(SERVICES), false, 0, time) };
  }

  #session(
    subscriber: Subscriber,
    { protocol, port, longestMs }: Service,
    inbound: boolean,
    publicPort: number,
    time: number,
  ): Session {
    const random = this.#random;
    return {
      subscriber,
      inbound,
      protocol,
      insidePort: random.between(32_768, 61_000),
      publicPort,
      remoteIp: this.#remotes[random.skewed(random.chance(0.5) ? 254 : REMOTES)] as number,
      remotePort: inbound && port !== 0 ? random.between(1024, 65_536) : port,
      start: time,
      dueAt: time + 1 + random.skewed(longestMs),
    };
  }

  #portsOf({ publicIp }: Subscriber, protocol: number): PortPool {
    const key = ((publicIp & 0xff_ffff) << 5) | protocol;
    const pool = this.#ports.get(key) ?? new PortPool();
    this.#ports.set(key, pool);
    return pool;
  }
}
