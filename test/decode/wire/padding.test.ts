import { expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, fieldSpecifiers, message, record, set, templateSet, uint } from '../../support/wire.ts';

const zeros = (length: number) => Buffer.alloc(length);

test.each([
  ['fixed lengths', CREATE, created()],
  ['a variable length', `${CREATE} 284`, [...created(), '']],
  ['records shorter than the alignment', '230 4', [3, 0]],
])('zeros after records of %s are no record, however many', (_, spec, values) => {
  const run = testPipeline();
  run.push(message([templateSet(256, spec)]));
  const lengths = [0, 1, 3, 36, 37, 38, 39, 100, 1220];
  for (const [sequence, length] of lengths.entries()) {
    run.push(message([set(256, record(spec, values), zeros(length)), set(256, zeros(length))], { sequence }));
  }
  run.finish();
  const { records, skipped, discards } = run.counters;
  expect([run.documents.length, records, skipped, discards, run.notices]).toEqual([9, 9, {}, {}, []]);
});

test('zeros before a record are a record', () => {
  const run = testPipeline();
  const row = record(CREATE, created());
  run.push(message([templateSet(256, CREATE), set(256, zeros(row.length), row)]));
  expect([run.documents.length, run.counters.skipped]).toEqual([1, { 'no-translation-event': 1 }]);
});

test("an options set's first record may be all zeros", () => {
  const run = testPipeline();
  run.push(message([set(3, uint(256, 2), uint(2, 2), uint(1, 2), fieldSpecifiers('149 41')), set(256, zeros(24))]));
  expect(run.counters.skipped).toEqual({ options: 1 });
});
