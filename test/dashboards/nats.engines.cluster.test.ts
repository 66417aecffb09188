import { beforeAll, expect, test } from 'vitest';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, coverageId, NO_COUNTS } from '../../src/ecs/coverage.ts';
import { testCluster } from '../support/cluster.ts';
import { T0 } from '../support/wire.ts';
import { rendererFor, shippedFor } from './load.ts';

// An hour from minute 0, on NATs that each have one kind of trouble. Each has a pool of its own.

const at = (minute: number) => T0 + minute * 60_000;
const RANGE = { from: at(0), to: at(60) };
const LONG_AGO = -60 * 24 * 40;

const serves = (from: number, to: number, more = {}) => ({ from, to, address: 1, ...more });
const idles = (from: number, to: number, more = {}) => ({ from, to, ...more });
const says = (subject: string, value?: string, minute = LONG_AGO, stream = {}) => ({ subject, value, minute, stream });
const retired = (minute: number, stream = {}) => says('retired', new Date(at(minute)).toISOString(), 500, stream);
const discard = (reason: string, from: number) => ({ action: 'data-discarded', reason, from, to: from + 1 });
const silence = (possible: boolean) => ({ action: 'exporter-silent', possible, from: -100, to: 61 });
const SECOND = { port: 2, domain: 2 };
const SILENT = /^Nothing for/;
const ACTIVE = { log: [serves(-90, 61)], state: 'Logging' };

/** Each NAT's units: the log, and the state and the gaps that it should show. `nat` is a group, or the first unit. */
const CASES = {
  'a silent standby in a group': [
    { ...ACTIVE, said: [says('group', 'north')], nat: 'north' },
    {
      log: [serves(LONG_AGO, LONG_AGO + 1, { address: 2 }), idles(-90, 20)],
      said: [says('group', 'north')],
      nat: 'north',
      state: 'Standby',
    },
  ],
  'a group that was withdrawn': [
    { ...ACTIVE, said: [says('group', 'south')], nat: 'south' },
    {
      log: [serves(-90, -80, { address: 2 }), idles(-80, 20)],
      said: [says('group', 'south'), says('group', undefined, -5)],
      state: SILENT,
      gaps: [[20, 60]],
    },
  ],
  'a failover with no setting': [
    { log: [serves(-90, 20)], nat: 0, state: 'Standby', gaps: [[20, 22]] },
    { log: [idles(-90, 22), serves(22, 61)], nat: 0, state: 'Logging' },
  ],
  'a failover and back': [
    { log: [serves(-90, 10), serves(40, 61)], nat: 0, state: 'Logging' },
    { log: [idles(-90, 10), serves(10, 40), idles(40, 50)], nat: 0, state: 'Standby' },
  ],
  'a failover of long ago': [
    { log: [serves(LONG_AGO, LONG_AGO + 1), idles(-90, 20)], nat: 0, state: 'Standby' },
    { ...ACTIVE, nat: 0 },
  ],
  'a change of address': [
    { log: [serves(-90, 30)], nat: 0, state: 'Standby' },
    { log: [serves(30, 61)], nat: 0, state: 'Logging' },
  ],
  'an active unit that nobody relieves': [
    { log: [idles(-90, -50), serves(-50, 20)], nat: 0, state: SILENT, gaps: [[20, 60]] },
    { log: [serves(-90, -50), idles(-50, 61)], nat: 0, state: 'Logging' },
  ],
  'a loss on the serving unit': [
    { log: [serves(-90, -50), idles(-50, 5)], nat: 0, state: 'Standby', gaps: [[30, 32]] },
    { log: [serves(-50, 30), serves(32, 61, { runStart: 'loss' })], nat: 0, state: 'Logging', gaps: [[30, 32]] },
  ],
  'one of two that serve side by side': [
    { log: [serves(-90, 20)], nat: 0, state: SILENT, gaps: [[20, 60]] },
    { ...ACTIVE, nat: 0 },
  ],
  'one of two active units, whose addresses nobody takes': [
    {
      log: [serves(-90, 20, { address: 2 })],
      said: [says('group', 'east')],
      nat: 'east',
      state: SILENT,
      gaps: [[20, 60]],
    },
    { ...ACTIVE, said: [says('group', 'east')], nat: 'east' },
  ],
  'one of two active units, whose addresses the other takes': [
    { log: [serves(-90, 20, { address: 2 })], nat: 0, state: 'Standby', gaps: [[20, 25]] },
    { log: [serves(-90, 25), serves(25, 61, { address: 2 })], nat: 0, state: 'Logging' },
  ],
  'two groups with the same addresses': [
    { log: [serves(-90, 20)], said: [says('group', 'red')], nat: 'red', state: SILENT, gaps: [[20, 60]] },
    { log: [idles(-90, 20), serves(20, 61)], said: [says('group', 'blue')], nat: 'blue', state: 'Logging' },
  ],
  'only templates, ever': [{ log: [idles(-90, 20)], state: 'Standby' }],
  'only templates of late': [
    { log: [serves(LONG_AGO, LONG_AGO + 1), idles(-90, 20)], state: SILENT, gaps: [[20, 60]] },
  ],
  'a standby whose data is discarded': [
    { log: [idles(-90, 61)], notices: [discard('no-template', 30)], state: 'Standby', gaps: [[30, 31]] },
  ],
  "only the collector's word": [
    { notices: [silence(false)], state: 'Standby' },
    { notices: [silence(true)], state: 'No coverage', gaps: [[0, 60]] },
  ],
  'a retired unit': [{ log: [serves(-90, 20)], said: [retired(25)], state: 'Retired', gaps: [[20, 25]] }],
  'a retired unit that was heard again': [
    { log: [serves(-90, 20)], said: [retired(10)], state: SILENT, gaps: [[20, 60]] },
  ],
  'a retirement that was withdrawn': [
    { log: [serves(-90, 20)], said: [retired(20), says('retired', undefined, 600)], state: SILENT, gaps: [[20, 60]] },
  ],
  'a retired stream': [
    {
      log: [serves(-90, 61), serves(-90, 20, SECOND)],
      said: [retired(25, SECOND)],
      state: 'Logging',
      gaps: [[20, 25]],
    },
  ],
  'a retired port of a domain': [
    {
      log: [serves(-90, 61), serves(-90, 20, { port: 2 })],
      said: [retired(20, { port: 2, domain: 1 })],
      state: 'Logging',
    },
  ],
  'the successor of a retired stream stops': [
    {
      log: [serves(-90, 20, { port: 2 }), serves(20, 40)],
      said: [retired(20, { port: 2, domain: 1 })],
      state: SILENT,
      gaps: [[40, 60]],
    },
  ],
  'what is no NAT log, from an exporter': [
    {
      ...ACTIVE,
      notices: [discard('bad-header', 10), discard('netflow-v5', 20), discard('bad-framing', 30)],
      gaps: [[30, 31]],
    },
  ],
  'a NAT that exports flows too': [
    { log: [serves(-90, 20)], said: [says('shown_flows', 'true')], state: SILENT, gaps: [[20, 60]] },
  ],
  'a plain router': [{ log: [idles(-90, 20)], said: [says('shown_flows', 'true')], state: 'No NAT', listed: false }],
};
const addressOf = (name: string, unit: number) => `10.0.${Object.keys(CASES).indexOf(name)}.${unit + 1}`;
const REASONS = ['bad-header', 'netflow-v5', 'bad-framing', 'not-allowed', 'tls-handshake'];
/** More than a panel has buckets for, and some with no address. */
const STRANGERS = Array.from({ length: 260 }, (_, index) => ({
  ...discard(REASONS[index % 5], 45),
  address: index < 250 ? `198.18.0.${index}` : undefined,
}));

const home = testCluster();
const objects = shippedFor(home);
const named = (name: string) => objects.find((object) => object.name === name);
const render = rendererFor(home, RANGE);
const drawn = {};

function addLog(builder, exporter, pool: string, log) {
  for (const [index, { from, to, address, port = 1, domain = 1, runStart = 'unknown' }] of log.entries()) {
    // A first period of no length gives the spell its first translation.
    for (let minute = from; minute <= to; minute++) {
      const [start, end] = [at(Math.max(from, minute - 1)), at(minute)];
      const period = {
        ...NO_COUNTS,
        ...(address && { records: 9, started: 9, lastRecord: { id: 'x', time: end, ip: `${pool}.${address}` } }),
        ...{ exporter: { ...exporter, port, domain }, run: `${exporter.address} ${index}`, runStart },
        ...{ start, end, firstSequence: 5, routine: minute > from || undefined },
      };
      builder.addDocument('collector', coverageId(period), coverageDocument(period, home.namespace));
    }
  }
}

beforeAll(async () => {
  await prepareForWriting(home.cluster, home.settings);
  const builder = new BatchBuilder(home.namespace, 1 << 24);
  let key = 0;
  const addNotice = ({ from, to, address, ...rest }) =>
    builder.addNotice({
      ...rest,
      start: at(from),
      end: at(to),
      exporter: address && { address },
      message: 'a test',
      key: `${key++}`,
    });
  for (const [place, [name, units]] of Object.entries(CASES).entries()) {
    for (const [unit, { log = [], said = [], notices = [] }] of units.entries()) {
      const address = addressOf(name, unit);
      addLog(builder, { address }, `203.0.${place}`, log);
      for (const { subject, value, minute, stream } of said)
        builder.addStatement({ exporter: { address, ...stream }, subject, value, time: at(minute), user: 'noc' });
      for (const notice of notices) addNotice({ ...notice, address });
    }
  }
  for (const notice of STRANGERS) addNotice(notice);
  builder.addStatement({
    exporter: { address: '10.9.9.9' },
    subject: 'group',
    value: 'west',
    time: at(5),
    user: 'noc',
  });
  await home.cluster.bulk(builder.take());
  await home.refresh();
  for (const name of ['overview-exporters', 'completeness-coverage', 'completeness-missing', 'failures-share'])
    drawn[name] = await render.sheet(named(name));
}, 120_000);

const shown = (minute: number) => new Date(at(minute)).toISOString().slice(0, 19).replace('T', ' ');

test.each(Object.keys(CASES))('%s', (name) => {
  for (const [unit, { nat = '-', state, gaps = [], listed = true }] of CASES[name].entries()) {
    const address = addressOf(name, unit);
    const own = (sheet: string, kind = 'rows') => drawn[sheet][kind].filter(([exporter]) => exporter === address);
    const natName = nat === 0 ? addressOf(name, 0) : nat;
    const missing = gaps.reduce((sum, [from, to]) => sum + to - from, 0);
    expect(
      {
        state: own('overview-exporters').map((row) => row.slice(2, 4)),
        silenceAlarms: own('overview-exporters', 'alarms').length,
        complete: own('completeness-coverage').map((row) => [row[2], Number.parseFloat(row[3])]),
        gapAlarms: own('completeness-coverage', 'alarms').length,
        gaps: own('completeness-missing', 'alarms').map((row) => row.slice(2, 5)),
      },
      address,
    ).toEqual({
      state: [[natName, expect.stringMatching(state)]],
      silenceAlarms: Number(state === SILENT || state === 'No coverage'),
      complete: listed ? [[natName, expect.closeTo(100 - missing / 0.6, 1)]] : [],
      gapAlarms: Math.min(gaps.length, 1),
      gaps: gaps.map(([from, to]) => [natName, shown(from), shown(to)]),
    });
  }
});

test('strangers and statements make no row, and only strangers are among the reports', async () => {
  const units = Object.values(CASES).flat();
  expect(drawn['overview-exporters'].rows).toHaveLength(units.length);
  expect(drawn['completeness-coverage'].rows).toHaveLength(units.length - 1);
  const { documents } = await render.search(named('completeness-latest'));
  expect(new Set(documents.map(({ event }) => event.action))).toEqual(new Set(['data-discarded']));
  expect(documents).toHaveLength(STRANGERS.length + 4);
  for (const name of ['completeness-timeline', 'completeness-exporters'])
    expect((await render.chart(named(name))).flat()).not.toContain('statement');
});

test('what is no NAT log is no report of possible loss', async () => {
  const { rows, alarms } = await render.sheet(named('completeness-verdict'), 'event.reason:"bad-header"');
  expect([rows[0][0], alarms]).toEqual(['0', []]);
});

test('a standby alarms if a filter hides the unit that serves', async () => {
  const address = addressOf('a silent standby in a group', 1);
  const { alarms } = await render.sheet(named('overview-exporters'), `observer.ip:"${address}"`);
  expect(alarms.map((row) => row.slice(0, 4))).toEqual([[address, '-', 'north', 'Nothing for 40 min']]);
});

test('the share of failures names the NAT', () => {
  expect(drawn['failures-share'].rows.filter(([, , nat]) => nat === 'east')).toHaveLength(2);
});
