import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { poolsReport } from '../../../src/inquiry/health/pools.ts';
import { auditedRefusals } from '../../../src/inquiry/health/report.ts';
import { clusterInquiry } from '../../../src/inquiry/open/cluster.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { load, rendererFor, shippedFor } from '../../dashboards/load.ts';
import { NOTICES, RANGE, scenario } from '../../dashboards/scenario.ts';
import { cgnat } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { incident, POOL, SETTINGS } from '../../support/incidents.ts';
import { T0 } from '../../support/wire.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const inquiryOf = ({ cluster, settings }) =>
  clusterInquiry(cluster, settings, { user: 'test', host: 'here' }, () => {});
const refusals = (home, kind, period, top = 100) => auditedRefusals(inquiryOf(home), { kind, period, top });
const whole = (value: number) => value.toLocaleString('en-US');
const percent = (share: number) => `${(share * 100).toFixed(2)}%`;
function panelsOf(home, range) {
  const [render, objects] = [rendererFor(home, range), shippedFor(home)];
  const named = (name) => objects.find((object) => object.name === name);
  return { chart: (name) => render.chart(named(name)), sheet: async (name) => (await render.sheet(named(name))).rows };
}

describe('an imported incident', () => {
  const home = testCluster(SETTINGS);
  const folder = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
  const simulated = incident('fragmented');
  const { period } = simulated;
  const { capture, config } = simulated.write(folder);
  const importing = () => cgnat(['import', '--config', config, capture], { env: home.env, cwd: folder });
  beforeAll(async () => expect((await importing()).code).toBe(0), 240_000);
  afterAll(() => rmSync(folder, { recursive: true }));

  test('is reported as from its file, and importing it again adds nothing', async () => {
    expect((await importing()).stdout).toContain('Indexed 0 documents');
    const file = (await openFiles(home.settings, [capture], { refusalsIn: period }, () => {}))();
    for (const kind of ['failures', 'quotas']) {
      const { audited, ...report } = await refusals(home, kind, period, 10);
      expect(report).toEqual(await auditedRefusals(file, { kind, period, top: 10 }));
      expect([audited, report.total > 0]).toEqual([true, true]);
    }
    expect(await poolsReport(inquiryOf(home).reader, period)).toEqual(await poolsReport(file.reader, period));
  });

  test('has the audit log name the subscribers that were shown', async () => {
    const { subscribers } = await refusals(home, 'failures', period, 3);
    const records = await home.documents('audit', {
      term: { 'cgnat.audit.subscribers': `${subscribers[2].ip} (VRF ${subscribers[2].vrf})` },
    });
    expect(records).toContainEqual(
      expect.objectContaining({ user: { name: 'test' }, event: expect.objectContaining({ action: 'failures' }) }),
    );
  });

  test("has the pool's figures and the NAT's share as Kibana's panels do", async () => {
    const panels = panelsOf(home, period);
    const [{ latest, attempts, failed }] = (await poolsReport(inquiryOf(home).reader, period)).pools;
    const [address] = latest.fullest;
    expect(await panels.sheet('failures-usage')).toEqual([
      [POOL, percent(latest.share), `${whole(latest.in_use)} of 2,000, tcp`, 'measured', '2026-03-01 10:09:00'].concat([
        `${address.ip}, ${percent(address.share)}`,
        '-',
        whole(attempts),
        percent(failed / attempts),
      ]),
    ]);
    const { pools } = await refusals(home, 'failures', period);
    expect(pools[0].attempts).toEqual({ of: 'pool', attempts, share: failed / attempts });
    expect([pools[1].attempts.of, whole(pools[1].attempts.attempts)]).toEqual([
      'nat',
      (await panels.sheet('failures-share'))[0][2],
    ]);
  });
});

describe("the dashboards' traffic, with several vendors, VRFs and unnamed pools", () => {
  const home = testCluster();
  beforeAll(() => load(home, scenario().messages, NOTICES), 240_000);
  const sums = (pairs) =>
    pairs.reduce((all, [key, count]) => Object.assign(all, { [key]: (all[key] ?? 0) + count }), {});
  const labelOf = (name, id) => (name !== '(name not sent)' ? name : id === '-' ? null : id);

  test.each([
    ['failures', 'failures-pools', 2, 'failures-timeline', 'failures-subscribers'],
    ['quotas', 'quotas-pools', 3, 'quotas-timeline-pools', 'quotas-top'],
  ])('%s has the numbers of the matching panels', async (kind, byPool, countAt, overTime, bySubscriber) => {
    const { chart } = panelsOf(home, RANGE);
    const { total, pools, subscribers, first_step, step_ms } = await refusals(home, kind, RANGE);
    const rows = await chart(byPool);
    expect(sums(pools.map(({ name, count }) => [name, count]))).toEqual(
      sums(rows.map((row) => [labelOf(row[0], row[1]), row[countAt]])),
    );
    expect(total).toBe(rows.reduce((sum, row) => sum + row[countAt], 0));
    const steps = pools.flatMap(({ series }) =>
      series.flatMap((count, at) => (count ? [[Date.parse(first_step) + at * step_ms, count]] : [])),
    );
    expect(sums(steps)).toEqual(sums((await chart(overTime)).map(([time, , count]) => [time, count])));
    const listed = sums(
      (await chart(bySubscriber)).map(([ip, vrf, realm, , count]) => [`${ip} ${vrf} ${realm}`, count]),
    );
    expect(listed).toMatchObject(
      sums(subscribers.map(({ ip, vrf = '(not sent)', realm = '-', count }) => [`${ip} ${vrf} ${realm}`, count])),
    );
    expect(subscribers[0].count).toBe(Math.max(...Object.values(listed)));
    if (kind === 'quotas') return;
    for (const [name, , , hit] of rows.filter(([name]) => name.startsWith('/')))
      expect(pools.find((pool) => pool.name === name).subscribers).toBe(hit);
    const byExporter = sums((await chart('failures-exporters')).map(([ip, , count]) => [ip, count]));
    expect(sums(pools.flatMap(({ exporters }) => exporters.map(({ ip, count }) => [ip, count])))).toEqual(byExporter);
  });
});

test('the days left come from the busiest hours of two collectors, on the page and in Kibana alike', async () => {
  const home = testCluster();
  await prepareForWriting(home.cluster, home.settings);
  const builder = new BatchBuilder(home.namespace, 1 << 20);
  const part = (pool, nat, minute, key, tcp) => {
    const level = {
      basis: 'measured',
      ports: { tcp, udp: 1 },
      fullest: [{ ip: `203.0.113.${key}`, kind: 'tcp', ports: tcp }],
    };
    const counts = { attempts: 10, failed: 0, quotaHits: 0, capacity: 10_000, addressCapacity: 5000 };
    builder.addUsage({
      exporter: { address: nat === 'south' ? '192.0.2.2' : '192.0.2.1' },
      pool,
      nat,
      minute,
      key,
      level,
      ...counts,
    });
  };
  // Evenings are 2,000 ports busier. One pool grows by 100 a day, and one of the same name on another NAT does not.
  for (let minute = T0 - 9 * DAY; minute <= T0; minute += HOUR / 2) {
    const evening = new Date(minute).getUTCHours() === 20 ? 2000 : 0;
    for (const key of [1, 2])
      part('a', 'north', minute, key, (4000 + evening + 100 * Math.ceil((minute - T0) / DAY)) / 2);
    part('a', 'south', minute, 1, 1000 + evening);
    if (minute > T0 - 30 * HOUR) part('new', undefined, minute, 1, 500 + evening);
  }
  // The next minute has come from only one of the two.
  part('a', 'north', T0 + MINUTE, 1, 2000);
  await home.cluster.bulk(builder.take());
  await home.refresh();

  const range = { from: T0 - HOUR, to: T0 + 2 * MINUTE };
  const { pools } = await poolsReport(inquiryOf(home).reader, range);
  expect(
    pools.map(({ name, nat, latest, growth }) => [name, nat, latest.in_use, latest.fullest.length, growth]),
  ).toEqual([
    ['a', 'north', 4000, 0, { busiest: 0.6, per_day: expect.closeTo(0.01), days: 7, days_left: 40 }],
    ['a', 'south', 1000, 1, { busiest: 0.3, per_day: 0, days: 7, days_left: null }],
    ['new', undefined, 500, 1, undefined],
  ]);
  expect((await panelsOf(home, range).sheet('failures-usage')).map((row) => [0, 1, 5, 6].map((at) => row[at]))).toEqual(
    [
      ['a on north', '40.00%', '-', '40'],
      ['a on south', '10.00%', '203.0.113.1, 20.00%', 'no growth'],
      ['new', '5.00%', '203.0.113.1, 10.00%', '-'],
    ],
  );
});
