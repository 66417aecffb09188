import { expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import { dataSet, message, parseFields, T0, templateSet } from '../../support/wire.ts';

const F5 = '323 234 235 8 225 361 362 230';
const F5_RELEASE = `${F5} 152 161`;
const JUNIPER = '323 230 8 225 361 363 364 323';
const VALUES = {
  8: '100.64.0.9',
  225: '203.0.113.7',
  361: 2048,
  362: 2559,
  363: 1,
  364: 512,
  152: T0 - 9000,
  161: 9000,
};
const iso = (time) => new Date(time).toISOString();

function device(settings = {}) {
  const run = testPipeline({ settings });
  let [sequence, time, layouts] = [0, T0, []];
  return {
    ...run,
    /** It starts, or starts again, with these templates under ids from `first`. */
    boot(specs, first = 256) {
      [sequence, time, layouts] = [0, time + 60_000, specs.map((spec, index) => [first + index, spec])];
      run.push(
        message(
          layouts.map(([id, spec]) => templateSet(id, spec)),
          { time },
        ),
        { at: time },
      );
      return this;
    },
    send(spec, code) {
      const [id] = layouts.find(([, each]) => each === spec);
      const row = parseFields(spec).map((field) => ({ ...VALUES, 323: T0, 230: code })[field.id] ?? 1);
      run.push(message([dataSet(id, spec, row)], { time, sequence: sequence++ }), { at: time });
      return run.documents.at(-1).event.action;
    },
    shown: () => run.statements.filter(({ subject }) => subject === 'shown_dialect').map(({ value }) => value),
  };
}

test("F5's allocation settles its release, in another template too", () => {
  const f5 = device().boot([F5, F5_RELEASE]);
  f5.send(F5, 13);
  expect(f5.shown()).toEqual([]);
  expect([f5.send(F5_RELEASE, 14), f5.send(F5_RELEASE, 14)]).toEqual(['port-block-released', 'port-block-released']);
  expect(f5.statements).toMatchObject([{ subject: 'shown_dialect', value: 'f5', time: T0 }]);
});

test("Juniper's release settles the allocations before it, and takes the warning back", () => {
  const juniper = device().boot([JUNIPER]);
  expect(juniper.send(JUNIPER, 14)).toBe('record-not-understood');
  juniper.send(JUNIPER, 15);
  expect([juniper.shown(), juniper.finish().warnings]).toEqual([['juniper'], []]);
  expect(juniper.send(JUNIPER, 14)).toBe('port-block-allocated');
});

test('a collector warns of a tie that stays open for a minute', () => {
  const juniper = device().boot([JUNIPER]);
  juniper.send(JUNIPER, 14);
  expect(juniper.tick(T0 + 119_000).warnings).toEqual([]);
  expect(juniper.tick(T0 + 120_000).warnings).toEqual([expect.stringContaining('"dialect"')]);
});

test('evidence narrows no other number, and evidence for both withdraws the dialect', () => {
  const odd = device().boot([F5]);
  expect([13, 14, 17, 15, 14].map((code) => odd.send(F5, code).replace('port-block-', ''))).toEqual([
    'allocated',
    'released',
    'released',
    'released',
    'record-not-understood',
  ]);
  expect(odd.shown()).toEqual(['f5', undefined]);
  expect(odd.statements[1].time).toBeGreaterThan(odd.statements[0].time);
});

test('a configured dialect is not overruled', () => {
  const juniper = device({ dialect: 'juniper' }).boot([F5]);
  juniper.send(F5, 13);
  expect([juniper.send(F5, 14), juniper.shown()]).toEqual(['port-block-allocated', []]);
});

test("a settled tie outlasts both restarts, but is not applied to another vendor's templates", () => {
  const [before, after] = [device().boot([F5, F5_RELEASE]), device()];
  before.send(F5, 13);
  before.send(F5_RELEASE, 14);
  after.pipeline.restore(JSON.parse(JSON.stringify(before.pipeline.snapshot())));
  expect(after.boot([]).boot([F5_RELEASE]).send(F5_RELEASE, 14)).toBe('port-block-released');
  after.send(F5_RELEASE, 14);
  expect(after.boot([JUNIPER], 300).send(JUNIPER, 14)).toBe('record-not-understood');
  after.send(JUNIPER, 15);
  expect([after.send(JUNIPER, 14), after.shown()]).toEqual(['port-block-allocated', [undefined, 'juniper']]);
});

test.each([
  [F5, undefined, undefined],
  [F5_RELEASE, iso(T0 - 9000), iso(T0)],
  [JUNIPER, iso(T0), iso(T0)],
])('an ambiguous record of %s keeps its period', (spec, start, end) => {
  const run = device().boot([spec]);
  run.send(spec, 14);
  const [{ event, '@timestamp': time }] = run.documents;
  expect([time, event.start, event.end, event.duration]).toEqual([iso(T0), start, end, undefined]);
});
