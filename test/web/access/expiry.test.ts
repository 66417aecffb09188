import { Context } from 'hono';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { credentialsOfAccount } from '../../../src/web/access/credentials.ts';
import { Failures } from '../../../src/web/access/failures.ts';
import { Sessions } from '../../../src/web/access/sessions.ts';

const MINUTE_MS = 60_000;
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A request with the cookie of a new session. */
function signedIn(sessions) {
  const contextOf = (cookie) => new Context(new Request('http://127.0.0.1/', { headers: { cookie } }));
  const first = contextOf('');
  sessions.begin(first, credentialsOfAccount('ann', 'secret'));
  return contextOf(`other=1; ${first.res.headers.get('set-cookie').split(';')[0]}`);
}

test.each([
  ['in use still ends after twelve hours', true, 12 * 60],
  ['is not kept by a page that only refreshes itself', false, 30],
])('a session %s', (_, inUse, expected) => {
  const sessions = new Sessions(30 * MINUTE_MS, '/', false);
  const request = signedIn(sessions);
  let minutes = 0;
  for (; sessions.find(request, inUse); minutes++) vi.advanceTimersByTime(MINUTE_MS);
  expect(minutes).toBe(expected);
});

test('failures count by address and by account too, for five minutes', () => {
  const failures = new Failures();
  for (let index = 0; index < 30; index++) failures.add('192.0.2.1', `name${index}`);
  for (let index = 0; index < 50; index++) failures.add(`198.51.100.${index}`, 'Ann');
  expect(() => failures.check('192.0.2.1', 'ben')).toThrow('try again in 5 minutes');
  expect(() => failures.check('192.0.2.2', 'ann')).toThrow('too many sign-ins');
  expect(() => failures.check('192.0.2.2', 'ben')).not.toThrow();
  vi.advanceTimersByTime(5 * MINUTE_MS);
  expect(() => failures.check('192.0.2.1', 'ann')).not.toThrow();
});
