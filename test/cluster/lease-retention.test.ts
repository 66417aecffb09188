import { expect, test } from 'vitest';
import { FOREVER, latestDeletion, scheduleOf } from '../../src/cluster/lifecycle/schedule.ts';
import { planPolicy } from '../../src/cluster/setup/retention-steps.ts';

const DAY = 86_400_000;
const YEAR = 365 * DAY;

/** What setup would leave in force for leases, given what is stored for them and for translations. */
async function kept(stored, translations, retention?, longestLease?) {
  const policy = (period) => period && { rollover: DAY, retention: period };
  const lifecycle = { name: 'ISM', read: async (stream) => policy(stream.includes('account') ? stored : translations) };
  return (await planPolicy(lifecycle, 'account', 'default', { retention, longestLease })).schedule.retention;
}

test('leases are never deleted, unless the longest one is known', async () => {
  const last = latestDeletion(scheduleOf('translation', YEAR));
  expect(await kept(undefined, undefined, YEAR)).toBe(FOREVER);
  expect(await kept(undefined, YEAR)).toBe(FOREVER);
  expect(await kept(undefined, undefined, YEAR, 90 * DAY)).toBe(last + 90 * DAY);
  expect(await kept(FOREVER, YEAR, undefined, 90 * DAY)).toBe(last + 90 * DAY);
  expect(await kept(undefined, undefined, undefined, 90 * DAY)).toBe(FOREVER);
});

test('a stored period stays for as long as it outlasts the translations', async () => {
  expect(await kept(500 * DAY, YEAR)).toBe(500 * DAY);
  expect(await kept(500 * DAY, 2 * YEAR)).toBe(FOREVER);
});
