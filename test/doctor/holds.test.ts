import { expect, it } from 'vitest';
import { holdFindings } from '../../src/doctor/cluster/holds.ts';

const DAY = 86_400_000;
const copied = (day, more = {}) => ({
  copied: { at: day * DAY, through: Math.min(day, 100) * DAY, logs: [], ...more },
});

it.each([
  ['topped up today', copied(50), 50, 30, []],
  ['ended long ago', copied(110), 900, 30, []],
  ['not topped up', copied(40), 50, 365, ['warning', 'last topped up']],
  ['about to lose records', copied(20), 45, 30, ['warning', 'can expire at 1970-02-20']],
  ['under a short retention', copied(20), 21, 2, ['warning', 'can expire at']],
  ['losing records', copied(10), 45, 30, ['problem', 'may be expiring']],
  ['waiting for deletes', copied(110, { open: true }), 135, 30, ['warning', 'can expire at']],
  ['interrupted', {}, 1, 30, ['problem', 'has not ended']],
  ['lapsing', { ...copied(110), until: 205 * DAY }, 200, 30, ['warning', 'lapses at']],
  ['lapsed', { ...copied(110), until: 150 * DAY }, 200, 30, ['warning', 'lapsed at']],
])('judges a hold that is %s', (_, state, today, retention, [level, text]) => {
  const hold = {
    id: 'a1',
    case: 'secret',
    target: { subscriber: 'alice' },
    period: { from: 0, to: 100 * DAY },
    ...state,
  };
  const findings = holdFindings(hold, retention * DAY, today * DAY);
  expect(findings).toEqual(level ? [{ level, text: expect.stringContaining(text) }] : []);
  expect(JSON.stringify(findings)).not.toMatch(/secret|alice/);
});
