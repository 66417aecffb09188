import { expect, test } from 'vitest';
import { T0 } from '../../support/wire.ts';
import { readRows } from './read-rows.ts';

const PAIR = ['100.64.0.9', '203.0.113.7'];
const offset = (time?: string) => time && Date.parse(time) - T0;
const summary = (document) => [
  document['event.action'],
  ...['@timestamp', 'event.start', 'event.end'].map((field) => offset(document[field])),
  document.tags,
];

test("an ASA's update shows a session from its start until now", () => {
  const { documents, counters } = readRows('8 225 233 323 152', [
    [...PAIR, 5, T0, T0 - 9000],
    [...PAIR, 5, T0, 0],
  ]);
  expect(documents.map(summary)).toEqual([['session-created', 0, -9000, 0, ['update']]]);
  expect(counters.skipped).toEqual({ 'no-translation-event': 1 });
});

test.each([
  ['a create keeps its last packet', 4, T0 - 1000, ['session-created', -9000, -9000, -1000, undefined]],
  ['a mid-flow report is an update', 0, T0 - 1000, ['session-created', -1000, -9000, -1000, ['update']]],
  ['an unset end is none', 4, 0, ['session-created', -9000, undefined, undefined, undefined]],
  ['an end at the start is none', 4, T0 - 9000, ['session-created', -9000, undefined, undefined, undefined]],
  ['an end still to come is none', 4, T0 + 300_000, ['session-created', -9000, undefined, undefined, undefined]],
])('%s', (_, code, end, expected) => {
  expect(readRows('8 225 230 152 153', [[...PAIR, code, T0 - 9000, end]]).documents.map(summary)).toEqual([expected]);
});

test.each([
  ['227', 'binding-created'],
  ['11', 'session-created'],
  ['361', 'port-block-allocated'],
  ['11 153', 'session-deleted'],
  ['11 161', 'session-deleted'],
  ['11 136', 'session-deleted'],
  ['11 2', 'session-deleted'],
  ['11 231', 'session-deleted'],
  ['361 153', 'port-block-released'],
])('with no event number, the addresses and %s are %s', (spec, action) => {
  const { documents } = readRows(`8 225 ${spec}`, [[...PAIR, ...spec.split(' ').map(() => 1)]]);
  expect(documents.map((document) => document['event.action'])).toEqual([action]);
});
