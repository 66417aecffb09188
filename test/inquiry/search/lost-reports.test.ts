import { expect, it } from 'vitest';
import { lastUnreadable } from '../../../src/inquiry/search/lost-reports.ts';

/** Each was created at 100 times its number. */
const stream = (...names) =>
  names.map((name, at) => ({
    name,
    created: Number(name.slice(-6)) * 100,
    rolledOver: names[at + 1] && Number(names[at + 1].slice(-6)) * 100,
    closed: name.includes('closed'),
  }));

it.each([
  [['.ds-a-000001', '.ds-a-000002'], undefined],
  [['.ds-a-000004', '.ds-a-000005'], 400],
  [['.ds-a-000002', '.ds-a-000003', '.ds-a-000006'], 600],
  [['.ds-closed-000001', '.ds-a-000002', '.ds-a-000003'], 200],
  [['shrink-abcd-.ds-a-000001', '.ds-a-000002', '.ds-a-000004'], undefined],
  [['partial-.ds-a-000002', '.ds-a-000004'], 200],
  [['migrated', '.ds-a-000002'], undefined],
])('finds until when reports may be lost from %j', (names, until) => {
  expect(lastUnreadable(stream(...names))?.until).toBe(until);
});
