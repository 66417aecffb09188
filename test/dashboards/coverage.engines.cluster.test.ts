import { beforeAll, expect, test } from 'vitest';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, NO_COUNTS } from '../../src/ecs/coverage.ts';
import { testCluster } from '../support/cluster.ts';
import { T0 } from '../support/wire.ts';
import { rendererFor, shippedFor } from './load.ts';

// An hour from minute 0, on exporters that each have one kind of trouble.

const at = (minute: number) => T0 + minute * 60_000;
const RANGE = { from: at(0), to: at(60) };
const run = (from: number, to: number, more = {}) => ({ from, to, runStart: 'unknown', port: 1, domain: 1, ...more });

const EVERY_6_S = Array.from({ length: 310 }, (_, index) => run(index / 10, index / 10 + 0.05));

/** Each exporter's runs, and the rows that it should have: domain, port, runs in the range, and covered until. */
const CASES = {
  healthy: [[run(-90, 60)], [[1, 1, 1, 60]]],
  'lost messages': [[run(-90, 10), run(12, 60, { runStart: 'loss' })], [[1, 1, 2, 60]]],
  'silent since before the range': [[run(-300, -120)], [[1, 1, 0, -120]]],
  'one domain of two stops': [
    [run(-90, 60), run(-90, 30, { port: 2, domain: 2 })],
    [
      [1, 1, 1, 60],
      [2, 2, 1, 30],
    ],
  ],
  'a new port takes over': [
    [run(-90, 30, { port: 9 }), run(30, 60)],
    [
      [1, 9, 1, 30],
      [1, 1, 1, 60],
    ],
  ],
  'a refused document': [[run(-90, 60)], [[1, 1, 1, 60]]],
  'too many runs': [[...EVERY_6_S, run(31, 60)], [[1, 1, '300 or more', 60]]],
};
const addressOf = (name: string) => `192.0.2.${Object.keys(CASES).indexOf(name) + 1}`;
const notice = (action: string, from: number, to: number, name?: string, more = {}) => ({
  action,
  start: at(from),
  end: at(to),
  exporter: name && { address: addressOf(name) },
  message: 'made by a test',
  key: `${from} ${name}`,
  ...more,
});
const NOTICES = [
  notice('sequence-gap', 10, 12, 'lost messages', { lost: { records: 500 } }),
  notice('sequence-gap', 10, 12, 'lost messages', {
    lost: { records: -30 },
    reason: 'arrived-late',
    possible: false,
    key: 'late',
  }),
  notice('exporter-silent', -120, 200, 'silent since before the range'),
  notice('collector-outage', -120, 5),
  notice('document-refused', 50, 51, 'a refused document'),
  notice('data-discarded', 5, 6, undefined, { reason: 'bad-header' }),
  notice('socket-dropped', -20, -19),
  notice('socket-dropped', 70, 71),
];

const home = testCluster();
const objects = shippedFor(home);
const draw = (name: string, typed = '', size?) =>
  rendererFor(home, RANGE).sheet(
    objects.find((object) => object.name === name),
    typed,
    size,
  );
const rowsOf = (rows, name: string) => rows.filter(([exporter]) => exporter === addressOf(name));
const shown = (minute: number) => new Date(at(minute)).toISOString().slice(0, 19).replace('T', ' ');
let coverage: Awaited<ReturnType<typeof draw>>;

beforeAll(async () => {
  await prepareForWriting(home.cluster, home.settings);
  const builder = new BatchBuilder(home.namespace, 1 << 20);
  for (const [name, [runs]] of Object.entries(CASES)) {
    for (const [index, { from, to, port, domain, ...rest }] of runs.entries()) {
      for (let start = from; start < to; start += 5) {
        const period = {
          ...NO_COUNTS,
          records: 100,
          started: 99,
          failed: start < 45 ? 0 : 1,
          firstSequence: 5,
          ...rest,
        };
        const where = { exporter: { address: addressOf(name), name, port, domain }, run: `${name} ${index}` };
        const document = coverageDocument(
          { ...period, ...where, start: at(start), end: at(Math.min(start + 5, to)) },
          home.namespace,
        );
        builder.addDocument('collector', `${addressOf(name)}-${index}-${start}`, document);
      }
    }
  }
  for (const each of NOTICES) builder.addNotice(each);
  await home.cluster.bulk(builder.take());
  await home.refresh();
  coverage = await draw('completeness-coverage');
}, 120_000);

test.each(Object.keys(CASES))('%s has a row for each stream', (name) => {
  expect(rowsOf(coverage.rows, name)).toEqual(
    CASES[name][1].map((row) => [addressOf(name), name, ...row.slice(0, 3).map(String), shown(row[3])]),
  );
});

test('the runs that meet the range are drawn as they were written, each on the row of its stream', () => {
  const drawn = (name: string) =>
    coverage.spans
      .filter(({ row }) => row.name === name)
      .map(({ row, from, to }) => [row.port, from, to])
      .sort();
  for (const [name, [runs]] of Object.entries(CASES).slice(0, -1)) {
    const written = runs.filter(({ to }) => to >= 0).map(({ port, from, to }) => [port, at(from), at(to)]);
    expect(drawn(name), name).toEqual(written.sort());
  }
  expect(coverage.alarms).toEqual([]);
});

test('reports of possible loss are drawn however early they began, without what is no NAT log', async () => {
  const { rows, spans } = await draw('completeness-missing');
  expect(rows.slice(0, 2)).toEqual([
    [addressOf('a refused document'), 'Refused by the cluster', '-', '60 s', shown(50)],
    [addressOf('lost messages'), 'Sequence gaps', '-', '2 min', shown(10)],
  ]);
  expect(rows.slice(2).sort()).toEqual([
    ['(any)', 'Collector outages', '-', '2.1 h', shown(-120)],
    [addressOf('silent since before the range'), 'Silent exporters', '-', '5.3 h', shown(-120)],
  ]);
  expect(spans.map(({ row, to }) => [row.cell1, to])).toContainEqual(['Collector outages', at(5)]);
});

test('a silent exporter keeps its row on Overview, at the top', async () => {
  const { rows } = await draw('overview-exporters');
  const name = 'silent since before the range';
  expect(rows.slice(0, 2)).toEqual([
    [addressOf(name), name, shown(-120), '3 h', '0', '0', '0'],
    [addressOf('healthy'), 'healthy', shown(60), '-', '1,200', '1,188', '3'],
  ]);
  expect(rows).toHaveLength(Object.keys(CASES).length);
});

test('a report counts if its window meets the range, and a late arrival takes its loss back', async () => {
  expect((await draw('completeness-verdict')).rows).toEqual([['4', shown(-120), '1']]);
  expect((await draw('completeness-gaps')).rows).toEqual([['470', '0']]);
  expect((await draw('completeness-kinds')).rows).toContainEqual(['Sequence gaps', '1', '470', '0']);
});

test('failures that began just now show in the recent share, which the whole range dilutes', async () => {
  const { alarms } = await draw('failures-share', 'observer.name:"healthy"');
  expect(alarms).toEqual([[addressOf('healthy'), 'healthy', '1,191', '3', '0.25%', '1.00%']]);
});

test('a panel says what it has no room for, and that no coverage proves nothing', async () => {
  expect((await draw('completeness-coverage', '', { height: 128 })).svg).toMatch(/and \d+ more/);
  expect((await draw('completeness-coverage', 'observer.name:"none"')).svg).toContain('nothing is proven');
});
