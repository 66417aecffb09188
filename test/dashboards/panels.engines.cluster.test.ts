import { beforeAll, describe, expect, test } from 'vitest';
import { testCluster } from '../support/cluster.ts';
import { flatten } from '../support/pipeline.ts';
import { load, rendererFor, shippedFor } from './load.ts';
import { AWKWARD_ACCOUNT, EXPORTER_NAMES, NOTICES, noticeFact, RANGE, scenario } from './scenario.ts';
import { click, markdownLinks } from './shipped.ts';
import { trueChoices, trueLists, trueRows } from './truth.ts';

const home = testCluster({ exporters: Object.entries(EXPORTER_NAMES).map(([address, name]) => ({ address, name })) });
const objects = shippedFor(home);
const named = (name: string) => objects.find((object) => object.name === name);
const charts = objects.filter(({ vis }) => vis?.aggs.length > 0);
const render = rendererFor(home, RANGE);
const { messages, facts, lost } = scenario();
let notices: object[];
let truth: Record<string, unknown[][]>;

beforeAll(async () => {
  notices = (await load(home, messages, NOTICES)).map(noticeFact);
  truth = trueRows(facts, notices);
}, 120_000);

/** Rows in any order. An estimate of over a thousand may be 2% out; all else is exact. */
function expectRows(chart, actual, expected) {
  const splits = chart.vis.aggs.filter(({ schema }) => schema !== 'metric').length;
  const sorted = (rows) =>
    rows.toSorted((a, b) => String(a.slice(0, splits)).localeCompare(String(b.slice(0, splits))));
  const allowing = (value, column) =>
    chart.vis.aggs[column - splits]?.params.customLabel.endsWith('(approx.)') && value > 1000
      ? expect.toSatisfy((estimate) => Math.abs(estimate / value - 1) < 0.02)
      : value;
  expect(sorted(actual)).toEqual(sorted(expected).map((row) => row.map(allowing)));
}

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
    expect(await render.chart(named('completeness-gaps'))).toEqual([[lost.records, lost.messages]]);
  });

  test('the traffic has the cases that a simpler panel would get wrong', () => {
    const addresses = new Set(facts.map(({ ip }) => ip)).size;
    expect(truth['overview-totals'][0][1]).toBeGreaterThan(addresses);
    expect(truth['failures-pools'].map(([pool]) => pool)).toContain('(name not sent)');
    expect(truth['quotas-repeat'].some((row) => row.at(-1) > 1)).toBe(true);
  });

  test('the cluster can search and aggregate each field that the data views say it can', async () => {
    const examples = { date: '2026-01-01', ip: '192.0.2.1', string: 'text', number: 1, boolean: true };
    for (const view of objects.filter(({ type, name }) => type === 'index-pattern' && name !== 'view-audit')) {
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
  const whoHad = (ip: string, port: number) =>
    whoMatches(examples['Public address and port'].replace('203.0.113.7', ip).replaceAll('40123', String(port)));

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
    const { query } = click(named('overview-addresses').view, 'cgnat.public.ip', '203.0.113.99');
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

  test('a public address and port finds a session, either edge of a block, and a whole-address binding', async () => {
    const { publicIp, port } = facts.find((fact) => fact.port);
    const holders = facts.filter((fact) => fact.publicIp === publicIp && fact.port === port).map(({ ip }) => ip);
    expect(new Set(await whoHad(publicIp, port))).toEqual(new Set(holders));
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
    const cells = search.attributes.columns.map((column) => flatten(document)[column]).filter(Boolean);
    expect(cells).toEqual(['port-block-allocated', '100.64.9.1', AWKWARD_ACCOUNT, '203.0.113.99', 2048, 2559]);
  });
});
