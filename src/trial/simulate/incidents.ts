import { parseAddress } from '../../values/address/address.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { makeSubscribers, type Subscriber } from './population.ts';
import { Random } from './random.ts';
import { Schedule } from './schedule.ts';
import { type Session, type TrafficOptions, type TrueEvent, traffic } from './traffic.ts';

// Three incidents with known causes, in a pool that is small enough to fill in a minute.

export const INCIDENTS = ['one-host', 'exhausted', 'fragmented'] as const;
export type Incident = (typeof INCIDENTS)[number];

const [ADDRESSES, FIRST_PORT, PORTS] = [4, 1025, 500];
/** As the `pools` setting has it. */
export const INCIDENT_POOL = {
  name: '/Common/lsn_campus',
  networks: [`198.19.255.0/${32 - Math.log2(ADDRESSES)}`],
  ports: `${FIRST_PORT}-${FIRST_PORT + PORTS - 1}`,
  session_life: '1m',
};
export const INCIDENT_AFTER_MS = 5 * MINUTE_MS;
/** A quarter of an hour, with less beside it than usual. */
export const INCIDENT_TRAFFIC = { rate: 20, count: 18_000 };

const MEMBERS = 200;
const MEAN_LIFE_MS = MINUTE_MS;
/** Attempts a second that keep the pool half full. */
const USUAL_RATE = (ADDRESSES * PORTS * 1000) / MEAN_LIFE_MS / 2;
const SESSION_QUOTA = 150;
const [TCP, GRE] = [6, 47];
const TICK_MS = 10;
const FIRST_FAR_END = parseAddress('198.51.100.1') as number;

/** The subscribers who are moved to the pool: the quietest ones. In `one-host`, the first is that host. */
export function membersOf({ subscribers, exporters, seed }: TrafficOptions): Subscriber[] {
  const first = parseAddress(INCIDENT_POOL.networks[0]?.split('/')[0] ?? '') as number;
  return makeSubscribers(subscribers, exporters, new Random(seed))
    .filter(({ type }) => type === 'nat44')
    .slice(-MEMBERS)
    .map((each, index) => ({ ...each, publicIp: first + (index % ADDRESSES), pool: INCIDENT_POOL.name, exporter: 0 }));
}

/** The usual traffic, and for as long as that lasts, the pool's. */
export function* withIncident(incident: Incident, options: TrafficOptions): Generator<TrueEvent> {
  const members = membersOf(options);
  const moved = new Set(members.map(({ address, vrf }) => `${address} ${vrf}`));
  const pool = new Campus(incident, members, options);
  let next = options.start;
  for (const event of traffic(options)) {
    for (; next <= event.time; next += TICK_MS) yield* pool.tick(next);
    const { address, vrf } = event.session.subscriber;
    if (!moved.has(`${address} ${vrf}`)) yield event;
  }
}

class Campus {
  readonly #incident: Incident;
  readonly #members: readonly Subscriber[];
  readonly #options: TrafficOptions;
  readonly #random: Random;
  readonly #open = new Schedule<Session>();
  readonly #free = new Map<number, number[]>();
  readonly #sessions = new Map<Subscriber, number>();

  constructor(incident: Incident, members: readonly Subscriber[], options: TrafficOptions) {
    [this.#incident, this.#members, this.#options] = [incident, members, options];
    this.#random = new Random(options.seed + 1);
    for (const { publicIp } of members)
      this.#free.set(
        publicIp,
        Array.from({ length: PORTS }, (_, at) => FIRST_PORT + at),
      );
  }

  *tick(time: number): Generator<TrueEvent> {
    const [random, members] = [this.#random, this.#members];
    for (let session = this.#open.takeDue(time); session; session = this.#open.takeDue(time)) {
      this.#free.get(session.subscriber.publicIp)?.push(session.publicPort);
      this.#count(session.subscriber, -1);
      if (this.#options.deletes) yield { action: 'session-deleted', time, session };
    }
    const at = (perSecond: number): boolean => random.chance((perSecond * TICK_MS) / 1000);
    const browse = (subscriber: Subscriber): TrueEvent =>
      this.#attempt(subscriber, time, TCP, FIRST_FAR_END + random.skewed(254), 443);
    if (at(USUAL_RATE)) yield browse(random.pick(members));
    if (time < this.#options.start + INCIDENT_AFTER_MS) return;

    const [host] = members as [Subscriber];
    // Everyone asks for three times as much.
    if (this.#incident === 'exhausted' && at(2 * USUAL_RATE)) yield browse(random.pick(members));
    // Only those on one address do, and a subscriber keeps to one (RFC 6888 REQ-2).
    if (this.#incident === 'fragmented' && at(USUAL_RATE))
      yield browse(random.pick(members.filter(({ publicIp }) => publicIp === host.publicIp)));
    if (this.#incident !== 'one-host') return;
    // A worm scans for file shares and Telnet, and floods with GRE, which the pool does not translate.
    const victim = 0xf000_0000 | random.between(1, 0x0fff_ffff);
    if (at(20)) yield this.#attempt(host, time, TCP, victim, random.chance(0.8) ? 445 : 23);
    if (at(10)) yield this.#attempt(host, time, GRE, FIRST_FAR_END, 0);
  }

  #attempt(subscriber: Subscriber, time: number, protocol: number, remoteIp: number, remotePort: number): TrueEvent {
    const random = this.#random;
    const free = this.#free.get(subscriber.publicIp) as number[];
    const [insidePort, dueAt] = [random.between(32_768, 61_000), time + random.between(1, 2 * MEAN_LIFE_MS)];
    const tried = {
      subscriber,
      inbound: false,
      protocol,
      insidePort,
      publicPort: 0,
      remoteIp,
      remotePort,
      start: time,
      dueAt,
    };
    if (protocol !== TCP || free.length === 0) return { action: 'translation-failed', time, session: tried };
    if (this.#count(subscriber, 0) >= SESSION_QUOTA) return { action: 'session-quota-exceeded', time, session: tried };
    const session = { ...tried, publicPort: free.shift() as number };
    this.#count(subscriber, 1);
    this.#open.add(session);
    return { action: 'session-created', time, session };
  }

  #count(subscriber: Subscriber, change: number): number {
    const count = (this.#sessions.get(subscriber) ?? 0) + change;
    this.#sessions.set(subscriber, count);
    return count;
  }
}
