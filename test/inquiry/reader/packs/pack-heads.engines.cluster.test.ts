import { expect, test } from 'vitest';
import { packOf } from '../../../../src/archive/document.ts';
import { customName } from '../../../../src/cluster/setup/templates.ts';
import { ClusterSearch } from '../../../../src/inquiry/reader/cluster/search.ts';
import { all } from '../../../../src/inquiry/reader/filter.ts';
import { PackHeads } from '../../../../src/inquiry/reader/packs/pack-heads.ts';
import { archiveCluster } from '../../../support/archive.ts';
import { answersFromCluster } from '../../lookup/load.ts';
import { A, alive, B, both, captureOf, datagrams, question } from '../../lookup/log.ts';

const HOUR = 3600;

/** The heads that are listed, and whether each request for them asked for `_source`. */
async function listed({ cluster, namespace, refresh }, order) {
  await refresh();
  const store = new ClusterSearch(cluster, namespace);
  const [heads, sources] = [[], []];
  const source = new PackHeads((times, body) => {
    sources.push('_source' in body);
    return store.search(['archive'], times, body);
  });
  for await (const page of source.list({ query: { match_all: {} }, times: all() }, order)) heads.push(...page);
  return { heads, sources };
}

const headOf = (document) => {
  const { subscribers, accounts, rows, ...head } = packOf(document);
  return head;
};

test('doc values give every head once and in order, though a page ends among packs of one millisecond', async () => {
  const target = await archiveCluster();
  const hourly = Array.from({ length: 140 }, (_, hour) => both(hour * HOUR + 5, hour * HOUR + 9, A));
  await target.run('import', captureOf(datagrams(hourly)));
  const [first] = (await target.documents('archive')).sort((a, b) => packOf(a).first - packOf(b).first);
  const copy = { ...first, observer: { ip: ['2001:db8::1'], name: 'a name' } };
  const body = Buffer.from(`{"create":{}}\n${JSON.stringify(copy)}\n`.repeat(130));
  await target.request('POST', `/${target.stream('archive')}/_bulk`, body);
  const stored = (await target.documents('archive')).map(headOf);
  expect(stored).toHaveLength(270);
  for (const order of ['asc', 'desc']) {
    const { heads, sources } = await listed(target, order);
    const times = stored.map((head) => head.first).sort((a, b) => (order === 'asc' ? a - b : b - a));
    expect(heads.map((head) => head.first)).toEqual(times);
    expect(heads.map((head) => JSON.stringify(head)).sort()).toEqual(stored.map((head) => JSON.stringify(head)).sort());
    expect(sources).toEqual([false, false]);
  }
});

test('an index with no doc values for the ports is read from its source', async () => {
  const target = await archiveCluster();
  await target.run('import', captureOf(datagrams([alive(0), both(100, 200, A), alive(300)])));
  // As a user's component would, but for this namespace alone.
  const path = `/_index_template/${target.stream('archive')}`;
  const [{ index_template: template }] = (await target.request('GET', path)).index_templates;
  expect(template.composed_of.at(-1)).toBe(customName('archive'));
  const mappings = { properties: { 'cgnat.pack.ports': { type: 'binary', doc_values: false } } };
  const { index_patterns, priority, composed_of } = template;
  await target.request('PUT', path, { index_patterns, priority, composed_of, data_stream: {}, template: { mappings } });
  await target.request('POST', `/${target.stream('archive')}/_rollover`);
  await target.run('import', captureOf(datagrams([alive(HOUR), both(HOUR + 100, HOUR + 200, B), alive(HOUR + 300)])));
  expect(await listed(target, 'asc')).toMatchObject({ heads: { length: 2 }, sources: [false, true] });
  const answers = await answersFromCluster(target, [question(150), question(HOUR + 150)]);
  expect(answers.map(({ candidates }) => candidates.map(({ subscriber }) => subscriber.ip))).toEqual([[A], [B]]);
});
