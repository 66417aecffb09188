import { expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, dataSet, message, T0, templateSet } from '../../support/wire.ts';

/** Each message is [sequence, records, second exported]; no records means the template. They arrive 10 ms apart. */
function receive(messages: number[][], version = 10) {
  const run = testPipeline();
  for (const [index, [sequence, records, second = 0]] of messages.entries()) {
    const rows = Array.from({ length: records }, (_, port) => created({ port, time: T0 + second * 1000 + index }));
    const sets = [records === 0 ? templateSet(256, CREATE, version) : dataSet(256, CREATE, ...rows)];
    run.push(message(sets, { version, sequence, time: T0 + second * 1000 }), { at: T0 + second * 1000 + index * 10 });
  }
  run.finish();
  expect(run.documents).toHaveLength(messages.reduce((sum, [, records]) => sum + records, 0));
  return run;
}

const END = 2 ** 32;

// biome-ignore format: a table
test.each([
  ['no loss', [[0, 0], [0, 3], [3, 2], [5, 0], [5, 1]], 0, 0],
  ['a lost message', [[0, 0], [0, 3], [8, 2]], 5, 0],
  ['the first data lost', [[0, 0], [3, 3], [6, 3]], 3, 0],
  ['one of single records lost', [[0, 0], [0, 1], [1, 1], [3, 1]], 1, 0],
  ['reordering', [[0, 0], [0, 3], [9, 3], [6, 3], [3, 3], [12, 3]], 0, 0],
  ['reordering around a loss', [[0, 0], [0, 3], [12, 3], [6, 3], [15, 3]], 6, 0],
  ['repeats', [[0, 0], [0, 3], [3, 3], [3, 3], [0, 3], [6, 3]], 0, 0],
  ['a repeat beside a loss', [[0, 0], [0, 3], [9, 3], [3, 3], [3, 3]], 3, 0],
  ['wrap-around', [[END - 4, 0], [END - 4, 3], [END - 1, 3], [2, 3]], 0, 0],
  ['a loss over the wrap', [[END - 4, 0], [END - 4, 3], [2, 3]], 3, 0],
  ['an exporter that counts messages', [[1, 0], [2, 5], [3, 5], [4, 0], [5, 2]], 0, 0],
  ['such an exporter losing two', [[1, 0], [2, 5], [3, 5], [6, 5], [7, 5]], 0, 2],
  ['records that the exporter does not count', [[0, 0], [0, 2], [0, 5], [5, 5], [10, 5]], 0, 0],
  ['one odd step, which looks like counting messages', [[0, 0], [0, 2], [1, 5], [6, 5], [11, 5], [19, 5]], 3, 0],
  ['data before its template', [[0, 3], [3, 3], [6, 0], [6, 3]], 0, 0],
  ['a loss while data waits', [[0, 3], [7, 3], [10, 0], [10, 3]], 4, 0],
  ['an exporter that counts messages, before its template', [[1, 3], [2, 3], [3, 0], [4, 3], [5, 3]], 0, 0],
])('IPFIX: %s', (_, messages, records, lostMessages) => {
  const { counters } = receive(messages);
  expect([counters.missing, counters.restarts]).toEqual([{ records, messages: lostMessages }, 0]);
});

// biome-ignore format: a table
test('NetFlow v9 counts messages', () => {
  expect(receive([[7, 0], [8, 3], [11, 3], [10, 3]], 9).counters.missing).toEqual({ records: 0, messages: 1 });
});

// biome-ignore format: a table
test.each([900, 3_000_000_000])('a restart from %d is no counted loss, and hides none after it', (from) => {
  const { counters, notices } = receive([[from, 0], [from, 3], [0, 0, 60], [0, 3, 60], [5, 3, 60]]);
  expect([counters.missing.records, counters.restarts]).toEqual([2, 1]);
  expect(notices).toMatchObject([{ action: 'exporter-restarted' }, { reason: 'restart' }, { lost: { records: 2 } }]);
});

// biome-ignore format: a table
test("a gap's notice has its stream and its window", () => {
  expect(receive([[0, 0], [0, 3, 2], [8, 2, 7]]).notices).toMatchObject([
    { action: 'sequence-gap', start: T0 + 2000, end: T0 + 8000, lost: { records: 5 }, exporter: { port: 50000, domain: 1 } },
  ]);
});

test('a discarded set is not counted again as a gap', () => {
  const run = testPipeline();
  run.push(message([templateSet(256, CREATE), dataSet(999, CREATE, created(), created())]));
  run.push(message([dataSet(256, CREATE, created())], { sequence: 2 }));
  run.finish();
  expect([run.counters.missing.records, run.counters.discards]).toEqual([0, { 'template-missing': 1 }]);
});
