import { randomBytes } from 'node:crypto';
import { afterAll, inject, onTestFinished } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { variableOf } from '../../src/config/load.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { ALL_STREAMS, streamName } from '../../src/ecs/streams.ts';

/**
 * A fresh namespace on the suite's cluster, deleted when the test ends, or the file if it is called outside a test.
 * `extra` are settings as in a config file.
 */
export function testCluster(extra = {}) {
  const given = { ...inject('cluster'), namespace: `test_${randomBytes(5).toString('hex')}`, ...extra };
  const settings = settingsSchema.parse(given);
  const { namespace } = settings;
  const cluster = connect(settings);
  const stream = (kind) => streamName(kind, namespace);
  const request = (method, path, body?) => cluster.request({ method, path, body });
  const refresh = () => request('POST', `/logs-cgnat.*-${namespace}/_refresh`);
  const searchAll = (kind, body = {}) => refresh().then(() => request('POST', `/${stream(kind)}/_search`, body));
  const seals = { terms: { 'event.action': ['seal', 'seal-anchor'] } };
  const search = (kind, { query = { match_all: {} }, ...body } = {}) =>
    searchAll(kind, { ...body, query: { bool: { must: query, must_not: seals } } });

  async function cleanUp() {
    const policies = (await cluster.engine()).name === 'opensearch' ? '/_plugins/_ism/policies' : '/_ilm/policy';
    const remove = async (name) => {
      for (const api of ['/_data_stream', '', '/_index_template', '/_component_template', policies]) {
        await request('DELETE', `${api}/${name}`).catch(() => {});
      }
    };
    await Promise.all([...ALL_STREAMS, 'hold'].map(stream).map(remove));
    await cluster.close();
  }
  try {
    onTestFinished(cleanUp);
  } catch {
    afterAll(cleanUp);
  }

  return {
    url: given.url,
    namespace,
    /** For the command line: the URL, the namespace and any credentials. */
    env: Object.fromEntries(
      Object.entries(given)
        .filter(([, value]) => typeof value !== 'object')
        .map(([key, value]) => [variableOf(key), String(value)]),
    ),
    settings,
    cluster,
    stream,
    request,
    refresh,
    /** These four refresh first, and only this one finds seals. */
    searchAll,
    search,
    count: async (kind, query?) => (await search(kind, { query, size: 0, track_total_hits: true })).hits.total.value,
    documents: async (kind, query?) =>
      (await search(kind, { query, size: 10_000 })).hits.hits.map((hit) => hit._source),
  };
}
