import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { feedFiles } from '../../../src/collect/pipeline/files.ts';
import { ROOT } from '../../support/cli.ts';
import { testPipeline } from '../../support/pipeline.ts';

async function read(name) {
  const run = testPipeline();
  const path = join(ROOT, 'test/fixtures', name);
  await feedFiles([`${path}.pcap`], run.pipeline, { warning: () => {} });
  return { ...run.settle(), counters: run.counters, path };
}

const CLEAN = ['ipt-ipfix', 'ipt-ipfix-mixed', 'ipt-ipfix-shared', 'vpp-nat64'];

test.each([...CLEAN, 'vpp-ed', 'vpp-ed-burst', 'vpp-ed-shared', 'vpp-ed-slow'])(
  '%s is one run that counts every record, with no notice',
  async (name) => {
    const { coverage, notices, counters, documents } = await read(`real/${name}`);
    const times = documents.map((document) => Date.parse(document['@timestamp']));
    expect(notices).toEqual([]);
    expect(new Set(coverage.map(({ run }) => run)).size).toBe(1);
    expect(coverage.slice(1).map(({ start }) => start)).toEqual(coverage.slice(0, -1).map(({ end }) => end));
    expect(coverage.reduce((sum, { records }) => sum + records, 0)).toBe(counters.records);
    expect(coverage[0].start).toBeLessThanOrEqual(Math.min(...times));
    expect(coverage.at(-1).end).toBeGreaterThanOrEqual(Math.max(...times) - 10_000);
    for (const { skewMs } of coverage) expect(Math.abs(skewMs)).toBeLessThan(2000);
  },
);

test.each(['vpp-ed-crash', 'vpp-ed-lostcreate'])(
  'in %s, each missing create lies in a notice and outside coverage',
  async (name) => {
    const { coverage, notices, documents, path } = await read(`real/${name}`);
    const logged = new Set(
      documents
        .filter(({ event }) => event.action === 'session-created')
        .map(({ cgnat, network }) => `${cgnat.public.port} ${network.transport} ${cgnat.subscriber.ip}`),
    );
    // A session's first packet is when its create was stamped.
    const missing = new Map();
    for (const row of readFileSync(`${path}.truth.csv`, 'utf8').trim().split('\n').slice(1)) {
      const [, port, protocol, time, subscriber] = row.split(',');
      const session = `${port} ${protocol} ${subscriber}`;
      if (!logged.has(session) && !missing.has(session)) missing.set(session, Date.parse(time));
    }
    const within = (list) => (time) => list.some(({ start, end }) => start <= time && time <= end);
    expect(missing.size).toBeGreaterThan(5);
    expect([...missing.values()].filter(within(coverage))).toEqual([]);
    expect([...missing.values()].filter(within(notices))).toHaveLength(missing.size);
  },
);

test('a reboot is seen from a new source port', async () => {
  const { notices } = await read('vendors/restart-from-new-port');
  expect(notices).toMatchObject([{ action: 'exporter-restarted' }, { action: 'sequence-gap', reason: 'restart' }]);
});
