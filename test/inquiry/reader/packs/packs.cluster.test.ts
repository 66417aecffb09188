import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../../src/cluster/connect.ts';
import { findStreams } from '../../../../src/cluster/streams.ts';
import { is } from '../../../../src/inquiry/reader/filter.ts';
import { archiveCluster } from '../../../support/archive.ts';
import { cgnat, jsonLines, scratchDir } from '../../../support/cli.ts';
import { startProxy } from '../../../support/cluster-proxy.ts';
import { answersFromCluster } from '../../lookup/load.ts';
import { A, alive, B, block, both, C, captureOf, DAY, datagrams, iso, question } from '../../lookup/log.ts';

const LOG = [alive(0), both(100, 200, A), block(210, B, 16, { 361: 9000, 362: 9063 }), alive(300)];

async function imported(rows = LOG) {
  const target = await archiveCluster();
  await target.run('import', captureOf(datagrams(rows)));
  const ask = async (at = 150, rest = {}) => {
    await target.refresh();
    const [{ verdict, candidates, gaps }] = await answersFromCluster(target, [question(at, rest)]);
    return { verdict, who: candidates.map(({ subscriber }) => subscriber.ip), gaps: gaps.map(({ reason }) => reason) };
  };
  const dropFirstIndex = async (kind) => {
    await target.request('POST', `/${target.stream(kind)}/_rollover`);
    const [{ indices }] = await findStreams(target.cluster, [target.stream(kind)]);
    await target.request('DELETE', `/${indices[0].index_name}`);
  };
  return { ...target, ask, dropFirstIndex };
}

test('repeated and overlapping imports, also across a rollover, double nothing in a history', async () => {
  const target = await archiveCluster();
  const [part, whole] = ['part', 'whole'].map((name) => join(scratchDir(), `${name}.pcap`));
  await cgnat(['simulate', '--out', whole, '--count', '1500', '--subscribers', '200']);
  writeFileSync(part, readFileSync(whole).subarray(0, 40_000));
  await target.run('import', whole);
  const packs = await target.count('archive');
  expect(await target.run('import', whole)).toContain('Indexed 0 documents');
  await target.request('POST', `/${target.stream('archive')}/_rollover`);
  await cgnat(['import', part], { env: target.env });
  await target.run('import', whole);
  expect(await target.count('archive')).toBeGreaterThan(2 * packs);

  const decoded = jsonLines((await cgnat(['decode', '--namespace', target.namespace, whole])).stdout);
  const sessions = decoded.filter(({ event }) => event.action.match(/^session-(created|deleted)/));
  const keyOf = (each) =>
    `${each['@timestamp']} ${each.event.action} ${each.cgnat.public.ip} ${each.cgnat.public.port}`;
  expect((await target.records()).map(({ document }) => keyOf(document)).sort()).toEqual(sessions.map(keyOf).sort());
  const inPrefix = sessions.filter(({ cgnat }) => /^100\.64\.0\.[0-7]$/.test(cgnat.subscriber.ip));
  expect(inPrefix.length).toBeGreaterThan(10);
  const found = await target.records(is('subscriberIp', '100.64.0.0/29'));
  expect(found.map(({ document }) => keyOf(document)).sort()).toEqual(inPrefix.map(keyOf).sort());
});

test('an index of packs that is gone is a gap, and so is one of blocks', async () => {
  const [packs, blocks] = await Promise.all([imported(), imported()]);
  expect(await packs.ask()).toEqual({ verdict: 'certain', who: [A], gaps: [] });
  await packs.dropFirstIndex('archive');
  expect(await packs.ask()).toMatchObject({ verdict: 'none', gaps: expect.arrayContaining(['records-gone']) });
  await packs.dropFirstIndex('translation');
  expect((await packs.ask()).gaps).toContain('records-gone');
  expect((await blocks.ask(250, { port: 9001 })).who).toEqual([B]);
  await blocks.dropFirstIndex('translation');
  expect(await blocks.ask(250, { port: 9001 })).toMatchObject({
    who: [],
    gaps: expect.arrayContaining(['records-gone']),
  });
});

test.each(['rows', 'ports'])('damaged %s are a gap, in a lookup and a history, and doctor names them', async (part) => {
  const target = await imported();
  const [{ _id, _index, _source, _seq_no, _primary_term }] = (
    await target.search('archive', { seq_no_primary_term: true })
  ).hits.hits;
  const bytes = Buffer.from(_source.cgnat.pack[part], 'base64');
  bytes[8] ^= 1;
  _source.cgnat.pack[part] = bytes.toString('base64');
  const query = { if_seq_no: _seq_no, if_primary_term: _primary_term };
  await target.cluster.request({ method: 'PUT', path: `/${_index}/_doc/${_id}`, query, body: _source });
  expect(await target.ask()).toMatchObject({ verdict: 'none', gaps: expect.arrayContaining(['pack-damaged']) });
  expect(await target.run('history', A, '--from', iso(0), '--to', iso(300))).toContain(`(_id ${_id})`);
  expect(await cgnat(['doctor'], { env: target.env, cwd: scratchDir() })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`the pack ${_id} fails its checksum`),
  });
});

test('a session of weeks is found, and neither it nor other ports make a lookup fetch their packs', async () => {
  const hourly = Array.from({ length: 200 }, (_, hour) =>
    both(hour * 3600 + 5, hour * 3600 + 9, C, { port: 2000 + hour }),
  );
  const long = (port, days) => both(50, days * DAY + 60, B, { port });
  const target = await imported([
    alive(0),
    hourly,
    both(100, 200, A),
    [1, 2, 3, 4].map((day) => long(day, day)),
    long(7, 21),
  ]);
  let fetched = 0;
  const proxy = await startProxy(target.url, async (_request, forward) => {
    const reply = await forward();
    fetched += JSON.stringify(reply.body).split('"rows":').length - 1;
    return reply;
  });
  onTestFinished(proxy.close);
  const cluster = connect({ ...target.settings, url: [proxy.url] });
  const [answer] = await answersFromCluster({ cluster, namespace: target.namespace }, [question(150)]);
  await cluster.close();
  expect([answer.verdict, fetched < 12]).toEqual(['certain', true]);
  expect(await target.ask(10 * DAY, { port: 7 })).toMatchObject({ who: [B] });
});
