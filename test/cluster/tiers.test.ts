import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Ilm, ilmSchedule } from '../../src/cluster/lifecycle/ilm.ts';
import { ismPolicy, ismSchedule } from '../../src/cluster/lifecycle/ism-policy.ts';
import { FOREVER, latestDeletion, scheduleOf } from '../../src/cluster/lifecycle/schedule.ts';
import { DAY_MS } from '../../src/values/time/units.ts';

const days = (count) => scheduleOf('translation', count * DAY_MS);
const to = (state_name, conditions?) => ({ state_name, ...(conditions && { conditions }) });
const after = (count, name) => to(name, { min_rollover_age: `${count}d` });
const state = (name, actions, ...transitions) => ({
  name,
  actions: actions.map((each) => ({ [each]: {} })),
  transitions,
});
const hot = (...transitions) => ({ name: 'hot', actions: [{ rollover: { min_index_age: '1d' } }], transitions });
const END = state('delete', ['delete']);
const policy = (...states) => ({ default_state: states[0].name, states });

/** The day on which ISM, run daily, deletes an index that rolled over on day 0 at the age of `span`. */
function deletedOn({ states, default_state }, { span = 1, large = false } = {}) {
  let [name, entered] = [default_state, 0];
  for (let day = 0; day < 1000; day++) {
    for (let steps = 0; steps <= states.length; steps++) {
      const { actions, transitions } = states.find((each) => each.name === name);
      if (actions.some((action) => action.delete)) return day;
      const ages = { min_rollover_age: day, min_index_age: day + span, min_state_age: day - entered };
      const holds = ([key, value]) => (key in ages ? ages[key] >= Number.parseInt(value, 10) : large);
      const taken = transitions.find(({ conditions = {} }) => Object.entries(conditions).every(holds));
      if (!taken) break;
      [name, entered] = [taken.state_name, day];
    }
  }
  return FOREVER;
}

describe('ISM', () => {
  test.each([
    [
      'a tier that comes after the deletion',
      [hot(after(90, 'warm')), state('warm', [], after(30, 'delete')), END],
      90,
      90,
    ],
    [
      'a deletion that the way to cold overtakes',
      [hot(after(7, 'warm')), state('cold', []), state('warm', [], after(20, 'cold'), after(30, 'delete')), END],
      30,
      FOREVER,
    ],
    ['a deletion that nothing leads to', [hot(), state('warm', [], after(30, 'delete')), END], FOREVER, FOREVER],
    ['a deletion by the age of the index', [hot(to('delete', { min_index_age: '30d' })), END], 0, 30],
    [
      'a tier by size',
      [hot(to('warm', { min_size: '1gb' })), state('warm', [], after(30, 'delete')), END],
      30,
      FOREVER,
    ],
    [
      'times in a state',
      [hot(after(7, 'warm')), state('warm', [], to('delete', { min_state_age: '30d' })), END],
      37,
      37,
    ],
    ['a loop', [hot(to('warm')), state('warm', [], to('hot'), after(30, 'delete')), END], FOREVER, FOREVER],
  ])('the figures for %s are true', (_, states, least, latest) => {
    expect(ismSchedule(policy(...states))).toMatchObject({ retention: least * DAY_MS, latest: latest * DAY_MS });
  });

  test('a retention that ends before a tier begins holds, and the tier is named', () => {
    const made = ismPolicy('s', days(30), policy(hot(after(90, 'warm')), state('warm', ['force_merge']))).policy;
    expect(deletedOn(made)).toBe(30);
    expect(latestDeletion(ismSchedule(made))).toBe(32 * DAY_MS);
    expect(ismSchedule(made).notes).toEqual([expect.stringContaining('before it reaches the state "warm"')]);
    // Lengthened again, the tier is back, and the way round it gone.
    expect(ismPolicy('s', days(365), made).policy.states[0].transitions).toEqual([after(90, 'warm')]);
  });

  test('with cold listed before warm, deletion follows cold', () => {
    const base = policy(hot(after(7, 'warm')), state('cold', ['close']), state('warm', [], after(20, 'cold')));
    const made = ismPolicy('s', days(30), base).policy;
    expect(made.states[1].transitions).toEqual([after(30, 'delete')]);
    expect(ismSchedule(made).notes).toEqual([expect.stringContaining('lookups cannot read it')]);
  });

  test('a state may come before the rollover, and one that deletes nothing may be called delete', () => {
    const base = policy(state('new', ['index_priority'], to('hot')), hot(to('delete')), state('delete', ['read_only']));
    const made = ismPolicy('s', days(30), base).policy;
    expect(deletedOn(made)).toBe(30);
    expect(new Set(made.states.map(({ name }) => name)).size).toBe(4);
  });

  test.each([
    ['lead back', [hot(after(1, 'warm')), state('warm', [], after(2, 'hot'))]],
    ['rolls it over', [state('hot', [], after(1, 'warm')), state('warm', [])]],
    ['rolls it over', [state('new', [], to('hot', { min_size: '1gb' })), hot()]],
    ['several of its states delete', [hot(after(1, 'delete')), END, state('purge', ['snapshot', 'delete'])]],
    ['without the snapshot', [hot(after(90, 'cold')), state('cold', ['snapshot'])]],
    ['without the snapshot', [hot(to('cold', { min_doc_count: 5 })), state('cold', ['snapshot'])]],
    ['out of the data stream', [hot(after(7, 'cold')), state('cold', ['cold_migration'])]],
    ['groups of conditions', [{ name: 'hot', actions: [{ rollover: { any_of: [] } }] }]],
  ])('a shape that cannot be followed is refused: %s', (reason, states) => {
    expect(() => ismPolicy('s', days(30), policy(...states))).toThrow(reason);
  });

  test('in any tiers, listed in any order, the figures enclose the deletion, and a new retention holds to the day', () => {
    const names = ['hot', 'a', 'b', 'c', 'delete'];
    const age = (key) => fc.integer({ min: 1, max: 120 }).map((count) => ({ [key]: `${count}d` }));
    const ages = ['min_rollover_age', 'min_index_age', 'min_state_age'].map(age);
    const conditions = fc.oneof(...ages, fc.constantFrom(undefined, { min_size: '1gb' }));
    const onwards = (at) => fc.array(fc.tuple(fc.constantFrom(...names.slice(at + 1)), conditions), { maxLength: 3 });
    const index = fc.record({ span: fc.nat(30), large: fc.boolean() });
    const holds = (ways, order, retention, index) => {
      const [first, ...tiers] = ways.map((each, at) =>
        state(names[at], at ? [] : ['rollover'], ...each.map((way) => to(...way))),
      );
      const base = { default_state: 'hot', states: order.map((at) => [first, ...tiers, END][at]) };
      expect(deletedOn(base, index) * DAY_MS).toBeGreaterThanOrEqual(ismSchedule(base).retention);
      expect(deletedOn(base, index) * DAY_MS).toBeLessThanOrEqual(ismSchedule(base).latest);
      const made = ismPolicy('s', days(retention), base).policy;
      expect(deletedOn(made, index)).toBe(retention);
      expect(ismSchedule(made)).toMatchObject({ retention: retention * DAY_MS, latest: retention * DAY_MS });
    };
    const order = fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 });
    const ways = fc.tuple(...[0, 1, 2, 3].map(onwards));
    fc.assert(fc.property(ways, order, fc.integer({ min: 1, max: 200 }), index, holds), { seed: 1, numRuns: 1000 });
  });
});

describe('ILM', () => {
  const rolling = (more = {}) => ({ actions: { rollover: { max_age: '1d', ...more } } });
  const end = (min_age, more = {}) => ({ min_age, actions: { delete: {}, ...more } });

  test.each([
    ['a deletion with no age after a tier', { hot: rolling(), frozen: { min_age: '90d' }, delete: end('0ms') }, 90, 92],
    ['a rollover that waits for a size', { hot: rolling({ min_size: '1gb' }), delete: end('30d') }, 30, FOREVER],
    ['a rollover that waits for one record', { hot: rolling({ min_docs: 1 }), delete: end('30d') }, 30, 32],
    ['a rollover that waits for an age', { hot: rolling({ min_age: '5d' }), delete: end('30d') }, 30, 36],
    [
      'a last phase that deletes nothing',
      { hot: rolling(), delete: { min_age: '30d', actions: {} } },
      FOREVER,
      FOREVER,
    ],
  ])('the figures for %s are true', (_, phases, least, most) => {
    const course = ilmSchedule({ phases });
    expect([course.retention, latestDeletion(course)]).toEqual([least * DAY_MS, most * DAY_MS]);
  });

  test('a phase that would begin after the deletion is refused, and a wait for a snapshot is named', async () => {
    const phases = {
      hot: rolling(),
      warm: { min_age: '90d' },
      delete: end('365d', { wait_for_snapshot: { policy: 'p' } }),
    };
    const ilm = new Ilm({ request: async () => ({ s: { policy: { phases } } }) });
    await expect(ilm.foresee('s', days(30))).rejects.toThrow('its warm phase begins after 90 days');
    expect(await ilm.foresee('s', days(90))).toMatchObject({
      retention: 90 * DAY_MS,
      notes: [expect.stringContaining('"p"')],
    });
  });
});
