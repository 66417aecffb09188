import { expect, test } from 'vitest';
import { Nats } from '../../../src/collect/service/nats.ts';
import { T0 } from '../../support/wire.ts';

const [A, B] = ['192.0.2.9', '192.0.2.10'];

function tracking(groups = {}) {
  const nats = new Nats((address) => groups[address]);
  const log = (address, seconds, ip = '203.0.113.1', created = 1) => {
    const time = T0 + seconds * 1000;
    nats.sample({ exporter: { address }, lastRecord: { ip, time }, end: time, created });
  };
  return { nats, log, serving: () => [A, B].filter((address) => nats.isServing(address)) };
}

test('serving follows a failover and the way back, across a restart', () => {
  const [before, after] = [tracking(), tracking()];
  expect(before.serving()).toEqual([A, B]);
  before.log(A, 0);
  expect(before.serving()).toEqual([A]);
  for (const seconds of [5, 25, 45]) before.log(B, seconds);
  after.nats.restore(JSON.parse(JSON.stringify(before.nats.snapshot())));
  expect([after.serving(), after.nats.names([A, B])]).toEqual([[B], [A, A]]);
  after.log(A, 9_000_000);
  expect(after.serving()).toEqual([A]);
});

test('units that both log one pool both serve, and one group names them', () => {
  const { nats, log, serving } = tracking({ [B]: 'north' });
  for (const [step, address] of [A, B, A, B].entries()) log(address, step * 19);
  expect([serving(), nats.names([A, B, '192.0.2.1'])]).toEqual([
    [A, B],
    ['north', 'north', '192.0.2.1'],
  ]);
});

test("the old unit's last deletes do not take the addresses back", () => {
  const { log, serving } = tracking();
  log(A, 0);
  log(B, 60);
  log(A, 200, '203.0.113.1', 0);
  expect(serving()).toEqual([B]);
});

test('an address that was moved to another NAT makes no standby, nor one NAT for ever', () => {
  const { nats, log, serving } = tracking();
  log(A, 0);
  log(B, 60);
  log(A, 90_000, '203.0.113.2');
  log(B, 91_000);
  expect([serving(), nats.names([A, B])]).toEqual([
    [A, B],
    [A, B],
  ]);
});

test('a unit with no coverage serves, and a flood is bounded', () => {
  const { nats, log, serving } = tracking();
  log(A, 0);
  nats.logs(B);
  expect(serving()).toEqual([A, B]);
  for (let index = 0; index < 10_000; index++)
    log(`10.0.${index >> 8}.${index & 255}`, 1, `11.0.${index >> 8}.${index & 255}`);
  const { units, samples } = nats.snapshot();
  expect(Math.max(units.length, samples.length)).toBe(4096);
});
