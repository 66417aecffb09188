import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { credentialsOfAccount } from '../../../src/web/access/credentials.ts';
import { Failures } from '../../../src/web/access/failures.ts';
import { Sessions } from '../../../src/web/access/sessions.ts';

const MINUTE_MS = 60_000;
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a session in use still ends after twelve hours', () => {
  const sessions = new Sessions(30 * MINUTE_MS, '/');
  const cookie = `other=1; ${sessions.begin(credentialsOfAccount('ann', 'secret'), false).split(';')[0]}`;
  let minutes = 0;
  for (; sessions.find(cookie, false); minutes += 20) vi.advanceTimersByTime(20 * MINUTE_MS);
  expect(minutes).toBe(12 * 60);
});

test('a page that only refreshes itself does not keep a session', () => {
  const sessions = new Sessions(30 * MINUTE_MS, '/');
  const [cookie] = sessions.begin(credentialsOfAccount('ann', 'secret'), false).split(';');
  let minutes = 0;
  for (; sessions.find(cookie, false, false); minutes++) vi.advanceTimersByTime(MINUTE_MS);
  expect(minutes).toBe(30);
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
