import { describe, expect, it } from 'vitest';
import {
  A,
  answersFromFile,
  B,
  block,
  both,
  C,
  captureOf,
  create,
  DAY,
  datagrams,
  ms,
  question,
} from '../lookup/log.ts';
import { blockOf, every, HOUR, outcome, outcomes, withOutages } from '../lookup/small-log.ts';

const answers = (rows, settings, ...questions) => answersFromFile(captureOf(datagrams(rows)), questions, settings);
const codes = ({ notes }) => notes.map(({ code }) => code);

describe('a block that is still held', () => {
  const churn = (from: number, to: number, options = {}) =>
    every(2 * HOUR, from, to, (at) => blockOf(at, at + HOUR, C, { first: 8192, ...options }));
  const held = blockOf(100, undefined, A);
  const asked = question(5 * DAY + 500);

  it('is certain in a complete log, with no note that it may be over', async () => {
    const [answer] = await answers([churn(0, 9 * DAY), held], {}, asked);
    expect([outcome(answer), answer.why, codes(answer)]).toEqual([`certain ${A}`, undefined, []]);
    expect(answer.candidates[0]).toMatchObject({ end: null, reason: expect.stringContaining('not been released') });
  });

  it('stays so if something is lost later, and not if earlier', async () => {
    const lossAt = (day: number) => withOutages([churn(0, 9 * DAY), held], [day * DAY, day * DAY]);
    expect(await outcomes(lossAt(7), asked)).toEqual([`certain ${A}`]);
    const [answer] = await answers(lossAt(2), {}, asked);
    expect([answer.verdict, answer.why]).toEqual([
      'probable',
      expect.stringMatching(/^A gap could hide that the port/),
    ]);
  });

  it('is certain again from the next interim record', async () => {
    const log = withOutages([churn(0, 9 * DAY), held, blockOf(4 * DAY + 50, undefined, A)], [2 * DAY, 2 * DAY]);
    expect(await outcomes(log, asked)).toEqual([`certain ${A}`]);
  });

  it('is certain among many interim records and few releases', async () => {
    const interims = every(HOUR, 50, 6 * DAY, (at) =>
      every(1, 2, 20, (n) => blockOf(at + n, undefined, B, { first: 10_000 + n * 1024 })),
    );
    const releases = every(DAY, 0, 9 * DAY, (at) => blockOf(at, at + 60, C, { first: 8192 }));
    expect(await outcomes([interims, releases, held], asked)).toEqual([`certain ${A}`]);
  });

  it.each([
    ['the log ends before the time', [churn(0, 4 * DAY), held]],
    [
      'no release is ever logged',
      [every(2 * HOUR, 0, 9 * DAY, (at) => blockOf(at, undefined, C, { first: 8192 })), held],
    ],
    [
      'releases stopped being logged',
      [
        churn(0, 4 * DAY),
        every(2 * HOUR, 4.2 * DAY, 9 * DAY, (at) => blockOf(at, undefined, C, { first: 8192 })),
        held,
      ],
    ],
    ['it went to another with no release and no loss', [churn(0, 9 * DAY), held, blockOf(8 * DAY + 9, undefined, B)]],
    ['the NAT has restarted since', [churn(0, 2 * DAY), churn(2.1 * DAY, 9 * DAY, { life: 2 }), held]],
    ['some of its ports went to another', [churn(0, 9 * DAY), held, blockOf(DAY + 9, undefined, B, { first: 1536 })]],
    ['its interim records have stopped', [churn(0, 9 * DAY), held, blockOf(HOUR + 100, undefined, A)]],
    ['its last port is not given', [churn(0, 9 * DAY), block(100, A, 16, { 361: 1000 })]],
  ])('is only probable if %s', async (_, rows) => {
    const [answer] = await answers(rows, {}, asked);
    expect([answer.verdict, answer.candidates.length, answer.why]).toEqual(['probable', 1, expect.any(String)]);
  });

  describe('after its unit has died', () => {
    const survivor = { exporter: '192.0.2.2' };
    const busy = (from, to, options = {}) =>
      every(60, from, to, (at) => blockOf(at, at + 30, C, { first: 8192, ...options }));
    const log = [
      busy(0, HOUR),
      held,
      busy(HOUR + 31, 5 * HOUR, survivor),
      blockOf(2 * HOUR, undefined, B, { first: 4096, ...survivor }),
    ];

    it('may have gone with it, while one of the survivor is certain', async () => {
      const [old, anew] = await answers(log, {}, question(3 * HOUR), question(3 * HOUR, { port: 4100 }));
      expect([old.verdict, old.why, outcome(anew)]).toEqual([
        'probable',
        expect.stringContaining('took over'),
        `certain ${B}`,
      ]);
    });
  });

  it('outlasts a failover only if the other unit is seen to release what the first allocated', async () => {
    const [ports, other] = [{ 361: 4096, 362: 5119 }, { exporter: '192.0.2.2' }];
    // The first unit stands by, and is heard.
    const heard = every(600, 0, 9 * DAY, (at) => create(at, C, { port: 9, ip: '203.0.113.2' }));
    const log = [heard, churn(0, DAY), held, block(200, B, 16, ports), churn(DAY + 2 * HOUR, 9 * DAY, other)];
    const [left] = await answers(log, {}, asked);
    expect([left.verdict, left.why]).toEqual(['probable', expect.stringContaining('took over')]);
    expect(await outcomes([log, block(2 * DAY + 9, B, 17, ports, other)], asked)).toEqual([`certain ${A}`]);
  });

  it('is only probable if an unheard unit may have served for a while since', async () => {
    const busy = (from, to, options = {}) =>
      every(60, from, to, (at) => blockOf(at, at + 30, C, { first: 8192, ...options }));
    const standby = busy(-5 * HOUR, -3 * HOUR, { exporter: '192.0.2.2' });
    const logWith = (pause: number) => [standby, busy(31 - 3 * HOUR, HOUR), held, busy(HOUR + pause, 6 * HOUR)];
    expect(await outcomes(logWith(60), question(5 * HOUR))).toEqual([`certain ${A}`]);
    expect(await outcomes(logWith(HOUR), question(5 * HOUR))).toEqual([`probable ${A} after-log`]);
  });

  it('is certain across a change of the address that its exporter sends from', async () => {
    const packets = datagrams([every(600, 0, DAY, (at) => blockOf(at, at + 30, C, { first: 8192 })), held]);
    const moved = packets.map((each) => (each.time > ms(6 * HOUR + 100) ? { ...each, address: '192.0.2.77' } : each));
    expect((await answersFromFile(captureOf(moved), [question(12 * HOUR)])).map(outcome)).toEqual([`certain ${A}`]);
  });
});

describe('a session in a log with steady loss', () => {
  const others = every(30, 0, 2 * HOUR, (at) => both(at, at + 5, C, { port: 9 }));
  const lossy = (...rows) => [
    withOutages(others, ...every(300, 150, 2 * HOUR, (at) => [at, at] as [number, number])),
    both(HOUR, HOUR + 900, A),
    rows,
  ];
  const tcp = (more = {}) => question(HOUR + 400, { protocol: 6, ...more });
  const UNSHARED = { exporters: [{ address: '192.0.2.1', shares_ports: false }] };

  it('is probable, and says what would settle it', async () => {
    const [answer] = await answers(lossy(), {}, tcp());
    expect([answer.verdict, answer.why]).toEqual([
      'probable',
      expect.stringMatching(/; the far end's address and port would settle it\.$/),
    ]);
  });

  it('is certain with shares_ports: false, which the answer shows', async () => {
    const [answer] = await answers(lossy(), UNSHARED, tcp());
    expect([outcome(answer), codes(answer)]).toEqual([`certain ${A}`, ['ports-not-shared']]);
    expect(answer.statements).toMatchObject([
      { event: { reason: 'shares_ports' }, cgnat: { statement: { value: 'false' } } },
    ]);
  });

  it("is so too if an earlier holder's delete was lost", async () => {
    const earlier = withOutages(both(HOUR - 200, HOUR - 100, B, { remote: '198.51.100.2' }), [HOUR - 100, HOUR - 100]);
    expect((await answers(lossy(earlier), UNSHARED, tcp())).map(outcome)).toEqual([`certain ${A}`]);
  });

  it('is so near its ends too, unless a gap there could hide the next holder', async () => {
    const brief = (start: number) => both(start, start + 1, B, { port: 2000 });
    const asked = (start: number) => question(start + 0.5, { protocol: 6, port: 2000 });
    expect((await answers(lossy(brief(1000), brief(1050)), UNSHARED, asked(1000), asked(1050))).map(outcome)).toEqual([
      `certain ${B}`,
      `probable ${B} sequence-gap`,
    ]);
  });

  it('is not if it only idled out on a unit that had handed over', async () => {
    const served = (from, to, more = {}) => every(30, from, to, (at) => both(at, at + 5, C, { port: 9, ...more }));
    const successor = withOutages(served(HOUR + 100, 2 * HOUR, { exporter: '192.0.2.2' }), [HOUR + 390, HOUR + 410]);
    const log = [served(0, HOUR + 70), both(HOUR, HOUR + 900, A), successor];
    expect((await answers(log, { shares_ports: false }, tcp()))[0].verdict).toBe('probable');
  });

  it('still needs the protocol, since TCP and UDP ports are separate', async () => {
    const [answer] = await answers(lossy(), UNSHARED, tcp({ protocol: undefined }));
    expect([answer.verdict, answer.why]).toEqual([
      'probable',
      expect.stringMatching(/; the protocol would settle it\.$/),
    ]);
  });

  it('is not once the log has shown any port shared', async () => {
    const shared = [both(10, 200, B, { port: 77 }), both(50, 100, C, { port: 77, remote: '198.51.100.2' })];
    const [answer] = await answers(lossy(shared), UNSHARED, tcp());
    expect([answer.verdict, codes(answer)]).toEqual(['probable', ['ports-shared']]);
  });

  it.each([
    ['another unit that is not so set logs the address', create(20, B, { port: 5, exporter: '192.0.2.2' })],
    ['the address is in a second public VRF', create(HOUR + 390, B, { port: 5, outside: 200 })],
  ])('is not if %s', async (_, row) => {
    expect((await answers(lossy(row), UNSHARED, tcp()))[0].verdict).toBe('probable');
  });
});
