// Generated from ecs/catalogue/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out
import type { NatEvent } from '../decode/nat/event.ts';

/**
 * The values of VARIABLES, in order. It sets a bit in `present` for each that is there. Spelt out, as reading members by
 * a name in a variable is several times slower, and a loop's own checks cost more than the comparisons.
 */
export function readValues(event: NatEvent, observer: unknown, present: Int32Array): unknown[] {
  present[0] =
    (event.time === undefined ? 0 : 1 << 0) |
    (event.start === undefined ? 0 : 1 << 1) |
    (event.end === undefined ? 0 : 1 << 2) |
    (event.tags === undefined ? 0 : 1 << 3) |
    (event.durationMs === undefined ? 0 : 1 << 4) |
    (event.sourceIp === undefined ? 0 : 1 << 5) |
    (event.sourcePort === undefined ? 0 : 1 << 6) |
    (event.sourceNatIp === undefined ? 0 : 1 << 7) |
    (event.sourceNatPort === undefined ? 0 : 1 << 8) |
    (event.destinationIp === undefined ? 0 : 1 << 9) |
    (event.destinationPort === undefined ? 0 : 1 << 10) |
    (event.destinationNatIp === undefined ? 0 : 1 << 11) |
    (event.destinationNatPort === undefined ? 0 : 1 << 12) |
    (event.subscriberIp === undefined ? 0 : 1 << 13) |
    (event.subscriberVrf === undefined ? 0 : 1 << 14) |
    (event.subscriberRealm === undefined ? 0 : 1 << 15) |
    (event.publicIp === undefined ? 0 : 1 << 16) |
    (event.publicPort === undefined ? 0 : 1 << 17) |
    (event.publicVrf === undefined ? 0 : 1 << 18) |
    (event.portStart === undefined ? 0 : 1 << 19) |
    (event.portEnd === undefined ? 0 : 1 << 20) |
    (event.portStep === undefined ? 0 : 1 << 21) |
    (event.poolName === undefined ? 0 : 1 << 22) |
    (event.poolId === undefined ? 0 : 1 << 23) |
    (event.userName === undefined ? 0 : 1 << 24) |
    (event.limitKind === undefined ? 0 : 1 << 25) |
    (event.limit === undefined ? 0 : 1 << 26) |
    (event.problem?.message === undefined ? 0 : 1 << 27) |
    (event.problem?.reason === undefined ? 0 : 1 << 28) |
    (event.original === undefined ? 0 : 1 << 29) |
    (observer === undefined ? 0 : 1 << 30);
  return [
    event.time,
    event.start,
    event.end,
    event.tags,
    event.durationMs,
    event.sourceIp,
    event.sourcePort,
    event.sourceNatIp,
    event.sourceNatPort,
    event.destinationIp,
    event.destinationPort,
    event.destinationNatIp,
    event.destinationNatPort,
    event.subscriberIp,
    event.subscriberVrf,
    event.subscriberRealm,
    event.publicIp,
    event.publicPort,
    event.publicVrf,
    event.portStart,
    event.portEnd,
    event.portStep,
    event.poolName,
    event.poolId,
    event.userName,
    event.limitKind,
    event.limit,
    event.problem?.message,
    event.problem?.reason,
    event.original,
    observer,
  ];
}
