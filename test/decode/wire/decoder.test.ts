import { deserialize, serialize } from 'node:v8';
import { describe, expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import {
  CREATE,
  created,
  dataSet,
  fieldSpecifiers,
  message,
  record,
  set,
  T0,
  templateSet,
  uint,
} from '../../support/wire.ts';

const TEMPLATE = templateSet(256, CREATE);
const data = (port = 1024, id = 256) => dataSet(id, CREATE, created({ port }));
/** The same length as CREATE, with subscriber and public address swapped. */
const SWAPPED = CREATE.replace('8 225', '225 8');
const ports = (run) => run.documents.map((document) => document.cgnat.public.port);
const WAIT = 90_000;

describe('a bad set costs only itself', () => {
  const QUOTA = '323 234 8 230 284';
  const quota = record(QUOTA, [T0, 1, '100.64.0.1', 11, 'pool']);
  test.each([
    ['reserved-set', [set(77, Buffer.alloc(8))]],
    ['bad-template', [set(2, uint(300, 2), uint(9, 2), fieldSpecifiers('8'))]],
    ['bad-template', [templateSet(300, '8:0 12:0')]],
    ['bad-template', [templateSet(5, '8')]],
    ['truncated-record', [templateSet(300, QUOTA), set(300, quota.subarray(0, -1))]],
    ['field-limit', [templateSet(300, Array(513).fill('4').join(' '))]],
    ['template-missing', [data(1, 999)]],
  ])('%s', (reason, sets) => {
    const run = testPipeline();
    run.push(message([TEMPLATE, data(1), ...sets, data(2)]));
    run.finish();
    expect([ports(run), run.counters.discards]).toEqual([[1, 2], { [reason]: 1 }]);
    expect(run.notices).toMatchObject([
      { action: 'data-discarded', reason, exporter: { address: '192.0.2.1' }, end: T0 + 1000 },
    ]);
  });

  test.each([0, 3, 5000])('a set length of %d ends the message, and is not read as records', (length) => {
    const run = testPipeline();
    run.push(message([TEMPLATE, data(1), uint(256, 2), uint(length, 2), data(2), data(3)]));
    expect([ports(run), run.counters.discards]).toEqual([[1], { 'bad-set': 1 }]);
  });

  test('a truncated message gives its whole records', () => {
    const run = testPipeline();
    run.push(message([TEMPLATE, dataSet(256, CREATE, created({ port: 1 }), created({ port: 2 }))]).subarray(0, -1));
    expect([ports(run), run.counters.discards]).toEqual([[1], { 'truncated-message': 1 }]);
  });

  test('a flood of garbage is one notice', () => {
    const run = testPipeline();
    for (let index = 0; index < 1000; index++) run.push(Buffer.from('not flow data'), { at: T0 + index });
    run.tick(T0 + 10_000);
    expect(run.counters.discards).toEqual({ 'bad-header': 1000 });
    expect(run.notices).toMatchObject([{ reason: 'bad-header', lost: { messages: 1000, bytes: 13_000 } }]);
  });
});

test('options records are counted, in both protocols', () => {
  const run = testPipeline();
  const records = dataSet(400, '149 8', [1, '10.0.0.1']);
  run.push(message([set(3, uint(400, 2), uint(2, 2), uint(1, 2), fieldSpecifiers('149 8'), uint(0, 2)), records]));
  run.push(
    message([set(1, uint(400, 2), uint(4, 2), uint(4, 2), fieldSpecifiers('1 8'), uint(0, 2)), records], {
      version: 9,
    }),
  );
  expect([run.counters.skipped, run.counters.discards]).toEqual([{ options: 2 }, {}]);
});

describe('templates end', () => {
  test.each([
    ['a withdrawal', set(2, uint(256, 2), uint(0, 2))],
    ['the withdrawal of all', set(2, uint(2, 2), uint(0, 2))],
    ['a malformed redefinition', set(2, uint(256, 2), uint(9, 2), fieldSpecifiers('8'))],
  ])('with %s', (_, ending) => {
    const run = testPipeline();
    run.push(message([TEMPLATE, data(1), ending, data(2)]));
    expect(ports(run)).toEqual([1]);
    run.push(message([TEMPLATE], { sequence: 2 }));
    expect(ports(run)).toEqual([1, 2]);
  });

  test('and data that fits both the withdrawn layout and the next is not guessed at', () => {
    const run = testPipeline();
    run.push(message([TEMPLATE, set(2, uint(256, 2), uint(0, 2)), data(), templateSet(256, SWAPPED)]));
    expect([run.documents, run.counters.discards, run.undecoded.length]).toEqual([[], { 'template-ambiguous': 1 }, 1]);
  });

  test('with their connection', () => {
    const run = testPipeline();
    run.push(message([TEMPLATE, data(1)]), { transport: 'tcp' });
    run.pipeline.endSessions((origin) => origin.transport === 'tcp');
    run.push(message([data(2)]), { transport: 'tcp' });
    run.finish();
    expect([ports(run), run.counters.discards]).toEqual([[1], { 'template-missing': 1 }]);
  });
});

describe('data without a template', () => {
  function waiting(...siblings) {
    const run = testPipeline();
    for (const [spec, origin, domain] of siblings)
      run.push(message([templateSet(256, spec)], { domain }), { at: T0 - 1, ...origin });
    run.push(message([data()]));
    return run;
  }

  test("borrows another port's only when the wait is over", () => {
    const run = waiting([CREATE, { port: 1 }], [CREATE, { port: 2 }]);
    expect(run.tick(T0 + WAIT - 1).documents).toEqual([]);
    expect(run.tick(T0 + WAIT).documents).toMatchObject([{ tags: ['borrowed-template'] }]);
    expect(run.counters.borrowed).toBe(1);
  });

  test.each([
    [
      'ports that disagree',
      [
        [CREATE, { port: 1 }],
        [SWAPPED, { port: 2 }],
      ],
    ],
    ['another domain', [[CREATE, { port: 1 }, 2]]],
    ['another address', [[CREATE, { address: '192.0.2.2' }]]],
    [
      'a port that has changed its layout since',
      [
        [CREATE, { port: 1 }],
        [SWAPPED, { port: 1, at: T0 + 5 }],
      ],
    ],
  ])('does not borrow from %s', (_, siblings) => {
    const run = waiting(...siblings);
    run.tick(T0 + WAIT);
    expect([run.documents, run.counters.discards, run.undecoded.length]).toEqual([[], { 'template-missing': 1 }, 1]);
  });

  test('keeps its id when it is decoded late, or replayed', () => {
    const bytes = message([data(1, 300), data(2)]);
    const prompt = testPipeline();
    prompt.push(message([TEMPLATE, templateSet(300, CREATE)]));
    prompt.push(bytes);

    const late = testPipeline();
    late.push(message([TEMPLATE]));
    late.push(bytes);
    late.tick(T0 + WAIT);
    late.push(message([templateSet(300, CREATE)], { sequence: 2 }), { at: T0 + WAIT });
    late.pipeline.retry(late.undecoded[0]);
    expect(late.settle().ids.toReversed()).toEqual(prompt.ids);
    expect(new Set(prompt.ids).size).toBe(2);
  });

  test('outlives a checkpoint, which later messages do not change', () => {
    const before = testPipeline();
    before.push(message([TEMPLATE, data(1, 300)]));
    const state = before.pipeline.snapshot();
    before.push(message([templateSet(256, SWAPPED), templateSet(300, SWAPPED)], { sequence: 1 }));

    const after = testPipeline();
    after.pipeline.restore(deserialize(serialize(state)));
    after.push(message([data(2), templateSet(300, CREATE)], { sequence: 1 }));
    after.finish();
    expect(after.documents.map(({ cgnat }) => [cgnat.public.ip, cgnat.public.port])).toEqual([
      ['203.0.113.1', 2],
      ['203.0.113.1', 1],
    ]);
    expect(after.notices).toEqual([]);
  });
});

describe('limits', () => {
  const QUIET = { address: '192.0.2.2' };
  function besideAQuietExporter(limits, noise) {
    const run = testPipeline({ limits });
    run.push(message([TEMPLATE, data(1, 300)]), QUIET);
    noise(run);
    run.push(message([data(2), templateSet(300, CREATE)], { sequence: 1 }), QUIET);
    expect(ports(run)).toEqual([2, 1]);
    return run;
  }
  const times = (count, act) => (run) => Array.from({ length: count }, (_, index) => act(run, index));

  test.each([
    [
      'exporter-limit',
      { exporters: 3 },
      times(5, (run, n) => run.push(message([TEMPLATE]), { address: `10.0.0.${n}` })),
    ],
    ['stream-limit', { streamsPerExporter: 2 }, times(5, (run, port) => run.push(message([TEMPLATE]), { port }))],
    [
      'template-limit',
      { templatesPerExporter: 2 },
      times(5, (run, n) => run.push(message([templateSet(256 + n, CREATE)]))),
    ],
    [
      'template-limit',
      { fieldsPerExporter: 24 },
      times(5, (run, n) => run.push(message([templateSet(256 + n, CREATE)]))),
    ],
  ])('%s is counted, and costs another exporter nothing', (reason, limits, noise) => {
    expect(besideAQuietExporter(limits, noise).counters.discards).toEqual({ [reason]: 3 });
  });

  test('waiting data over the limit is taken from whoever holds most, and kept for replay', () => {
    const run = besideAQuietExporter(
      { waitingBytes: 10_000 },
      times(100, (run, sequence) => run.push(message([data()], { sequence }))),
    );
    expect(run.pipeline.waitingBytes).toBeLessThanOrEqual(10_000);
    expect(run.counters.discards).toEqual({ 'waiting-limit': run.undecoded.length });
    expect(run.undecoded.length).toBeGreaterThan(80);
  });

  test('an exporter that has been gone for a day makes room', () => {
    const run = testPipeline({ limits: { exporters: 1 } });
    run.push(message([TEMPLATE]), QUIET);
    run.push(message([TEMPLATE, data(7)]), { at: T0 + 86_400_000 });
    expect(ports(run)).toEqual([7]);
  });
});
