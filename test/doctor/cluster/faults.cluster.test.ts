import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/cluster/connect.ts';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { planSetup } from '../../../src/cluster/setup/plan.ts';
import { checkBackingIndices } from '../../../src/doctor/cluster/backing.ts';
import { checkDisk, checkShards } from '../../../src/doctor/cluster/capacity.ts';
import { checkClock } from '../../../src/doctor/cluster/clock.ts';
import { checkCoverage } from '../../../src/doctor/cluster/coverage.ts';
import { checkLifecycle, checkWriteIndices } from '../../../src/doctor/cluster/rollover.ts';
import { checkNotices } from '../../../src/doctor/losses.ts';
import { writeMetricsFile } from '../../../src/doctor/metrics-file.ts';
import { checkTemplates } from '../../../src/doctor/templates.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { coverageDocument } from '../../../src/ecs/coverage.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { everyDocument } from '../../support/cluster-documents.ts';
import { withLifecycle } from '../../support/cluster-lifecycle.ts';
import { startProxy } from '../../support/cluster-proxy.ts';

const [MINUTE, DAY, GB] = [60_000, 86_400_000, 2 ** 30];

/** `edit` changes the real node's replies, for sizes and settings that a shared node cannot be given. */
async function examined(place, url = place.url) {
  let edits = [];
  const proxy = await startProxy(url, async ({ path }, forward) => {
    const reply = await forward();
    for (const [pattern, edit] of edits) if (pattern.test(path)) edit(reply.body);
    return reply;
  });
  const settings = { ...place.settings, url: [proxy.url] };
  const cluster = connect(settings);
  onTestFinished(() => cluster.close().then(proxy.close));
  async function found(check, { later = 0, edit = [] } = {}) {
    edits = edit;
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + later, shouldAdvanceTime: true });
    const findings = await check(settings, cluster).finally(() => vi.useRealTimers());
    return findings.map(({ level, text }) => `${level}: ${text}`).join('\n');
  }
  return { cluster, settings, found };
}

const shards = (values) => [
  /_stats/,
  ({ indices }) => {
    const name = Object.keys(indices)
      .filter((each) => each.includes('translation'))
      .sort()
      .at(-1);
    Object.assign(indices[name].shards[0][0], values);
  },
];
const disk = (free) => [
  /allocation/,
  (rows) => rows.splice(0, 99, { 'disk.total': 1e4 * GB, 'disk.avail': (1e3 + free) * GB }),
];

async function cover({ request, stream, namespace, refresh }, period) {
  const counts = { firstSequence: 0, nextSequence: 0, records: 0, created: 0, deleted: 0, failures: 0 };
  const exporter = { address: period.address ?? '192.0.2.1', port: 1, domain: 1 };
  const coverage = { exporter, run: exporter.address, runStart: 'first-message', ...counts, ...period };
  await request('POST', `/${stream('collector')}/_doc`, coverageDocument(coverage, namespace));
  await refresh();
}

test('what builds up in a cluster is found', async () => {
  const place = testCluster({ retention: '30d' });
  const { request, stream, namespace, refresh } = place;
  const { url, indices, elastic } = await withLifecycle(place);
  const { cluster, settings, found } = await examined(place, url);
  for (const step of (await planSetup(cluster, settings)).steps) await step.apply?.();
  const rollOver = async () =>
    (await cluster.request({ method: 'POST', path: `/${stream('translation')}/_rollover` })).old_index;
  const [first, second] = [await rollOver(), await rollOver()];
  await cluster.bulk(everyDocument(namespace));
  await refresh();
  for (const check of [checkClock, checkWriteIndices, checkLifecycle, checkBackingIndices]) {
    expect(await found(check)).toMatch(/^ok: .*$/);
  }

  expect(await found(checkClock, { later: MINUTE })).toMatch(/^warning: .* s ahead of/);
  expect(await found(checkClock, { later: -3 * DAY })).toMatch(/^problem: .* 3 days behind/);

  const limit = (max_shards_per_node) => [
    /_cluster\/settings/,
    (body) => (body.transient = { cluster: { max_shards_per_node } }),
  ];
  const health = { number_of_data_nodes: 1, active_shards: 90, initializing_shards: 0, unassigned_shards: 0 };
  const open = [/health/, (body) => Object.assign(body, health)];
  expect(await found(checkShards, { edit: [open] })).toMatch(/^ok: .* 90 of the 1000 shards that it allows$/);
  expect(await found(checkShards, { edit: [open, limit('100')] })).toMatch(/^warning: /);
  expect(await found(checkShards, { edit: [open, limit('90')] })).toMatch(/^problem: .*a rollover fails/);

  const size = (gb) => shards({ store: { size_in_bytes: gb * GB } });
  const many = shards({ docs: { count: 1.2e9, deleted: 0 } });
  expect(await found(checkWriteIndices, { edit: [many] })).toMatch(/^problem: .* 1,200,000,000 documents/);
  expect(await found(checkWriteIndices, { edit: [size(90)] })).toMatch(/^warning: .* to 90 GB/);
  expect(await found(checkWriteIndices, { later: 3 * DAY })).toMatch(
    /translation.* 3 days, so its rollover is overdue/,
  );

  const afterADay = (free) => found(checkDisk, { later: DAY, edit: [size(100), disk(free)] });
  expect(await afterADay(5000)).toMatch(/^ok: .* 100 GB a day/);
  expect(await afterADay(1250)).toMatch(/^warning: .* full in 1[23] days/);
  expect(await afterADay(100)).toMatch(/^problem: .* full in 1\.\d days/);

  expect(await found(checkLifecycle, { later: 33 * DAY })).toContain(
    `problem: deletion is overdue: ${first} (and 1 more)`,
  );
  if (!elastic) {
    const off = [
      /_cluster\/settings/,
      (body) => (body.persistent = { plugins: { index_state_management: { enabled: 'false' } } }),
    ];
    expect(await found(checkLifecycle, { edit: [off] })).toMatch(/^problem: ISM is stopped/);
    indices.get(second.replace(/2$/, '3')).enabled = false;
    expect(await found(checkLifecycle)).toMatch(/^problem: the ISM job of .*3 is stopped/);
  }

  await request('POST', `/${second}/_close`);
  expect(await found(checkBackingIndices)).toContain(`problem: ${second} is closed`);
  expect(await found(checkWriteIndices)).toMatch(/^ok: /);
  await request('POST', `/${second}/_open`);
  expect(await found(checkBackingIndices)).toMatch(/^ok: /);
  await request('DELETE', `/${second}`);
  // A number that is skipped shows nothing.
  expect(await found(checkBackingIndices)).toMatch(/^ok: /);
  const lastRecord = { id: 'gone', time: Date.now(), ip: '203.0.113.1' };
  await cover(place, { start: Date.now() - MINUTE, end: Date.now(), index: first, lastRecord });
  await request('DELETE', `/${first}`);
  expect(await found(checkBackingIndices)).toContain(`problem: ${first} took records`);
  expect(await found(checkBackingIndices, { later: 31 * DAY })).toMatch(/^ok: /);
});

test.each([
  ['translation', []],
  ['archive', ['--archive', '--documents-for', '0']],
])('an index of the %s stream is known by its records, whatever its name', async (kind, choice) => {
  const place = testCluster();
  const { request, stream, refresh, env } = place;
  const { found } = await examined(place);
  const cwd = scratchDir();
  for (const args of [
    ['setup', ...choice],
    ['simulate', '--out', 'nat.pcap', '--count', '50'],
    ['import', 'nat.pcap'],
  ]) {
    expect(await cgnat(args, { env, cwd })).toMatchObject({ code: 0 });
  }
  expect(await found(checkBackingIndices)).toMatch(/^ok: /);

  const { hits } = await place.search(kind, { size: 100 });
  const { old_index } = await request('POST', `/${stream(kind)}/_rollover`);
  await request('DELETE', `/${old_index}`);
  const missing = new RegExp(`^warning: ${old_index} took records .* missing`);
  expect(await found(checkBackingIndices)).toMatch(missing);

  // As after a move to another tier, they are in the stream under another name.
  for (const { _id, _source } of hits.hits) await request('PUT', `/${stream(kind)}/_create/${_id}`, _source);
  await refresh();
  expect(await found(checkBackingIndices)).toMatch(/^ok: /);

  await request('DELETE', `/_data_stream/${stream(kind)}`);
  await request('PUT', `/_data_stream/${stream(kind)}`);
  expect(await found(checkBackingIndices)).toMatch(missing);
  const failed = [new RegExp(`${kind}.*_search`), (body) => (body._shards.failed = 1)];
  expect(await found(checkBackingIndices, { edit: [failed] })).toMatch(/^skipped: /);
});

test("other collectors' notices and coverage show from any machine", async () => {
  const place = testCluster({ data_dir: scratchDir() });
  const { cluster, settings, namespace, refresh } = place;
  const { found } = await examined(place);
  await prepareForWriting(cluster, settings);
  // With no RADIUS, the stream for leases is not missed.
  expect(await found(checkTemplates)).toMatch(/^ok: /);
  const now = Date.now();
  await cover(place, { start: now - 120 * MINUTE, end: now });
  await cover(place, { start: now - 120 * MINUTE, end: now - 20 * MINUTE, address: '192.0.2.2' });
  expect(await found(checkCoverage)).toMatch(
    /^ok: the log of 192.0.2.1 has no gap.*\nwarning: the log of 192.0.2.2 ends 2\d min ago.* behind; .*exporters retire$/,
  );
  expect(await found(checkNotices)).toMatch(/^ok: /);

  const batch = new BatchBuilder(namespace, 0);
  const notice = (action, reason, ago, address?) =>
    batch.addNotice({
      action,
      reason,
      message: 'why',
      start: now - ago,
      end: now - ago,
      key: reason,
      exporter: address && { address },
    });
  notice('data-discarded', 'not-allowed', 0, '192.0.2.9');
  const skewed = { start: now - 121 * MINUTE, end: now - 121 * MINUTE, skewMs: -120 * MINUTE, key: 'skew' };
  batch.addNotice({ action: 'clock-skewed', message: 'why', exporter: { address: '192.0.2.1' }, ...skewed });
  notice('exporter-restarted', undefined, 0, '192.0.2.1');
  notice('socket-dropped', 'socket-buffer', 60 * MINUTE);
  notice('collector-outage', 'crashed', 2 * DAY);
  await cluster.bulk(batch.take());
  await refresh();
  expect((await found(checkNotices)).split('\n')).toEqual([
    expect.stringMatching(/^problem: data-discarded \(not-allowed\) from 192.0.2.9/),
    expect.stringMatching(/^warning: clock-skewed from 192.0.2.1/),
    expect.stringMatching(/^warning: socket-dropped \(socket-buffer\), last 6\d min ago/),
  ]);
});

test('findings are written as metrics, with zeros for the other levels', async () => {
  const path = join(scratchDir(), 'cgnat.prom');
  await writeMetricsFile(path, 'east', Array(2).fill({ check: 'write indices', level: 'problem', text: '' }));
  const series = (level) => `cgnat_doctor_findings{check="write indices",level="${level}",cgnat_namespace="east"}`;
  expect(readFileSync(path, 'utf8').split('\n')).toEqual(
    expect.arrayContaining([`${series('problem')} 2`, `${series('ok')} 0`]),
  );
});

test("the numbers that a collector's restart left out are not blamed on the network", async () => {
  const place = testCluster({ data_dir: scratchDir() });
  const { found } = await examined(place);
  await prepareForWriting(place.cluster, place.settings);
  const batch = new BatchBuilder(place.namespace, 0);
  const window = { start: Date.now() - 20_000, end: Date.now() - 10_000, key: '1' };
  batch.addNotice({ action: 'collector-outage', reason: 'stopped', message: 'stopped', ...window });
  batch.addNotice({
    action: 'sequence-gap',
    message: 'check the network',
    exporter: { address: '192.0.2.1' },
    ...window,
  });
  await place.cluster.bulk(batch.take());
  await place.refresh();
  expect(await found(checkNotices)).toMatch(/^warning: collector-outage .*: stopped$/);
});
