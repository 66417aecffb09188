import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Archiver } from '../../../src/collect/delivery/archiver.ts';
import { CoverageWriter } from '../../../src/collect/delivery/coverage-writer.ts';
import { Delivery } from '../../../src/collect/delivery/delivery.ts';
import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../../src/collect/pipeline/pipeline.ts';
import { scratchDir } from '../../support/cli.ts';
import { startCollector, until } from '../../support/collector.ts';
import { device, udpSender, underLoad } from '../../support/device.ts';
import { B, both, C, datagrams, PUBLIC } from '../lookup/log.ts';
import { blockOf, every, HOUR } from '../lookup/small-log.ts';
import { sealedCluster } from './sealed.ts';

const BREACHES = /not-as-sealed|not-sealed|seal-broken|key-untrusted/;
/** Each of two collectors has an exporter of its own, and both log the same address. */
const MESSAGES = ['192.0.2.1', '192.0.2.2'].map((exporter, unit) =>
  datagrams([
    unit === 0 ? both(140, 160, B, { exporter }) : blockOf(-HOUR, HOUR, C, { first: 9000, exporter }),
    every(200, -2 * HOUR, 2 * HOUR, (at) => both(at, at + 20, C, { port: 30000 + at + unit, exporter })),
  ]).map(({ bytes, address, time }) => ({ bytes, receivedAt: time, origin: { transport: 'udp', address, port: 5 } })),
);

/** A writer that seals after every so many messages, and names subscribers as its accounts are then. */
async function write(log, { unit, sealEvery, name }, killedAt = Infinity) {
  const settings = { ...log.settings, data_dir: join(log.dir, String(unit)) };
  const delivery = new Delivery(log.cluster, settings);
  const periods = new CoverageWriter(delivery, log.cluster, log.namespace);
  const archiver = new Archiver(delivery, periods, log.cluster, settings);
  await archiver.readChoice();
  const pipeline = new Pipeline(pipelineOptions(settings, 'files', { nameAt: () => name }), {
    event: (event, from) => archiver.event(event, from),
    notice: (notice) => delivery.batch.addNotice(notice),
    coverage: (coverage) => archiver.coverage(coverage),
  });
  for (const [at, message] of MESSAGES[unit].entries()) {
    pipeline.push(message);
    if (at === killedAt) {
      // At the worst moment: its documents and packs are stored, and their seals are not.
      delivery.sendApart = async () => {};
      return archiver.seal();
    }
    if (at % sealEvery === sealEvery - 1) await archiver.seal();
  }
  pipeline.finish();
  while (pipeline.resume());
  await archiver.seal();
  await periods.finish(true);
}

const writer = fc.record({
  unit: fc.constantFrom(0, 1),
  sealEvery: fc.constantFrom(31, 50, 1000),
  name: fc.constantFrom(undefined, 'bob', 'renamed'),
});
const step = fc.oneof(
  fc.record({ imports: writer }),
  fc.record({ killed: writer, at: fc.integer({ min: 0, max: 140 }), replay: writer }),
  fc.record({ rollOver: fc.subarray(['translation', 'collector', 'archive'], { minLength: 1 }) }),
  fc.constant({ restore: true }),
);

/** As a restore leaves it: the same documents under the same ids, in other indices. */
async function restore(log, kinds) {
  for (const kind of kinds) {
    const [hits, old] = [await log.hits(kind, undefined), await log.rollOver(kind)];
    const lines = hits
      .filter(({ _index }) => _index === old)
      .map(
        ({ _id, _source }) =>
          `{"create":{"_index":"${log.stream(kind)}","_id":"${_id}"}}\n${JSON.stringify(_source)}\n`,
      );
    if (lines.length > 0) await log.request('POST', '/_bulk', Buffer.from(lines.join('')));
    await log.request('DELETE', `/${old}`);
  }
}

test('kills, replays, repeated imports, rollovers, two collectors, restores and expiry raise no alarm', async () => {
  const choice = fc.constantFrom({}, { archive: true }, { archive: true, documents_for: 0 });
  const property = fc.asyncProperty(choice, fc.array(step, { minLength: 3, maxLength: 5 }), async (choice, steps) => {
    const log = await sealedCluster(choice);
    const kinds = ['translation', 'collector', ...(choice.archive ? ['archive'] : [])];
    for (const each of steps) {
      if (each.imports) await write(log, each.imports);
      if (each.killed) await write(log, each.killed, each.at);
      for (const kind of each.rollOver ?? []) if (kinds.includes(kind)) await log.rollOver(kind);
      if (each.killed) await write(log, { ...each.replay, unit: each.killed.unit });
      if (each.restore) await restore(log, kinds);
    }
    await Promise.all([0, 1].map((unit) => write(log, { unit, sealEvery: 1000, name: undefined })));
    expect((await log.report()).findings).toEqual([]);
    expect(await log.ask()).toBe(`certain ${B}`);
    expect(await log.ask(0, { port: 9001 })).toBe(`certain ${C}`);

    // Retention takes the oldest indices first, and the collector's last.
    for (const kind of [...kinds.filter((each) => each !== 'collector'), 'collector']) {
      await log.rollOver(kind);
      const [{ indices }] = (await log.request('GET', `/_data_stream/${log.stream(kind)}`)).data_streams;
      for (const { index_name } of indices.slice(0, kind === 'collector' ? 1 : -1))
        await log.request('DELETE', `/${index_name}`);
      expect((await log.report({ retention: 1 })).findings).toEqual([]);
      expect(await log.ask()).not.toMatch(BREACHES);
    }
  });
  const numRuns = Number(process.env.CGNAT_SEAL_RUNS ?? 6);
  await fc.assert(property, { numRuns, endOnFailure: true, ...(!process.env.CGNAT_SEAL_RUNS && { seed: 1 }) });
}, 1_200_000);

test("a chain's first seals expire by their own time, though the next is signed much later", async () => {
  const log = await sealedCluster();
  const delivery = new Delivery(log.cluster, { ...log.settings, data_dir: log.dir });
  const pipeline = new Pipeline(pipelineOptions(log.settings, 'files'), {
    event: (event, from) => delivery.batch.addEvent(event, from),
    notice() {},
  });
  const store = async (messages) => {
    for (const message of messages) pipeline.push(message);
    await delivery.finish();
  };
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 7_200_000 });
  await store(MESSAGES[0].slice(0, 60)).finally(vi.useRealTimers);
  const old = await Promise.all(['translation', 'collector'].map(log.rollOver));
  await store(MESSAGES[0].slice(60));
  await log.request('DELETE', `/${old.join()}`);
  expect([await log.problems({ retention: 3_600_000 }), await log.problems({ retention: 86_400_000 })]).toEqual([
    [],
    ['seal-removed'],
  ]);
});

test('a collector that is killed under load, and reads other names after each start, leaves a log that verifies', async () => {
  const log = await sealedCluster();
  const [accounts, exporter, from] = [join(scratchDir(), 'accounts.csv'), device(), Date.now()];
  const start = (life, port = 0) => {
    writeFileSync(accounts, `address,account\n100.64.0.0/10,life${life}\n`);
    return startCollector(log.dir, { ...log.env, CGNAT_ACCOUNTS: accounts, CGNAT_LISTEN: `udp://127.0.0.1:${port}` });
  };
  let collector = await start(0);
  const port = collector.port();
  const send = await udpSender(port);
  await send(exporter.template(), exporter.data());
  await collector.journalled(2);
  const stopLoad = underLoad(exporter, send, 200);
  for (const life of [1, 2, 3]) {
    await until(async () => (await collector.metric('documents_total', 'created')) > 25);
    await sleep(300 * life);
    await collector.kill();
    collector = await start(life, port);
  }
  // Its latest records are stored, and not sealed yet.
  const [sent, period] = [exporter.sent, ['--from', new Date(from).toISOString(), '--to', 'now']];
  await until(async () => (await log.count('translation')) > sent);
  const hold = await log.command(['hold', 'add', '--public', PUBLIC, ...period, '--case', 'live']);
  expect([hold.code, hold.stderr]).toEqual([0, expect.not.stringContaining('no seal')]);
  await stopLoad();
  await send(exporter.data());
  await collector.stop();
  const stored = await log.count('translation');
  const report = await log.report({}, { from, to: Date.now() });
  expect(report).toMatchObject({ findings: [], checked: { records: stored } });
  expect([stored > 100, report.checked.held > 0, Object.keys(report.keys).length]).toEqual([true, true, 1]);
});
