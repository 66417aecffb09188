import { expect, test } from 'vitest';
import { addTotals, noTotals, Tally } from '../../../src/collect/coverage/tally.ts';
import { ACTIONS, NatEvent, TAG_FLOW, TAG_UPDATE } from '../../../src/decode/nat/event.ts';

test('an update is no new session, and a quota hit or a warning is no failed attempt', () => {
  const tally = new Tally();
  const add = (action, tags?) => tally.add(Object.assign(new NatEvent(), { action, tags }), 0);
  for (const action of ACTIONS) add(action);
  add('session-created', [TAG_FLOW, TAG_UPDATE]);
  const totals = noTotals();
  addTotals(totals, tally);
  expect(totals).toMatchObject({ created: 4, started: 3, deleted: 3, failures: 7, failed: 3 });
  tally.clear();
  expect(tally).toMatchObject(noTotals());
});
