import { expect, it } from 'vitest';
import { cgnat } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { fileWith } from '../../support/radius.ts';
import { load } from '../lookup/load.ts';
import {
  A,
  B,
  block,
  both,
  C,
  captureOf,
  create,
  DAY,
  datagrams,
  iso,
  ms,
  PUBLIC,
  remove,
  row,
} from '../lookup/log.ts';
import { natModel } from '../lookup/model.ts';
import { brief, exported } from './exported.ts';

const RANGE = { 361: 1024, 362: 2047 };
const on = (port, more = {}) => ({ port, inside: port, ...more });
const startless = (start, end, who, options) => [create(start, who, options), remove(undefined, end, who, options)];
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

async function logged(...rows) {
  const target = testCluster();
  await load(target, captureOf(datagrams(rows)));
  return target;
}

it.each([
  ['with', both],
  ['without', startless],
])('lists what overlaps the period, by deletes %s their start', async (_, session) => {
  const target = await logged(
    session(-20 * DAY, 20 * DAY, A, on(1)),
    [session(10, 99, A, on(2)), session(50, 100, A, on(3)), session(120, 130, A, on(2))],
    [session(200, 900, A, on(4)), session(201, 210, A, on(5)), session(150, 160, B, on(2))],
    [create(20, A, on(6)), session(140, 150, A, on(7, { ip: '203.0.113.9' }))],
  );
  const own = [`${A} ${-20 * DAY}..${20 * DAY}`, `${A} 20..?`, `${A} 50..100`, `${A} 120..130`];
  const subscriber = await exported(target, { subscriber: A }, 100, 200);
  expect(brief(subscriber)).toEqual([...own, `${A} 140..150`, `${A} 200..900`]);
  expect(subscriber.rows.map(({ records }) => records.length)).toEqual([2, 1, 2, 2, 2, 2]);
  expect(subscriber.codes).toEqual(['no-end']);
  expect(brief(await exported(target, { public: PUBLIC }, 100, 200))).toEqual([
    ...own,
    `${B} 150..160`,
    `${A} 200..900`,
  ]);
  expect(brief(await exported(target, { subscriber: A, vrf: 2 }, 100, 200))).toEqual([]);
});

it('ends a session with no delete when its port goes to someone else, where no deletes are logged', async () => {
  const target = await logged(
    create(-DAY, A, on(1)),
    create(10, A, on(2)),
    create(20, B, on(2)),
    create(30, A, on(3)),
    create(150, B, on(3)),
  );
  const found = await exported(target, { subscriber: A }, 100, 200);
  expect([brief(found), found.codes]).toEqual([[`${A} 30..?`], ['after-records', 'no-end', 'one-sided']]);
});

it("makes one row of a block's interim records, unless someone else had it in between", async () => {
  const upper = { 361: 4096, 362: 5119 };
  const target = await logged(
    [-60 * DAY, 50, 150, 250].map((at) => block(at, A, 16, RANGE)),
    block(40 * DAY, A, 17, RANGE),
    [
      block(10, A, 16, upper),
      block(120, B, 16, upper),
      block(130, B, 17, upper),
      block(170, A, 16, upper),
      block(180, A, 17, upper),
    ],
  );
  expect(brief(await exported(target, { subscriber: A }, 100, 200))).toEqual([
    `${A} ${-60 * DAY}..${40 * DAY}`,
    `${A} 10..?`,
    `${A} 170..180`,
  ]);
  expect(brief(await exported(target, { subscriber: A }, 125, 160))).toEqual([`${A} ${-60 * DAY}..${40 * DAY}`]);
});

it('joins deletes that name no public address, each to its own create', async () => {
  const opened = (at, ip) => row(at, { 234: 1, 8: A, 225: ip, 7: 5000, 227: 1024, 4: 6 }, { version: 9 });
  const closed = (at) => row(at, { 234: 1, 8: A, 7: 5000, 4: 6 }, { version: 9 });
  const target = await logged(
    opened(10, PUBLIC),
    closed(20),
    opened(50, PUBLIC),
    closed(300),
    opened(400, PUBLIC),
    opened(500, '203.0.113.9'),
    closed(600),
  );
  expect(brief(await exported(target, { public: PUBLIC }, 100, 700))).toEqual([`${A} 50..300`, `${A} 400..?`]);
});

it("gives an account the sessions that it opened, and names each row's account", async () => {
  const target = await logged(
    startless(10, 900, A, on(1)),
    startless(700, 710, A, on(2)),
    startless(800, 810, B, on(3)),
    startless(20, 30, C, on(4)),
  );
  const leases = [`${A},alice,${iso(0)},${iso(600)}`, `${A},bob,${iso(602)},`, `${B},alice,${iso(650)},`];
  const file = fileWith(`address,account,valid_from,valid_until\n${leases.join('\n')}\n`);
  expect(await cgnat(['accounts', 'import', file], { env: target.env })).toMatchObject({ code: 0 });
  expect(brief(await exported(target, { subscriber: 'alice' }, 0, 850))).toEqual([`${A} 10..900`, `${B} 800..810`]);
  expect(brief(await exported(target, { subscriber: 'alice' }, 750, 760))).toEqual([`${A} 10..900`]);
  const { rows } = await exported(target, { public: PUBLIC }, 0, 850);
  expect(rows.map((each) => `${each.account} ${each.account_verdict}`)).toEqual([
    'alice certain',
    'undefined undefined',
    'bob certain',
    'alice certain',
  ]);
});

it('pairs a log that outgrows memory, all on one inside port, and finds the create of a very long session', async () => {
  const target = await logged(
    both(-3 * DAY, 9 * DAY, A, on(1)),
    many(11_000, (index) => both(index - DAY, index - DAY + 2.5, A, { port: 2000 + index })),
  );
  const { rows } = await exported(target, { subscriber: A }, -DAY, 0);
  expect(rows).toHaveLength(11_001);
  expect(
    rows
      .slice(1)
      .filter(
        ({ start, end, records }, at) => start !== iso(at - DAY) || end !== iso(at - DAY + 2.5) || records.length !== 2,
      ),
  ).toEqual([]);
  const later = await exported(target, { subscriber: A }, 0, 10);
  expect(later.rows).toMatchObject([{ start: iso(-3 * DAY), end: iso(9 * DAY), records: { length: 2 } }]);
  expect(later.codes).toContain('read-back');
});

it("lists the sessions that the model's NATs really had", async () => {
  const model = natModel(5, { devices: 10 });
  const target = testCluster();
  await load(target, captureOf(model.packets));
  for (const { ip, logs, blind } of model.devices) {
    const rows = (await exported(target, { public: ip }, 1000, 2000)).rows.filter(
      (each) => (each.public.port ?? each.public.port_start) > 1000,
    );
    const truth = model.sessions.get(ip).filter(({ start, end }) => ms(start) <= ms(2000) && ms(end) >= ms(1000));
    const listed = new Set(
      rows.map(
        ({ subscriber, end, start }) => `${subscriber.ip} ${subscriber.vrf} ${logs === 'creates' ? start : end}`,
      ),
    );
    const wanted = new Set(
      truth.map(({ who, vrf, start, end }) => `${who} ${vrf} ${iso(logs === 'creates' ? start : end)}`),
    );
    expect(
      [...wanted].filter((each) => !listed.has(each)),
      `${logs} missing`,
    ).toEqual([]);
    if (logs !== 'creates' && !blind)
      expect(
        [...listed].filter((each) => !wanted.has(each)),
        `${logs} extra`,
      ).toEqual([]);
  }
});
