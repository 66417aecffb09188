import { beforeAll, describe, expect, test } from 'vitest';
import { testCluster } from '../support/cluster.ts';
import { flatten } from '../support/pipeline.ts';
import { load, rendererFor, shippedFor } from './load.ts';
import { renderer } from './render.ts';
import { AWKWARD_ACCOUNT, EXPORTER_NAMES, NOTICES, noticeFact, RANGE, scenario } from './scenario.ts';
import { click, markdownLinks, panelsOf } from './shipped.ts';
import { trueChoices, trueLists, trueRows } from './truth.ts';

const home = testCluster({ exporters: Object.entries(EXPORTER_NAMES).map(([address, name]) => ({ address, name })) });
const objects = shippedFor(home);
const named = (name: string) => objects.find((object) => object.name === name);
const charts = objects.filter(({ vis, name }) => vis?.aggs.length > 0 && !name.includes('packed'));
const render = rendererFor(home, RANGE);
const { messages, facts, lost } = scenario();
let notices: object[];
let truth: Record<string, unknown[][]>;

beforeAll(async () => {
  const loaded = await load(home, messages, NOTICES);
  notices = loaded.notices.map(noticeFact);
  truth = trueRows(facts, notices, loaded.periods);
}, 120_000);

/**
 * Rows in any order, though the first split must be in its own. A table that shows the top values has true rows, and
 * leaves out none that is higher. An estimate of over a thousand may be 2% out, or 8% over 200 where it orders.
 */
function expectRows(chart, actual, expected) {
  const splits = chart.vis.aggs.filter(({ schema }) => schema !== 'metric');
  const key = (row) => String(row.slice(0, splits.length));
  const sorted = (rows) => rows.toSorted((a, b) => key(a).localeCompare(key(b)));
  const allowing = (value, column) => {
    const { customLabel = '', json } = chart.vis.aggs[column - splits.length]?.params ?? {};
    const [exactUpTo, error] = json ? [100, 0.08] : [1000, 0.02];
    return customLabel.endsWith('(approx.)') && value > exactUpTo
      ? expect.toSatisfy((estimate) => Math.abs(estimate / value - 1) < error)
      : value;
  };
  const shown = new Set(actual.map(key));
  const isTop = /(destinations|services|callers)$/.test(chart.name);
  const wanted = isTop ? expected.filter((row) => shown.has(key(row))) : expected;
  expect(sorted(actual)).toEqual(sorted(wanted).map((row) => row.map(allowing)));
  const highest = (rows) => Math.max(...rows.map((row) => row[splits.length]));
  if (isTop) expect(highest(actual)).toBe(highest(expected));
}

const whole = (value: number) => value.toLocaleString('en-US');

describe('over simulated traffic', () => {
  test.each(charts)('$name shows the true numbers', async (chart) => {
    expect(truth[chart.name].flat().some((value) => typeof value === 'number' && value > 0)).toBe(true);
    expectRows(chart, await render.chart(chart), truth[chart.name]);
  });

  test.each(objects.filter(({ type }) => type === 'search'))(
    '$name lists the true events, newest first',
    async (search) => {
      const times = trueLists(facts, notices)[search.name].map(({ time }) => time);
      const { total, documents } = await render.search(search);
      expect(total).toBe(times.length);
      expect(documents.map((document) => Date.parse(document['@timestamp']))).toEqual(
        times.sort((a, b) => b - a).slice(0, 500),
      );
    },
  );

  test.each(objects.filter(({ vis }) => vis?.type === 'input_control_vis'))(
    '$name offers the true choices',
    async (panel) => {
      expect(await render.controls(panel)).toEqual(trueChoices(facts, notices)[panel.name]);
    },
  );

  test('the gaps are what was lost on the way, without the socket drop that explains one of them', async () => {
    expect((await render.sheet(named('completeness-gaps'))).rows).toEqual([[lost.records, lost.messages].map(whole)]);
  });

  test('the reports are counted, with the outage that began before the range', async () => {
    const losses = [...notices, ...facts].filter(({ possible, reason }) => possible && reason !== 'bad-header');
    const { alarms } = await render.sheet(named('completeness-verdict'));
    expect(alarms).toEqual([
      [whole(losses.length), new Date(NOTICES[1].start).toISOString().slice(0, 19).replace('T', ' '), '0'],
    ]);
    const { rows } = await render.sheet(named('completeness-kinds'));
    expect(rows).toHaveLength(9);
    expect(rows).toEqual(
      expect.arrayContaining([
        ['Collector outages', '2', '0', '0'],
        ['Sequence gaps', '2', whole(lost.records), '1'],
        ['Socket drops', '1', '0', '1'],
        ['Exporter restarts', '0', '0', '0'],
      ]),
    );
  });

  test("an exporter that lost nothing has its true counts and share, by coverage's counts alone", async () => {
    const intact = ['192.0.2.1', '192.0.2.2'].filter(
      (address) => !notices.some((notice) => notice.exporter === address && notice.records),
    );
    const own = facts.filter(({ exporter }) => exporter === intact[0]);
    const [started, failed] = [/created/, /failed/].map((kind) => own.filter(({ action }) => kind.test(action)).length);
    const row = async (name: string) =>
      (await render.sheet(named(name))).rows.find(([exporter]) => exporter === intact[0]);
    expect(failed).toBeGreaterThan(0);
    expect((await row('overview-exporters')).slice(4)).toEqual([own.length, started, failed].map(whole));
    const share = `${((100 * failed) / (started + failed)).toFixed(2)}%`;
    expect((await row('failures-share')).slice(2)).toEqual([whole(started + failed), whole(failed), share, '-']);
    expect((await render.sheet(named('failures-share'), 'cgnat.type:"nat44"')).svg).toContain('No coverage matches');
  });

  test('top offenders come by hits, repeat offenders by time slots, and addresses by ports', async () => {
    const descending = (numbers) => expect(numbers).toEqual(numbers.toSorted((a, b) => b - a));
    const hits = new Map();
    for (const [ip, , , , count] of await render.chart(named('quotas-top'))) hits.set(ip, (hits.get(ip) ?? 0) + count);
    descending([...hits.values()]);
    const { rows } = await render.sheet(named('quotas-repeat'));
    descending(rows.map((row) => Number(row[3])));
    const expected = truth['quotas-top'].map(([ip, vrf, realm, , count, slots]) =>
      [ip, vrf, realm, slots, count].map(String),
    );
    expect(rows.map((row) => row.slice(0, 5)).sort()).toEqual(expected.sort());
    const ports = (await render.chart(named('addresses-ports'))).filter(([protocol]) => protocol === 'tcp');
    expect(ports.length).toBeGreaterThan(1);
    descending(ports.map((row) => row[3]));
  });

  test.each(objects.filter(({ type }) => type === 'dashboard'))(
    '$name opens without matching a translation',
    async (board) => {
      let matched = 0;
      const counting = async (index: string, body) => {
        const query = { bool: { filter: [body.query, { term: { 'event.dataset': 'cgnat.translation' } }] } };
        matched += (await home.request('POST', `/${index}/_count`, { query })).count;
        return home.request('POST', `/${index}/_search`, body);
      };
      for (const panel of panelsOf(board)) await renderer(counting, RANGE).open(panel, board.source.query.query);
      expect(matched).toBe(0);
    },
  );

  test('the traffic has the cases that a simpler panel would get wrong', () => {
    const addresses = new Set(facts.map(({ ip }) => ip)).size;
    expect(new Set(facts.map(({ ip, vrf }) => `${ip} ${vrf}`)).size).toBeGreaterThan(addresses + 1);
    expect(truth['failures-pools'].map(([pool]) => pool)).toContain('(name not sent)');
    expect(truth['quotas-top'].some((row) => row.at(-2) > 1)).toBe(true);
  });

  test('the cluster can search and aggregate each field that the data views say it can', async () => {
    const examples = { date: '2026-01-01', ip: '192.0.2.1', string: 'text', number: 1, boolean: true };
    for (const view of objects.filter(({ type, name }) => type === 'index-pattern' && !/audit|archive/.test(name))) {
      const able = (ability: string) => view.fields.filter((field) => field[ability] && !field.name.startsWith('_'));
      const should = able('searchable').map(({ name, type }) => ({ match_phrase: { [name]: examples[type] } }));
      const path = `/${view.attributes.title}`;
      const { _shards } = await home.request('POST', `${path}/_search`, { size: 0, query: { bool: { should } } });
      expect(_shards.failures).toBeUndefined();
      const { fields } = await home.request('GET', `${path}/_field_caps?fields=*`);
      expect(
        able('aggregatable').filter(({ name }) => !Object.values(fields[name]).every((caps) => caps.aggregatable)),
      ).toEqual([]);
    }
  });
});

describe('Subscriber search', () => {
  const panels = charts.filter(({ name }) => name.startsWith('subscriber-'));
  const examples = Object.fromEntries(
    markdownLinks(named('subscriber-guide').vis.params.markdown).map(({ label, query }) => [label, query]),
  );
  const whoMatches = async (query: string) =>
    (await render.chart(named('subscriber-matches'), query)).map(([ip]) => ip);
  const whoHad = (ip: string, port: number, protocol = 'tcp') =>
    whoMatches(
      examples['Public address, port and protocol']
        .replace('203.0.113.7', ip)
        .replace('tcp', protocol)
        .replaceAll('40123', String(port)),
    );

  async function expectOnly(query: string, wanted: (fact) => boolean) {
    const own = facts.filter(wanted);
    expect(own).not.toEqual([]);
    const rows = trueRows(own, []);
    for (const panel of panels) expectRows(panel, await render.chart(panel, query), rows[panel.name]);
  }

  test.each(['nat44', 'nat64', 'dslite'])(
    'a click on a %s subscriber in another dashboard shows just theirs',
    async (type) => {
      const { ip } = facts.find((fact) => fact.type === type && fact.action === 'translation-failed');
      const { id, query } = click(named('failures-subscribers').view, 'cgnat.subscriber.ip', ip);
      expect(id).toBe(named('subscriber').id);
      await expectOnly(query, (fact) => fact.ip === ip);
    },
  );

  test('a click on a public address shows who used it', async () => {
    const { query } = click(named('addresses-ports').view, 'cgnat.public.ip', '203.0.113.99');
    await expectOnly(query, ({ publicIp }) => publicIp === '203.0.113.99');
  });

  test('the examples find an address, one VRF of it, and an account', async () => {
    const at = (example: string) => examples[example].replace('100.64.3.9', '100.64.0.2');
    await expectOnly(at('Address'), ({ ip }) => ip === '100.64.0.2');
    await expectOnly(at('Address in one VRF'), ({ ip, vrf }) => ip === '100.64.0.2' && vrf === 1);
    await expectOnly(examples.Account.replace('account-1234', 'acct42'), ({ account }) => account === 'acct42');
  });

  test.each(['user.name:"acct42"', 'acct42'])("%s lists that account's leases", async (query) => {
    const { documents } = await render.search(named('subscriber-leases'), query);
    expect(documents.map(({ cgnat }) => cgnat.subscriber.ip)).toEqual(['100.64.0.4', '100.64.0.2']);
  });

  test('a prefix, or a bare address or account, works too', async () => {
    await expectOnly('cgnat.subscriber.ip:"2001:db8:6400::/48"', ({ type }) => type === 'nat64');
    await expectOnly('100.64.9.2', ({ ip }) => ip === '100.64.9.2');
    await expectOnly('acct42', ({ account }) => account === 'acct42');
  });

  test('what the guide says does not work finds nobody, and its range of addresses does', async () => {
    const { publicIp, port } = facts.find((fact) => fact.port);
    for (const query of [
      `${publicIp}:${port}`,
      `"${publicIp}:${port}"`,
      '100.64.0.*',
      'cgnat.subscriber.ip:100.64.0.*',
    ])
      expect(await whoMatches(query).catch(() => []), query).toEqual([]);
    await expectOnly(examples['Range of addresses'], ({ ip }) => ip?.startsWith('100.64.0.'));
  });

  test('with no archive, its panels are empty and not broken', async () => {
    expect(await render.chart(named('subscriber-packed-addresses'), examples['Range of addresses'])).toEqual([]);
  });

  test('a public address and port finds a session, either edge of a block, and a whole-address binding', async () => {
    const { publicIp, port, protocol } = facts.find((fact) => fact.port);
    const holders = facts
      .filter((fact) => fact.publicIp === publicIp && fact.port === port && fact.protocol === protocol)
      .map(({ ip }) => ip);
    expect(new Set(await whoHad(publicIp, port, protocol))).toEqual(new Set(holders));
    expect(await whoHad(publicIp, port, 'sctp')).toEqual([]);
    // The record that is not understood names this address and no port, so it could bear on any of them.
    expect(await whoHad('203.0.113.99', 2047)).toEqual(['100.64.9.2']);
    expect(await whoHad('203.0.113.99', 2048)).toContain('100.64.9.1');
    expect(await whoHad('203.0.113.99', 2559)).toContain('100.64.9.1');
    expect(await whoHad('203.0.113.99', 2560)).not.toContain('100.64.9.1');
    expect(await whoHad('203.0.113.98', 5000)).toEqual(['100.64.9.3']);
  });

  test("a block's row shows its ports and its account as sent", async () => {
    const search = named('subscriber-translations');
    const [document] = (await render.search(search, 'cgnat.subscriber.ip:"100.64.9.1"')).documents;
    const cells = search.attributes.columns.flatMap((column) => flatten(document)[column]).filter(Boolean);
    expect(cells).toEqual([
      'port-block-allocated',
      '100.64.9.1',
      AWKWARD_ACCOUNT,
      '203.0.113.99',
      2048,
      2559,
      '192.0.2.50',
    ]);
  });
});
