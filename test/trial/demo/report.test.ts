import { expect, test } from 'vitest';
import { indented } from '../../../src/trial/demo/report.ts';

test('a document is indented and in order, without empty objects but with every value', () => {
  const rebuilt = { user: {}, tags: ['b', 'a'], cgnat: { pool: { inner: {} }, vrf: 0 }, '@timestamp': '' };
  expect(indented(rebuilt)).toBe(JSON.stringify({ '@timestamp': '', cgnat: { vrf: 0 }, tags: ['b', 'a'] }, null, 2));
});
