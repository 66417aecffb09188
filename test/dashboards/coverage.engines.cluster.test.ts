import { beforeAll, expect, test } from 'vitest';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, NO_COUNTS } from '../../src/ecs/coverage.ts';
import { coverageReport } from '../../src/inquiry/coverage/report.ts';
import { clusterReader } from '../../src/inquiry/reader/cluster/reader.ts';
import { testCluster } from '../support/cluster.ts';
import { T0 } from '../support/wire.ts';
import { rendererFor, shippedFor } from './load.ts';

// An hour from minute 0, on exporters that each have one kind of trouble.

const at = (minute: number) => T0 + minute * 60_000;
const RANGE = { from: at(0), to: at(60) };
const run = (from: number, to: number, more = {}) => ({ from, to, runStart: 'unknown', port: 1, domain: 1, ...more });

/** Each exporter's runs, and the gaps that it should show: from, until, why, and what is reported. */
const CASES = {
  healthy: [[run(-90, 61)], []],
  'lost messages': [[run(-90, 10), run(12, 61, { runStart: 'loss' })], [[10, 12, /were lost/, 'Sequence gaps']]],
  'silent since before the range': [[run(-300, -120)], [[0, 60, /stopped/, /Silent exporters/]]],
  'an outage that began before the range': [
    [run(-300, -120), run(20, 61)],
    [[0, 20, /Not collected/, 'Collector outages']],
  ],
  'one domain of two stops': [[run(-90, 61), run(-90, 30, { port: 2, domain: 2 })], [[30, 60, /stopped/, '-']]],
  'one port of two stops': [[run(-90, 61), run(-90, 30, { port: 2 })], [[30, 60, /One stream/, '-']]],
  'a new port takes over': [[run(-90, 30), run(29.99, 61, { port: 2 })], []],
  'two imports whose numbering joins': [[run(-90, 30, { nextSequence: 77 }), run(35, 61, { firstSequence: 77 })], []],
  'two imports that overlap': [[run(-90, 40), run(20, 30), run(35, 61)], []],
  'a log that begins in the range': [
    [run(45, 61, { runStart: 'first-message' })],
    [[0, 45, /log begins/, 'Collector outages']],
  ],
  'a second domain that begins': [[run(-90, 61), run(30, 61, { port: 2, domain: 2, runStart: 'first-message' })], []],
  'a restart': [[run(-90, 30), run(33, 61, { port: 2, runStart: 'restart' })], [[30, 33, /restarted/, '-']]],
  'a refused document': [[run(-90, 61)], [[50, 51, /refused/, 'Refused by the cluster']]],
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
let missing: { rows: string[][] };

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
  missing = await draw('completeness-missing');
}, 120_000);

test.each(Object.keys(CASES))('%s shows its gaps, and why', (name) => {
  const expected = CASES[name][1].map(([from, to, why, reported]) => [
    addressOf(name),
    name,
    '-',
    shown(from),
    shown(to),
    `${to - from === 1 ? '60 s' : `${to - from} min`}`,
    expect.stringMatching(why),
    expect.stringMatching(reported),
  ]);
  expect(rowsOf(missing.rows, name)).toEqual(expected);
});

test('the complete share of each exporter is that of cgnat coverage, the worst first', async () => {
  const report = await coverageReport(clusterReader(home.cluster, home.namespace), RANGE);
  const { rows, alarms } = await draw('completeness-coverage');
  expect(Object.fromEntries(rows.map(([exporter, , , share]) => [exporter, Number.parseFloat(share)]))).toEqual(
    Object.fromEntries(
      report.map(({ exporter, complete_share }) => [exporter, expect.closeTo(100 * complete_share, 1)]),
    ),
  );
  expect(rows[0].slice(1, 4)).toEqual(['silent since before the range', '-', '0.00%']);
  expect(alarms).toEqual(rows.filter(([, name]) => CASES[name][1].length > 0));
});

test('a silent exporter keeps its row on Overview, at the top', async () => {
  const { rows, alarms } = await draw('overview-exporters');
  const name = 'silent since before the range';
  expect(alarms).toEqual([[addressOf(name), name, '-', 'Nothing for 3 h', shown(-120), '0', '0', '0']]);
  expect(rows[0]).toEqual(alarms[0]);
  expect(rows).toHaveLength(Object.keys(CASES).length);
});

test('a report counts if its window meets the range, and a late arrival takes its loss back', async () => {
  expect((await draw('completeness-verdict')).rows).toEqual([['4', shown(-120), '1']]);
  expect((await draw('completeness-gaps')).rows).toEqual([['470', '0']]);
  expect((await draw('completeness-kinds')).rows).toContainEqual(['Sequence gaps', '1', '470', '0']);
});

test('failures that began just now show in the recent share, which the whole range dilutes', async () => {
  const { alarms } = await draw('failures-share', 'observer.name:"healthy"');
  expect(alarms).toEqual([[addressOf('healthy'), 'healthy', '-', '1,291', '4', '0.31%', '1.00%']]);
});

test('a panel says what it has no room for, and that no coverage proves nothing', async () => {
  expect((await draw('completeness-coverage', '', { height: 128 })).svg).toMatch(/and \d+ more/);
  expect((await draw('completeness-coverage', 'observer.name:"none"')).svg).toContain('nothing is proven');
});
