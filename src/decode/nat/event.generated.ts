// Generated from ecs/catalogue/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out
import type { Address } from '../../values/address/address.ts';
import type { Action, NatType, NOT_UNDERSTOOD, Problem } from './event.ts';

/**
 * One record's meaning. Times are epoch ms, and durations ms. Every member always exists, so that V8 sees one shape;
 * what was not sent is undefined. It is one class, as a subclass would slow decoding by a twentieth.
 */
export class NatEvent {
  action: Action | typeof NOT_UNDERSTOOD = 'record-not-understood';
  /** The raw natEvent number. */
  code: number | undefined = undefined;
  type: NatType | undefined = undefined;
  direction: 'outbound' | 'inbound' | undefined = undefined;
  protocol: number | undefined = undefined;
  problem: Problem | undefined = undefined;
  /** `@timestamp` */
  time = 0;
  /** `event.start` */
  start: number | undefined = undefined;
  /** `event.end` */
  end: number | undefined = undefined;
  /** `tags` */
  tags: string[] | undefined = undefined;
  /** `event.duration` */
  durationMs: number | undefined = undefined;
  /** `source.ip` */
  sourceIp: Address | undefined = undefined;
  /** `source.port` */
  sourcePort: number | undefined = undefined;
  /** `source.nat.ip` */
  sourceNatIp: Address | undefined = undefined;
  /** `source.nat.port` */
  sourceNatPort: number | undefined = undefined;
  /** `destination.ip` */
  destinationIp: Address | undefined = undefined;
  /** `destination.port` */
  destinationPort: number | undefined = undefined;
  /** `destination.nat.ip` */
  destinationNatIp: Address | undefined = undefined;
  /** `destination.nat.port` */
  destinationNatPort: number | undefined = undefined;
  /** `cgnat.subscriber.ip` */
  subscriberIp: Address | undefined = undefined;
  /** `cgnat.subscriber.vrf` */
  subscriberVrf: number | undefined = undefined;
  /** `cgnat.subscriber.realm` */
  subscriberRealm: string | undefined = undefined;
  /** `cgnat.public.ip` */
  publicIp: Address | undefined = undefined;
  /** `cgnat.public.port` */
  publicPort: number | undefined = undefined;
  /** `cgnat.public.vrf` */
  publicVrf: number | undefined = undefined;
  /** `cgnat.public.port_start` */
  portStart: number | undefined = undefined;
  /** `cgnat.public.port_end` */
  portEnd: number | undefined = undefined;
  /** `cgnat.public.port_step` */
  portStep: number | undefined = undefined;
  /** `cgnat.pool.name` */
  poolName: string | undefined = undefined;
  /** `cgnat.pool.id` */
  poolId: number | undefined = undefined;
  /** `user.name` */
  userName: string | undefined = undefined;
  /** `cgnat.limit.kind` */
  limitKind: string | undefined = undefined;
  /** `cgnat.limit.value` */
  limit: number | undefined = undefined;
  /** `event.original` */
  original: string | undefined = undefined;
}
