import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { BackingIndices } from '../../../src/inquiry/reader/cluster/backing-indices.ts';
import { searchIndex } from '../../../src/inquiry/reader/cluster/multi-search.ts';
import { ClusterSearch } from '../../../src/inquiry/reader/cluster/search.ts';
import { all, atLeast, atMost, between } from '../../../src/inquiry/reader/filter.ts';
import { testCluster } from '../../support/cluster.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import { A, alive, block, captureOf, DAY, datagrams, question } from '../lookup/log.ts';

const RANGE = { 361: 1024, 362: 2047 };

test('indices are chosen by their times, even one whose records no search has refreshed yet', async () => {
  const { cluster, settings, namespace, stream, request } = testCluster();
  await prepareForWriting(cluster, settings, ['translation']);
  const name = stream('translation');
  const add = async (document, query = '') => (await request('POST', `/${name}/_doc${query}`, document))._index;
  const old = await add({ '@timestamp': '2026-01-01T10:00:00.000Z' }, '?refresh=true');
  const { new_index } = await request('POST', `/${name}/_rollover`);
  await request('PUT', `/${new_index}/_settings`, { 'index.search.idle.after': '0s' });
  await add({ '@timestamp': '2026-03-05T10:00:00.000Z', event: { start: '2026-03-01T09:00:00.000Z' } });
  // For the refresh that is due to be put off.
  await sleep(2500);

  const at = (time) => all(atLeast('time', Date.parse(time)), atMost('start', Date.parse(time)));
  const chosen = (time) => new ClusterSearch(cluster, namespace).indices('translation', at(time));
  expect(await chosen('2026-03-01T10:00:00Z')).toEqual([new_index]);
  expect(await chosen('2026-01-01T10:00:00Z')).toContain(old);
});

test('an index of which every record lies in the period is chosen', async () => {
  const target = testCluster();
  const others = Array.from({ length: 1500 }, (_, at) =>
    block(at, '100.64.9.9', 16 + (at % 2), { 361: 4096, 362: 5119 }),
  );
  await load(target, captureOf(datagrams([others, block(10, A, 16, RANGE), block(900, A, 17, RANGE)])));
  expect(await answersFromCluster(target, [question(500)])).toMatchObject([{ verdict: 'certain' }]);
});

// OpenSearch 3.6 does that on some segments, and which ones cannot be arranged.
test('an index is chosen though a search that stops at its first match gives no hit', async () => {
  const { cluster, settings, stream, request } = testCluster();
  await prepareForWriting(cluster, settings, ['translation']);
  const [name, own] = [stream('translation'), []];
  for (const day of ['01', '02']) {
    own.push((await request('POST', `/${name}/_doc?refresh=true`, { '@timestamp': `2026-03-${day}` }))._index);
    await request('POST', `/${name}/_rollover`);
  }
  const indices = new BackingIndices(async (body) => {
    const reply = await searchIndex(cluster, name, body);
    return body.terminate_after ? { ...reply, hits: { hits: [] } } : reply;
  });
  expect(await indices.of(between('time', Date.parse('2026-03-01'), Date.parse('2026-03-03')))).toEqual(own);
});

test('an older index that is unavailable fails the lookup, and is never passed over', async () => {
  const target = testCluster();
  const { request, stream } = target;
  await load(target, captureOf(datagrams([alive(0), alive(DAY)])));
  const name = stream('translation');
  const [{ index_template: usual }] = (await request('GET', `/_index_template/${name}`)).index_templates;
  const rollOver = async (template) => {
    await request('PUT', `/_index_template/${name}`, { ...usual, template });
    return (await request('POST', `/${name}/_rollover?wait_for_active_shards=0`)).new_index;
  };
  // No node can take it. A shard that had a copy would be brought back at once.
  const red = await rollOver({ settings: { 'index.routing.allocation.require._name': 'gone' } });
  onTestFinished(() => request('DELETE', `/${red}`));
  await rollOver(usual.template);
  await expect(answersFromCluster(target, [question(500)])).rejects.toThrow(/shards|503/);
  expect(await request('GET', `/_cluster/health/${red}`)).toMatchObject({ status: 'red' });
});
