import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { prepareForWriting } from '../../../src/cluster/prepare.ts';
import { BackingIndices } from '../../../src/inquiry/reader/cluster/backing-indices.ts';
import { all, atLeast, atMost } from '../../../src/inquiry/reader/filter.ts';
import { testCluster } from '../../support/cluster.ts';

test('indices are chosen by their times, even one whose records no search has refreshed yet', async () => {
  const { cluster, settings, stream, request } = testCluster();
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
  const chosen = (time) => new BackingIndices(cluster, name, 3_600_000).of(at(time));
  expect(await chosen('2026-03-01T10:00:00Z')).toEqual([new_index]);
  expect(await chosen('2026-01-01T10:00:00Z')).toContain(old);
});
