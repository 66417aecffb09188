import { A, alive, B, block, both, C, create, DAY, datagrams, gap, ms, PUBLIC, question, remove, row } from './log.ts';

const V6 = '2001:db8::1';
const XR = { version: 9 };
const xrCreate = (at, who, port) => row(at, { 234: 1, 235: 100, 8: who, 225: PUBLIC, 7: 5000, 227: port, 4: 6 }, XR);
const xrDelete = (at, who) => row(at, { 234: 1, 8: who, 7: 5000, 4: 6 }, XR);
const binding = (at, who, code) => row(at, { 323: ms(at), 234: 1, 8: who, 225: PUBLIC, 230: code });
const flow = (start, end, who, ports = {}) =>
  row(end, { 8: who, 12: '198.51.100.1', 7: 5000, 11: 443, 4: 6, 225: PUBLIC, 152: ms(start), 153: ms(end), ...ports });
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ELSEWHERE = { remote: '198.51.100.2' };
const BLIND = { remote: '0.0.0.0' };
const MIRROR = { exporter: '192.0.2.2' };
const RANGE = { 361: 1024, 362: 2047 };

/**
 * Each case is a log and its questions: the time, what else is asked, the verdict with its candidates, and any `gaps`
 * (a count), `gap` (its action or reason), `note` or candidate members that the answer must have.
 */
export const CASES = {
  'creates only': [
    [create(0, A), create(100, B)],
    [-10, {}, 'none', { note: 'before-records' }],
    [50, {}, `probable ${A}`, { end: null, reassigned: 100, note: 'open' }],
    [99, {}, `ambiguous ${B} ${A}`, { reason: 'it began 1 s after the time' }],
    [95, {}, `probable ${A}`, { note: 'handover', age_ms: 95_000 }],
    [105, {}, `probable ${B}`, { note: 'handover' }],
    [103, {}, `probable ${B}`],
    [90 * DAY, {}, `probable ${B}`, { note: 'after-records' }],
  ],
  'deletes only': [
    [remove(0, 60, A), remove(100, 9 * DAY, B)],
    [0, {}, `certain ${A}`, { start: 0, end: 60 }],
    [60, {}, `certain ${A}`],
    [62, {}, `probable ${A}`, { note: 'within-tolerance' }],
    [62.001, {}, 'none'],
    [200, {}, `certain ${B}`],
  ],
  'a port reused within seconds': [
    [both(0, 10, A), both(11, 20, B)],
    [9.5, {}, `ambiguous ${A} ${B}`],
    [9.5, { toleranceMs: 0 }, `certain ${A}`],
    [10.5, { toleranceMs: 0 }, 'none'],
    [0, { precision: 'minute' }, `ambiguous ${A} ${B}`, { note: 'no-seconds' }],
  ],
  'a create stamped a little after the start in its delete': [
    [create(0.004, A), remove(0, 10, A)],
    [50, {}, 'none'],
  ],
  'a delete that hides the inside port': [
    [create(0, A), remove(0, 10, A, { inside: 0 })],
    [50, {}, 'none'],
  ],
  'TCP and UDP on one port': [
    [create(0, B, { protocol: 17 }), many(30, (index) => both(10 + index * 10, 15 + index * 10, index % 2 ? A : C))],
    [303, {}, `ambiguous ${A} ${B}`, { note: 'several-protocols' }],
    [303, { protocol: 6 }, `certain ${A}`],
    [303, { protocol: 17 }, `probable ${B}`],
  ],
  'one inside address in two VRFs': [
    [create(0, A), create(100, A, { vrf: 2 })],
    [100, {}, `ambiguous ${A} ${A}`],
    [200, {}, `probable ${A}`, { subscriber: { ip: A, vrf: 2 } }],
  ],
  'one inside address in two realms': [
    [create(0, A, { more: { 464: 'east' } }), create(100, A, { more: { 464: 'west' } })],
    [100, {}, `ambiguous ${A} ${A}`],
    [50, {}, `probable ${A}`, { subscriber: { ip: A, vrf: 1, realm: 'east' } }],
  ],
  'one public address in two VRFs': [
    [create(0, A), create(10, B, { outside: 200 })],
    [50, {}, `ambiguous ${B} ${A}`, { note: 'several-public-vrfs' }],
    [50, { publicVrf: 100 }, `probable ${A}`],
  ],
  'NAT64 ICMP': [
    [both(0, 60, V6, { protocol: 58 })],
    [30, { protocol: 1 }, `certain ${V6}`],
    [30, { protocol: 6 }, 'none'],
  ],
  'an inbound DS-Lite session': [
    [
      row(60, {
        323: ms(60),
        234: 100,
        235: 3,
        8: '198.51.100.1',
        4: 6,
        7: 999,
        12: PUBLIC,
        282: V6,
        226: '192.0.0.2',
        11: 1024,
        228: 80,
        229: 2,
        230: 2,
        152: ms(0),
        161: 60_000,
      }),
    ],
    [30, {}, `certain ${V6}`, { subscriber: { ip: V6, vrf: 3 } }],
  ],
  'overlapping sessions of one subscriber': [
    [create(0, A), many(40, (index) => both(10 + index, 10.5 + index, A, { remote: '198.51.100.2' }))],
    [20.2, {}, `certain ${A}`],
    [500, {}, `probable ${A}`, { start: 0, end: null }],
  ],
  'a lost delete, and the port reused': [
    [create(0, A), both(100, 200, B)],
    [150, {}, `certain ${B}`],
    [300, {}, 'none'],
  ],
  'deletes with no start': [
    [create(0, A), remove(undefined, 5 * DAY, A), remove(undefined, 6 * DAY, B)],
    [DAY, {}, `certain ${A}`, { start: 0, end: 5 * DAY }],
    [5.5 * DAY, {}, `probable ${B}`, { start: null, note: 'no-start' }],
    [7 * DAY, {}, 'none'],
  ],
  'a port shared by destination, and deletes with no start': [
    [
      create(0, A, ELSEWHERE),
      many(30, (index) => [
        create(10 + index * 10, index % 2 ? B : C),
        remove(undefined, 15 + index * 10, index % 2 ? B : C),
      ]),
      remove(undefined, 900, A, ELSEWHERE),
    ],
    [162, {}, `ambiguous ${B} ${A}`],
    [800, {}, `certain ${A}`],
  ],
  'a delete stamped after the next session to the same far end began': [
    [create(0, A), create(50, B), remove(undefined, 60, A), remove(undefined, 90, B), alive(200)],
    [20, {}, `probable ${A}`, { note: 'interrupted' }],
    [56, {}, `certain ${B}`],
  ],
  'a port shared with a session that is still open': [
    [create(0, A), both(100, 200, B, ELSEWHERE), alive(2000)],
    [150, { protocol: 6 }, `ambiguous ${B} ${A}`],
    [500, {}, `probable ${A}`, { reassigned: undefined, gaps: 0 }],
    [150, { destination: { ip: '198.51.100.2', port: 443 } }, `certain ${B}`],
    [150, { destination: { ip: '198.51.100.1' } }, `probable ${A}`],
    [150, { destination: { ip: '198.51.100.2', port: 80 } }, `ambiguous ${B} ${A}`, { note: 'destination-unmatched' }],
  ],
  'a shared port with over a thousand sessions inside a long one': [
    [
      create(0, A, ELSEWHERE),
      many(1100, (index) => [create(10 + index * 10, B), remove(undefined, 15 + index * 10, B)]),
      remove(undefined, 11_100, A, ELSEWHERE),
    ],
    [5502, { protocol: 6 }, `ambiguous ${B} ${A}`],
  ],
  'a record with no far end, beside one that has': [
    [both(0, 100, A, { remote: '0.0.0.0' }), both(10, 90, B), both(20, 80, C, ELSEWHERE), alive(300)],
    [50, { destination: { ip: '198.51.100.1' } }, `ambiguous ${B} ${A}`],
  ],
  'a lost delete, and the port reused to another far end': [
    [create(0, A), remove(0, 40, A, { lost: true }), alive(45), both(9000, 9100, B, ELSEWHERE), alive(9500)],
    [9050, { protocol: 6 }, `certain ${B}`, { gaps: 0 }],
    [9200, { protocol: 6 }, 'none'],
  ],
  'a lost record while a session is open, and another on its port': [
    [create(0, A), gap(20), both(50, 150, B, ELSEWHERE), alive(160)],
    [100, { protocol: 6 }, `probable ${B}`, { gap: 'sequence-gap' }],
  ],
  'deletes that were turned on later': [
    [
      many(20, (index) => create(index, index % 2 ? A : C, { inside: index + 1, remote: `198.51.100.${index + 9}` })),
      both(DAY, DAY + 100, B),
      alive(DAY + 500),
    ],
    [DAY + 50, {}, `certain ${B}`],
  ],
  'the create of an HA pair, mirrored': [
    [
      [alive(-100, MIRROR), create(0, A, BLIND), create(0.02, A, { ...BLIND, ...MIRROR })],
      [remove(undefined, 100, A, BLIND), both(200, 300, B, BLIND), alive(500), alive(500, MIRROR)],
    ],
    [50, {}, `certain ${A}`],
    [150, {}, 'none'],
    [250, {}, `certain ${B}`],
  ],
  "a block's interim records": [
    [[0, DAY, 2 * DAY].map((at) => block(at, A, 16, RANGE)), block(3 * DAY, A, 17, RANGE), alive(40 * DAY)],
    [DAY / 2, {}, `certain ${A}`, { start: 0, end: 3 * DAY }],
    [2.5 * DAY, {}, `certain ${A}`],
    [10 * DAY, {}, 'none'],
  ],
  'a lost release, and the block given to the same subscriber again': [
    [
      [block(0, A, 16, RANGE), block(100, A, 17, RANGE, { lost: true }), alive(101)],
      [block(900, A, 16, RANGE), block(1000, A, 17, RANGE)],
    ],
    [500, {}, `probable ${A}`, { gap: 'sequence-gap' }],
    [950, {}, `certain ${A}`],
  ],
  'a lost allocation, and then an interim record': [
    [alive(0), block(10, A, 16, RANGE, { lost: true }), alive(20), block(500, A, 16, RANGE), block(600, A, 17, RANGE)],
    [200, {}, 'none', { gap: 'sequence-gap' }],
  ],
  'a gap that could hide a second holder': [
    [both(0, 1000, A), both(100, 200, B, { port: 5555, lost: true }), alive(300), alive(5000)],
    [150, { port: undefined }, `probable ${A}`, { gap: 'sequence-gap' }],
    [150, {}, `probable ${A}`, { gap: 'sequence-gap' }],
    [600, {}, `certain ${A}`, { gaps: 0 }],
  ],
  'a time given to the second': [
    [both(0, 100.1, A), both(100.3, 200, B)],
    [100, { toleranceMs: 0 }, `certain ${A}`],
    [100, { toleranceMs: 0, precision: 'second' }, `ambiguous ${B} ${A}`, { reason: 'it began at that very time' }],
  ],
  'questions that no record can answer': [
    [both(0, 100, A), alive(500)],
    [50, { port: 0 }, 'none', { note: 'port-0' }],
    [50, { ip: '203.0.113.77' }, 'none', { note: 'address-never-logged' }],
    [900, {}, 'none', { gap: 'after-log', note: 'after-records' }],
  ],
  'bindings on an address that subscribers share': [
    [binding(0, A, 14), create(1, A), binding(20, B, 14), create(21, B, { port: 3000 }), alive(500)],
    [60, {}, `probable ${A}`, { start: 1 }],
    [60, { port: 4000 }, 'none', { note: 'shared-address' }],
    [60, { port: undefined }, `ambiguous ${B} ${A}`],
  ],
  'a create and a delete on two sides of a gap': [
    [create(0, A), gap(50), gap(150), remove(undefined, 200, A)],
    [20, {}, `certain ${A}`, { gaps: 0 }],
    [100, {}, `probable ${A}`, { note: 'pairing-across-gap' }],
  ],
  'IOS XR deletes, which have no public address': [
    [
      xrCreate(0, A, 1024),
      xrDelete(100, A),
      xrCreate(200, B, 1024),
      xrCreate(300, B, 2000),
      xrDelete(400, B),
      xrDelete(500, B),
    ],
    [50, {}, `certain ${A}`, { end: 100, note: 'export-time' }],
    [99.5, {}, `probable ${A}`],
    [150, {}, 'none'],
    [250, {}, `probable ${B}`, { end: null }],
    [350, { port: 2000 }, `certain ${B}`],
  ],
  'IOS XR block releases': [
    [row(0, { 234: 1, 235: 100, 8: A, 225: PUBLIC, ...RANGE }, XR), row(100, { 234: 1, 8: A, 361: 1024 }, XR)],
    [50, { port: 2047 }, `certain ${A}`],
    [150, { port: 2047 }, 'none'],
  ],
  'a block of months ago': [
    [block(-200 * DAY, A, 16, RANGE), block(100, A, 17, RANGE)],
    [0, { port: 1023 }, 'none'],
    [0, { port: 1024, protocol: 17 }, `certain ${A}`],
    [0, { port: 2047 }, `certain ${A}`],
    [0, { port: 2048 }, 'none'],
    [200, {}, 'none'],
  ],
  'blocks with a step': [
    [
      block(-99 * DAY, A, 16, { 361: 1024, 363: 4, 364: 16, 4: 6 }),
      many(30, (index) => block(index - 50, index % 2 ? B : C, 16, { 361: 1025, 363: 4, 364: 16, 4: 6 })),
    ],
    [0, { port: 1084 }, `probable ${A}`],
    [0, { port: 1085 }, `probable ${B}`],
    [0, { port: 1026 }, 'none'],
    [0, { port: 1088 }, 'none'],
    [0, { protocol: 17 }, 'none'],
  ],
  'a later block that overlaps': [
    [block(0, A, 16, RANGE), block(100, B, 16, { 361: 1500, 362: 2500 })],
    [200, { port: 1499 }, `probable ${A}`],
    [200, { port: 1500 }, `probable ${B}`],
    [200, { port: undefined }, `ambiguous ${B} ${A}`],
  ],
  'blocks with no last port': [
    [block(0, A, 16, { 361: 1024 }), block(0, B, 16, { 361: 2048 }), block(100, B, 17, { 361: 2048 })],
    [50, { port: 1500 }, `probable ${A}`, { note: 'port-unknown' }],
    [50, { port: 2048 }, `certain ${B}`],
    [50, { port: 2049 }, `probable ${B}`],
    [50, { port: 1000 }, 'none'],
  ],
  'a release that gives only the first port': [
    [block(0, A, 16, RANGE), block(100, A, 17, { 361: 1024 })],
    [50, { port: 2000 }, `certain ${A}`],
    [50, { port: 3000 }, 'none'],
  ],
  'a binding of a whole address': [
    [binding(0, A, 14), binding(100, A, 15), binding(200, B, 14)],
    [50, { port: 7, protocol: 17 }, `certain ${A}`, { note: 'whole-address' }],
    [150, {}, 'none'],
    [250, {}, `probable ${B}`],
  ],
  'flow records': [
    [flow(0, 60, A, { 227: 1024 }), flow(100, 160, B)],
    [30, {}, `certain ${A}`, { note: 'flow-record' }],
    [130, {}, `probable ${B}`, { note: 'port-unknown' }],
    [200, {}, 'none'],
  ],
  'a borrowed template': [
    [create(0, C, { port: 9 }), create(10, A, { sourcePort: 50001, bare: true })],
    [10, {}, `probable ${A}`, { note: 'borrowed-template' }],
  ],
  'no port': [
    [
      create(-9 * DAY, A, { port: 1 }),
      create(-50, C, { port: 2 }),
      both(-20, 20, B, { port: 2 }),
      both(-90, -80, C, { port: 3 }),
    ],
    [0, { port: undefined }, `ambiguous ${B} ${A}`, { note: 'no-port' }],
  ],
  'a record that is not understood': [
    [block(-300 * DAY, A, 14, RANGE), create(0, B, { port: 5000 }), alive(100)],
    [0, {}, 'none', { gaps: 1, note: 'record-not-understood' }],
    [0, { port: 5000 }, `probable ${B}`, { gaps: 0 }],
  ],
  'gaps, with creates only': [
    [gap(-100), create(0, A), gap(100), gap(300), gap(150, { exporter: '192.0.2.2', ip: '203.0.113.2' })],
    [50, {}, `probable ${A}`, { gaps: 0 }],
    [200, {}, `probable ${A}`, { gaps: 1 }],
    [-50, {}, 'none', { gap: 'sequence-gap' }],
  ],
  'gaps, with deletes': [
    [create(0, A), gap(100), both(200, 400, B), gap(300), gap(500), alive(9000)],
    [50, {}, `probable ${A}`, { gap: 'sequence-gap' }],
    [350, {}, `probable ${B}`, { gap: 'sequence-gap' }],
    [450, {}, 'none', { gap: 'sequence-gap' }],
    [5000, {}, 'none', { gaps: 0 }],
  ],
  'a block that the other unit has released, which no later release of its own unit ends': [
    [
      alive(-100),
      block(0, A, 16, { 361: 1024, 362: 2047 }),
      block(40, A, 16, { 361: 1024, 362: 2047 }, { exporter: '192.0.2.2' }),
      block(60, A, 17, { 361: 1024, 362: 2047 }, { exporter: '192.0.2.2' }),
      block(100, B, 16, { 361: 1024, 362: 2047 }),
      block(200, B, 17, { 361: 1024, 362: 2047 }),
      block(900, A, 17, { 361: 1024, 362: 2047 }),
      alive(1000),
    ],
    [80, {}, 'none'],
  ],
  'an exporter whose template never came': [
    [create(0, A), create(50, B, { exporter: '192.0.2.2', bare: true }), alive(200)],
    [100, {}, `probable ${A}`, { gaps: 1 }],
  ],
};

/** All as one log, in which each case has an address and an exporter of its own. */
export function allCases() {
  const moved = Object.values(CASES).map(([rows, ...asked], index) => {
    const ip = `203.0.114.${index}`;
    const move = ({ fields, exporter = '192.0.2.1', ...row }) => ({
      ...row,
      exporter: exporter.replace('.2.', `.${index}.`),
      fields: Object.fromEntries(Object.entries(fields).map(([id, value]) => [id, value === PUBLIC ? ip : value])),
    });
    return { rows: rows.flat(Infinity).map(move), questions: asked.map(([at, rest]) => question(at, { ip, ...rest })) };
  });
  return { packets: datagrams(moved.map(({ rows }) => rows)), questions: moved.flatMap(({ questions }) => questions) };
}
