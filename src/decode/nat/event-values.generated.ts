// Generated from ecs/catalogue/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out
import type { Address } from '../../values/address/address.ts';

/** The members of an event that its document copies. Times are epoch ms, and durations ms. */
export class EventValues {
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
