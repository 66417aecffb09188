import { expect, it } from 'vitest';
import { testCluster } from '../../support/cluster.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import { A, answersFromFile, both, C, captureOf, datagrams, question } from '../lookup/log.ts';
import { every, HOUR, outcome } from '../lookup/small-log.ts';

const busy = (until: number, options = {}) => every(30, 0, until, (at) => both(at, at + 5, C, { port: 9, ...options }));
const DEATH = 2.4 * HOUR;

it.each([
  ['stream', { sourcePort: 50002 }, 'stream-silent'],
  ['unit', { exporter: '192.0.2.2' }, 'after-log'],
])('knows to the minute when a %s died, though its last periods are routine', async (_, other, gap) => {
  const sessions = [-600, 600].map((offset) => both(DEATH + offset, DEATH + offset + 9, A));
  const capture = captureOf(datagrams([busy(2.9 * HOUR), busy(DEATH, other), sessions]));
  const target = testCluster();
  await load(target, capture);
  const { hits } = await target.search('collector', { query: { term: { tags: 'routine' } }, size: 0 });
  expect(hits.total.value).toBeGreaterThan(200);
  const asked = [question(DEATH - 595), question(DEATH + 605), question(DEATH + 900)];
  const answers = await answersFromCluster(target, asked);
  expect(answers.map(outcome)).toEqual([`certain ${A}`, `probable ${A} ${gap}`, `none ${gap}`]);
  expect(answers.map(({ gaps }) => gaps)).toEqual((await answersFromFile(capture, asked)).map(({ gaps }) => gaps));
});
