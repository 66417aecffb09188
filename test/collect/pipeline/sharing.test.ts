import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { feedFiles } from '../../../src/collect/pipeline/files.ts';
import { exportMessages } from '../../../src/trial/simulate/exporter.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../../src/trial/simulate/traffic.ts';
import { ROOT } from '../../support/cli.ts';
import { testPipeline } from '../../support/pipeline.ts';
import { dataSet, message, T0, templateSet } from '../../support/wire.ts';

const [X, Y, STANDBY] = ['100.64.0.1', '100.64.0.2', '192.0.2.2'];
const PLAIN = '323 234 235 8 225 4 7 227 12 11 230';
const LAYOUTS = [PLAIN, `${PLAIN} 152`, `${PLAIN.replace('323', '153')} 152`.replace(' 230', '')];
const at = (seconds) => T0 + seconds * 1000;

const created = (who, time, rest = {}) => ({ who, time, code: 1, ...rest });
const deleted = (who, time, rest = {}) => ({ who, time, code: 2, ...rest });
const held = (who, start, time, rest = {}) => deleted(who, time, { start, ...rest });

/** Each record is a message. The far end is the subscriber's own unless it is given. */
function watch(records, settings = {}) {
  const run = testPipeline({ settings });
  const sequences = new Map();
  for (const record of records) {
    const { who, time, code, start, lost, flow, unstamped, address = '192.0.2.1', domain = 1, ahead = 0 } = record;
    const { vrf = 1, publicVrf = 9, ip = '203.0.113.7', port = 40123, protocol = 6, inside = 5000 } = record;
    const stream = `${address} ${domain}`;
    const sequence = sequences.get(stream) ?? 0;
    sequences.set(stream, sequence + 1);
    if (lost) continue;
    const id = flow ? 2 : start === undefined ? 0 : 1;
    const far = record.far ?? who.replace('100.64.0', '198.51.100');
    const row = [unstamped ? 0 : at(time + ahead), vrf, publicVrf, who, ip, protocol, inside, port, far, 443];
    const data = dataSet(256 + id, LAYOUTS[id], [...row, ...(flow ? [] : [code]), ...(id ? [at(start + ahead)] : [])]);
    const templates = sequence === 0 ? LAYOUTS.map((layout, index) => templateSet(256 + index, layout)) : [];
    run.push(message([...templates, data], { sequence, domain, time: at(time + ahead) }), { address, at: at(time) });
  }
  expect(run.counters.events).toBe(records.filter(({ lost }) => !lost).length);
  return { ...run, shown: run.statements.filter(({ subject }) => subject === 'shown_sharing') };
}

const SAME_FAR_END = { far: '198.51.100.9' };
const NO_FAR_END = { far: '0.0.0.0' };

test.each([
  ['two deletes that overlap', [held(Y, 50, 60), held(X, 0, 100)]],
  ['a short session inside a long one', [held(Y, 50, 50.2), held(X, 0, 100)]],
  ['another session of the first in between', [held(Y, 10, 20), held(X, 30, 40), held(X, 0, 100)]],
  ['no far ends', [held(Y, 50, 60, NO_FAR_END), held(X, 0, 100, NO_FAR_END)]],
  ['one address in two VRFs', [held(X, 50, 60, { vrf: 2, ...SAME_FAR_END }), held(X, 0, 100)]],
  ['two units that both serve', [held(Y, 50, 60, { address: STANDBY }), held(X, 70, 80, { port: 9 }), held(X, 0, 100)]],
  ['deletes with no start', [created(X, 0), created(Y, 50), deleted(X, 100)]],
  ['those, mirrored', [created(X, 0), created(X, 0, { address: STANDBY }), created(Y, 50), deleted(X, 100)]],
])('sharing is shown by %s', (_, records) => {
  expect(watch(records).shown).toMatchObject([{ value: '203.0.113.7:40123 tcp', time: at(100) }]);
});

test.each([
  ['another protocol', [held(Y, 50, 60, { protocol: 17 }), held(X, 0, 100)]],
  ['another public VRF', [held(Y, 50, 60, { publicVrf: 8 }), held(X, 0, 100)]],
  ['no port', [held(Y, 50, 60, { port: 0 }), held(X, 0, 100, { port: 0 })]],
  ['streams out of order, and a resend', [held(Y, 101, 200, { domain: 2 }), held(X, 0, 100), held(X, 0, 100)]],
  ['whole seconds', [held(X, 0, 101), held(Y, 99, 200)]],
  ['export times', [held(X, 0, 130, { unstamped: true }), held(Y, 101, 200)]],
  ['flow records', [held(Y, 50, 60, { flow: true }), held(X, 0, 100, { flow: true })]],
  ['a late delete to the same far end', [held(Y, 50, 60, SAME_FAR_END), held(X, 0, 100, SAME_FAR_END)]],
  ['a session that idles out after a failover', [held(Y, 50, 60, { address: STANDBY }), held(X, 0, 100)]],
  ['a few seconds between units', [held(X, 0, 106, { address: STANDBY }), held(Y, 100, 200)]],
  ['a unit whose clock is a minute ahead', [held(X, 0, 100, { address: STANDBY, ahead: 60 }), held(Y, 101, 200)]],
  ['a clock that is set back', [held(X, 0, 100), held(Y, 101, 200, { ahead: -60 })]],
  [
    'a mirror with other VRF numbers',
    [held(X, 0, 100, NO_FAR_END), held(X, 0, 100, { ...NO_FAR_END, address: STANDBY, vrf: 2 })],
  ],
  ["a standby's late copy of a delete", [held(X, 0, 30), held(Y, 50, 60), held(X, 0, 100, { address: STANDBY })]],
  ['a lost delete', [created(X, 0), deleted(X, 10, { lost: true }), created(Y, 50), deleted(Y, 60)]],
  ['a delete of another inside port', [created(X, 0), created(Y, 50), deleted(X, 100, { inside: 5001 })]],
  [
    'a lost delete, and a lost create with the same ports',
    [
      created(X, 0),
      deleted(X, 10, { lost: true }),
      created(Y, 50),
      deleted(Y, 60),
      created(X, 70, { lost: true }),
      deleted(X, 100),
    ],
  ],
])('there is no alarm for %s', (_, records) => {
  expect(watch(records).shown).toEqual([]);
});

test('the far end counts even if documents leave it out', () => {
  const run = watch([held(Y, 50, 60, SAME_FAR_END), held(X, 0, 100, SAME_FAR_END)], { drop_destinations: true });
  expect([run.shown, run.documents[0].destination]).toEqual([[], undefined]);
});

test('it is shown once a day, with a warning where the setting says otherwise', () => {
  const records = [0, 1000, 86_400].flatMap((start) => [held(Y, start + 50, start + 60), held(X, start, start + 100)]);
  const { shown, warnings } = watch(records, { shares_ports: false });
  expect(shown.map(({ time }) => time)).toEqual([at(100), at(86_500)]);
  expect(warnings).toEqual([expect.stringContaining('"shares_ports: false" no longer counts')]);
  expect(watch(records).warnings).toEqual([]);
});

test('one case is found with 50,000 sessions between its records, which overlap each other on other ports', () => {
  const others = Array.from({ length: 50_000 }, (_, index) =>
    held(`100.64.0.${3 + (index % 200)}`, 0, 70, {
      ip: `203.0.113.${index % 50}`,
      port: 1024 + Math.floor(index / 50),
    }),
  );
  expect(watch([held(Y, 50, 60), ...others, held(X, 0, 100)]).shown).toMatchObject([{ time: at(100) }]);
});

test('the simulator shares no port', () => {
  const run = testPipeline();
  for (const { bytes, origin, receivedAt } of exportMessages(traffic({ ...DEFAULT_TRAFFIC, count: 50_000 }), {})) {
    run.push(bytes, { ...origin, at: receivedAt });
  }
  expect([run.counters.events, run.statements]).toEqual([50_000, []]);
});

test('of the real NATs, it is shown for just those that share ports', async () => {
  const folder = join(ROOT, 'test/fixtures/real');
  const sharing = [];
  for (const name of readdirSync(folder).filter((each) => each.endsWith('.pcap'))) {
    const { pipeline, statements } = testPipeline();
    await feedFiles([join(folder, name)], pipeline, { warning: () => {} });
    if (statements.some(({ subject }) => subject === 'shown_sharing')) sharing.push(name);
  }
  expect(sharing).toEqual(['ipt-ipfix-shared.pcap', 'vpp-ed-shared.pcap']);
});
