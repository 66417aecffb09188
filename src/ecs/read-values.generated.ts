// Generated from ecs/catalogue/ by `npm run generate`; do not edit.
// biome-ignore-all format: the generator lays it out
import type { NatEvent } from '../decode/nat/event.ts';

/**
 * The values of VARIABLES, in order. It sets a bit in `present` for each that is there. Spelt out, as reading members by
 * a name in a variable is several times slower, and a loop's own checks cost more than the comparisons.
 */
export function readValues(event: NatEvent, observer: unknown, present: Int32Array): unknown[] {
  const values = [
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
  present[0] =
    (values[0] === undefined ? 0 : 1 << 0) |
    (values[1] === undefined ? 0 : 1 << 1) |
    (values[2] === undefined ? 0 : 1 << 2) |
    (values[3] === undefined ? 0 : 1 << 3) |
    (values[4] === undefined ? 0 : 1 << 4) |
    (values[5] === undefined ? 0 : 1 << 5) |
    (values[6] === undefined ? 0 : 1 << 6) |
    (values[7] === undefined ? 0 : 1 << 7) |
    (values[8] === undefined ? 0 : 1 << 8) |
    (values[9] === undefined ? 0 : 1 << 9) |
    (values[10] === undefined ? 0 : 1 << 10) |
    (values[11] === undefined ? 0 : 1 << 11) |
    (values[12] === undefined ? 0 : 1 << 12) |
    (values[13] === undefined ? 0 : 1 << 13) |
    (values[14] === undefined ? 0 : 1 << 14) |
    (values[15] === undefined ? 0 : 1 << 15) |
    (values[16] === undefined ? 0 : 1 << 16) |
    (values[17] === undefined ? 0 : 1 << 17) |
    (values[18] === undefined ? 0 : 1 << 18) |
    (values[19] === undefined ? 0 : 1 << 19) |
    (values[20] === undefined ? 0 : 1 << 20) |
    (values[21] === undefined ? 0 : 1 << 21) |
    (values[22] === undefined ? 0 : 1 << 22) |
    (values[23] === undefined ? 0 : 1 << 23) |
    (values[24] === undefined ? 0 : 1 << 24) |
    (values[25] === undefined ? 0 : 1 << 25) |
    (values[26] === undefined ? 0 : 1 << 26) |
    (values[27] === undefined ? 0 : 1 << 27) |
    (values[28] === undefined ? 0 : 1 << 28) |
    (values[29] === undefined ? 0 : 1 << 29) |
    (values[30] === undefined ? 0 : 1 << 30);
  return values;
}
