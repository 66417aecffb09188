import { describe, expect, it } from 'vitest';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { noticeId } from '../../../src/ecs/notice.ts';
import { cgnat, jsonLines } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import {
  A,
  alive,
  B,
  block,
  both,
  captureOf,
  create,
  DAY,
  datagrams,
  iso,
  ms,
  PUBLIC,
  question,
  remove,
} from '../lookup/log.ts';

const HOUR = 3600;
const RANGE = { 361: 1024, 362: 2047 };
const every = (step, from, to, make) =>
  Array.from({ length: (to - from) / step }, (_, index) => make(from + index * step));
const summary = ({ verdict, candidates, gaps }) =>
  [
    verdict,
    ...candidates.map(({ subscriber }) => subscriber.ip),
    ...new Set(gaps.map(({ reason, action }) => reason ?? action)),
  ].join(' ');

/** A log from which single days can be imported, each into a backing index of its own. */
function days(rows) {
  const target = testCluster();
  const packets = datagrams(rows);
  const run = async (...args) => {
    const { code, stdout, stderr } = await cgnat(args, { env: target.env });
    expect(code, stderr).toBe(0);
    return stdout + stderr;
  };
  const importIndex = async (own) => {
    await run('import', captureOf(own));
    return (await target.request('POST', `/${target.stream('translation')}/_rollover`)).old_index;
  };
  return {
    ...target,
    run,
    importIndex,
    ask: async (...questions) => (await answersFromCluster(target, questions)).map(summary),
    importDay: (day) => importIndex(packets.filter(({ time }) => Math.floor((time - ms(0)) / 1000 / DAY) === day)),
  };
}

const SESSIONS = every(HOUR, 0, 3 * DAY, (at) => both(at + 100, at + 200, at % (2 * HOUR) ? B : A));

it('does not take a day that was never imported for a quiet one, and joins days whose numbering continues', async () => {
  const { importDay, ask, run } = days([
    every(HOUR, 0, 3 * DAY, alive),
    [block(10, A, 16, RANGE), block(DAY + 10, A, 17, RANGE), block(DAY + HOUR, B, 16, RANGE)],
    [block(DAY + 5 * HOUR, B, 17, RANGE), block(DAY + 6 * HOUR, A, 16, RANGE), block(2 * DAY + 20, A, 17, RANGE)],
  ]);
  const period = ['--from', iso(HOUR), '--to', iso(2 * DAY + 10 * HOUR)];
  await importDay(0);
  expect(await ask(question(DAY + 2 * HOUR))).toEqual([`probable ${A} after-log`]);
  await importDay(2);
  expect(await ask(question(DAY + 2 * HOUR), question(HOUR))).toEqual([`probable ${A} not-collected`, `certain ${A}`]);
  const [report] = jsonLines(await run('coverage', ...period, '--json'));
  expect(report).toMatchObject({
    exporter: '192.0.2.1',
    complete: [{ start: iso(HOUR) }, { end: iso(2 * DAY + 10 * HOUR) }],
    gaps: [{ reason: 'not-collected', start: expect.stringContaining('03-02T09:00:00') }],
  });
  expect(await run('history', A, ...period)).toMatch(/Gaps in the log.*not-covered/s);

  await importDay(1);
  expect(await ask(question(DAY + 2 * HOUR))).toEqual([`certain ${B}`]);
  expect(await run('coverage', ...period)).toMatch(/192.0.2.1: 100% complete .* 0 gaps/);
});

it('names a backing index that is closed or deleted, in its period, and doubts its ports around that', async () => {
  const { importDay, ask, request, run } = days(SESSIONS);
  const indices = [await importDay(0), await importDay(1), await importDay(2)];
  const asked = [10 * HOUR + 150, DAY + 10 * HOUR + 150, 2 * DAY + 11 * HOUR + 150];
  const lookup = (at, port = 1024) => run('lookup', `${PUBLIC}:${port}`, '--at', iso(at));
  for (const [method, path] of [
    ['POST', `/${indices[1]}/_close`],
    ['DELETE', `/${indices[1]}`],
  ]) {
    await request(method, path);
    // Its seals list records of this port, and none of the next.
    expect(await ask(...asked.map((at) => question(at)), question(asked[2], { port: 1025 }))).toEqual([
      `probable ${A} not-as-sealed`,
      'none records-gone',
      `probable ${B} not-as-sealed`,
      'none',
    ]);
    expect(await lookup(asked[1])).toContain(indices[1]);
    expect(await lookup(asked[0])).toContain('documents of this port, of 2026-');
    expect(await lookup(asked[0], 1025)).not.toContain(indices[1]);
  }
});

it.each([0, 1])('is not certain where index %i of the collector stream is closed or deleted', async (day) => {
  const { importDay, ask, request, stream, run } = days(SESSIONS);
  const indices = [];
  for (const each of [0, 1, 2]) {
    await importDay(each);
    indices.push((await request('POST', `/${stream('collector')}/_rollover`)).old_index);
  }
  const [lost, covered] = [day, 2].map((each) => each * DAY + 10 * HOUR + 150);
  for (const [method, path, named] of [
    ['POST', `/${indices[day]}/_close`, `were not searched: ${indices[day]}`],
    ['DELETE', `/${indices[day]}`, 'no coverage'],
  ]) {
    await request(method, path);
    // The seals go with it, and the next day's answer reads the port's last record of the day before.
    expect(await ask(question(lost), question(covered))).toEqual(
      day === 0
        ? [`probable ${A} no-coverage`, `certain ${A}`]
        : [`probable ${A} not-sealed no-coverage`, `probable ${A} not-sealed`],
    );
    expect(await run('lookup', `${PUBLIC}:1024`, '--at', iso(lost))).toContain(named);
  }
});

it('searches the backing indices of the weeks around the time alone, and of any session that spans it', async () => {
  const { importDay, importIndex, ask, request, stream, run } = days(SESSIONS);
  const indices = [await importDay(0), await importDay(1), await importDay(2)];
  indices.push(await importIndex(datagrams([create(10 * DAY, B, { port: 3000 })])));
  const searched = async (asked) => {
    const counts = async () => {
      const stats = await request('GET', `/${stream('translation')}/_stats/search`);
      return indices.map((name) => stats.indices[name].total.search.query_total);
    };
    const before = await counts();
    const [answer] = await ask(asked);
    return [answer, ...(await counts()).map((count, index) => count > before[index])];
  };
  expect(await searched(question(2 * HOUR + 150))).toEqual([`certain ${A}`, true, true, true, false]);
  await run('import', captureOf(datagrams([remove(5 * HOUR, 40 * DAY, B, { port: 2000 })])));
  expect(await ask(question(10 * HOUR, { port: 2000 }))).toEqual([`certain ${B}`]);
});

it('misses a stream whose collector is behind, and ends the doubt when it has caught up', async () => {
  const target = testCluster();
  const [late, other] = [{ sourcePort: 50001 }, { sourcePort: 50002 }];
  const packets = datagrams([
    create(0, A, late),
    create(500, B, late),
    alive(900, late),
    every(50, -100, 1000, (at) => alive(at, other)),
  ]);
  const behind = ({ port, time }) => port === 50001 && time > ms(0);
  const ask = async () => summary((await answersFromCluster(target, [question(600)]))[0]);
  await load(target, captureOf(packets.filter((packet) => !behind(packet))));
  expect(await ask()).toBe(`probable ${A} stream-silent`);
  await load(target, captureOf(packets.filter(behind)));
  expect(await ask()).toBe(`probable ${B}`);
});

describe('records with no coverage, as release 0.1 indexed them', () => {
  async function released(rows, ...notices) {
    const target = testCluster();
    await load(target, captureOf(datagrams(rows)), undefined, { coverage: false });
    const builder = new BatchBuilder(target.namespace, 1 << 16);
    for (const notice of notices) builder.addNotice(notice);
    if (notices.length > 0) await target.cluster.bulk(builder.take());
    await target.refresh();
    return target;
  }

  it('name the same subscribers, but never for certain', async () => {
    const target = await released([
      [every(10, 0, 600, alive), every(10, DAY, DAY + 600, alive)],
      [both(100, 200, A), both(550, DAY + 50, B)],
    ]);
    const answers = await answersFromCluster(target, [question(150), question(5 * HOUR), question(2 * DAY)]);
    expect(answers.map(summary)).toEqual([
      `probable ${A} no-coverage`,
      `probable ${B} no-coverage`,
      'none no-coverage after-log',
    ]);
    expect(answers[0].notes).toMatchObject([{ code: 'no-coverage' }]);
    const { stdout } = await cgnat(['coverage', '--from', iso(0), '--to', iso(500), '--json'], { env: target.env });
    expect(jsonLines(stdout)).toMatchObject([{ complete: [], unproven: [{ start: iso(0), end: iso(500) }], gaps: [] }]);
  });

  it("go by the collector's notices of outages and clocks", async () => {
    const outage = { action: 'collector-outage', message: 'down', start: ms(-9000), end: ms(29), key: '1' };
    const skew = { action: 'clock-skewed', message: '', start: ms(5000), end: ms(5000), key: '2', skewMs: -90_000 };
    const rows = [every(10, -100, 6000, alive), both(0, 60, A), both(4900, 5100, A)];
    const target = await released(rows, outage, { ...skew, exporter: { address: '192.0.2.1' } });
    const [during, skewed] = await answersFromCluster(target, [question(30), question(5000)]);
    expect(during).toMatchObject({
      verdict: 'probable',
      gaps: [{ end: iso(29), evidence: [{ _id: noticeId(outage) }] }, { reason: 'no-coverage' }],
    });
    expect(skewed).toMatchObject({ verdict: 'probable', clock_error_ms: -90_000 });
  });
});
