import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { ilmPolicy } from '../../src/cluster/lifecycle/ilm.ts';
import { Ism } from '../../src/cluster/lifecycle/ism.ts';
import { ismPolicy, ismSchedule } from '../../src/cluster/lifecycle/ism-policy.ts';
import {
  FOREVER,
  latestDeletion,
  parseTimeValue,
  scheduleOf,
  timeValue,
} from '../../src/cluster/lifecycle/schedule.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { jsonLines } from '../support/cli.ts';
import { startProxy } from '../support/cluster-proxy.ts';

const DAY = 86_400_000;
const YEAR = scheduleOf('translation', 365 * DAY);
/** Requests to OpenSearch 2.19.6 with its ISM plugin, and the replies. */
const RECORDED = jsonLines(readFileSync(new URL('ism-exchanges.ndjson', import.meta.url), 'utf8'));
const recorded = (note) => structuredClone(RECORDED.find((exchange) => exchange.note.startsWith(note)));

/** An ISM that gives these replies in turn. */
async function replaying(...exchanges) {
  const banner = { body: { version: { number: '2.19.6', distribution: 'opensearch' } } };
  const proxy = await startProxy('', ({ path }) => {
    if (path === '/') return banner;
    const { status, reply } = exchanges.shift();
    return { status, body: reply };
  });
  const cluster = connect(settingsSchema.parse({ url: proxy.url }));
  onTestFinished(() => cluster.close().then(proxy.close));
  const asked = () => proxy.requests.slice(1).map(({ method, path, query }) => `${method} ${path}${query}`);
  return { ism: new Ism(cluster), asked };
}

describe('against the replies of the real ISM', () => {
  test.each(['no policy was ever stored', 'unknown policy'])('%s: there is none', async (note) => {
    const { ism } = await replaying(recorded(note));
    expect(await ism.read('a')).toBeUndefined();
  });

  test('a policy is read with its defaults, and updated by its sequence number', async () => {
    const { ism, asked } = await replaying(recorded('read it back'), recorded('lengthen to 365d'));
    const policy = await ism.read('a');
    expect(policy.retention).toBe(150_000);
    await policy.update(YEAR);
    expect(asked()[1]).toBe('PUT /_plugins/_ism/policies/a?if_seq_no=0&if_primary_term=1');
  });

  test.each([
    ['update without if_seq_no', 'version conflict'],
    ['overlapping pattern', 'use a different priority'],
  ])('%s: the reason is passed on', async (note, reason) => {
    const { ism } = await replaying(recorded(note));
    await expect(ism.create('a', YEAR)).rejects.toThrow(reason);
  });

  test.each([
    ['explain at once', [['a', undefined]]],
    ['stream older than its policy', [[undefined, undefined]]],
    ['policy updated, no change_policy', Array(2).fill(['b', 150_000])],
    ['one job run later', Array(2).fill(['c', 365 * DAY])],
  ])("%s: each index's own copy is read", async (note, expected) => {
    const { ism } = await replaying(recorded(note));
    expect((await ism.explain('s')).map(({ policy, retention }) => [policy, retention])).toEqual(expected);
  });

  test.each([
    ['change_policy on an unmanaged index', 'old', 'not being managed'],
    ['add on a managed index', undefined, 'already has a policy'],
  ])('%s fails, although the status is 200', async (note, policy, reason) => {
    const { ism } = await replaying(recorded(note));
    await expect(ism.attach('s', [{ index: 'i', policy }])).rejects.toThrow(reason);
  });

  test.each([
    ['is waiting', {}, ['change_policy']],
    ['has no policy', { policy_id: null, 'index.plugins.index_state_management.policy_id': null }, ['add']],
    ['is about to be deleted', { transition_to: 'delete' }, ['remove', 'add']],
    ['has finished its policy', { policy_completed: true }, ['remove', 'add']],
  ])('an index that %s is brought under a longer policy', async (_, state, calls) => {
    const explained = recorded('policy updated, no change_policy');
    Object.assign(explained.reply['.ds-logs-b-x-000001'], state);
    const { ism, asked } = await replaying(explained, recorded('add attaches it'), recorded('add attaches it'));
    await ism.attach('b', (await ism.explain('logs-b-x')).slice(0, 1));
    expect(asked().slice(1)).toEqual(calls.map((call) => `POST /_plugins/_ism/${call}/.ds-logs-b-x-000001`));
  });
});

test('any retention is written exactly, in a unit that the engines know, and reports of loss outlast it', () => {
  const holds = (retention) => {
    const translations = scheduleOf('translation', retention);
    expect(parseTimeValue(timeValue(retention))).toBe(retention);
    expect(ismSchedule(ismPolicy('s', translations).policy)).toEqual({ ...translations, latest: retention, notes: [] });
    expect(latestDeletion(translations)).toBeGreaterThan(retention + translations.rollover);
    expect(scheduleOf('collector', retention).retention).toBeGreaterThanOrEqual(latestDeletion(translations));
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 4000 * DAY }), holds), { seed: 1 });
});

test('with no retention a policy has no deletion at all', () => {
  const forever = scheduleOf('collector', FOREVER);
  expect(JSON.stringify([ilmPolicy(forever), ismPolicy('s', forever)])).not.toContain('delete');
});

test("a new retention keeps an operator's warm tier", () => {
  const warm = { min_age: '30d', actions: { forcemerge: { max_num_segments: 1 } } };
  expect(ilmPolicy(YEAR, { phases: { warm } }).policy.phases).toMatchObject({ warm, delete: { min_age: '365d' } });

  const { policy } = recorded('read it back').reply;
  const toWarm = [{ state_name: 'warm' }];
  policy.states.splice(1, 0, { name: 'warm', actions: [{ read_only: {} }], transitions: policy.states[0].transitions });
  policy.states[0].transitions = toWarm;
  expect(ismPolicy('a', YEAR, policy).policy.states).toMatchObject([
    { transitions: toWarm },
    { actions: [{ read_only: {} }], transitions: [{ state_name: 'delete', conditions: { min_rollover_age: '365d' } }] },
    { name: 'delete' },
  ]);
});

test.each(['6m', '0', '0d', '365', '-1d', 'soon'])('a retention of %s is refused', (retention) => {
  expect(settingsSchema.safeParse({ retention }).error.message).toContain('give months in days');
});
