import { onTestFinished } from 'vitest';
import { parseTimeValue } from '../../src/cluster/lifecycle/schedule.ts';
import { flattened } from '../../src/cluster/setup/installed.ts';
import { findStreams } from '../../src/cluster/streams.ts';
import { startProxy } from './cluster-proxy.ts';

/** Those of Elastic's list of the index settings that a project takes which could concern us. */
const SETTINGS =
  /^index\.(codec|(default|final)_pipeline|mode|query\.default_field|refresh_interval|sort\.|blocks\.|mapping\.(ignore_(above|malformed)|source\.mode|total_fields))/;
const ABSENT = /^\/(_cluster|_nodes|_snapshot|_cat\/(allocation|shards|nodes))|\/(_ilm|_stats)\b/;

const headers = { 'x-elastic-product': 'Elasticsearch' };
const failed = (status, type, reason) => ({ status, headers, body: { error: { type, reason } } });

/**
 * What Elastic documents of a Serverless project, in front of a real Elasticsearch: its banner, the settings and APIs
 * that it lacks, and the store of the data stream lifecycle. `limits` are the project's retention settings.
 */
export async function asServerless({ cluster, env, url, namespace }, limits = {}) {
  const lifecycles = new Map();
  const described = (name) => {
    const stored = lifecycles.get(name) ?? { enabled: true };
    const own = stored.data_retention ?? limits.default_retention;
    const capped = parseTimeValue(own) > parseTimeValue(limits.max_retention);
    return { name, lifecycle: { ...stored, effective_retention: capped ? limits.max_retention : own } };
  };
  const proxy = await startProxy(url, async ({ method, path, body }, forward) => {
    if (path === '/') {
      const { body: banner } = await forward();
      return {
        headers,
        body: { ...banner, version: { ...banner.version, number: '8.11.0', build_flavor: 'serverless' } },
      };
    }
    if (ABSENT.test(path)) return failed(410, 'api_not_available_exception', 'not available in serverless mode');
    const settings = flattened(path.endsWith('/_settings') ? body : body?.template?.settings);
    const refused = Object.keys(settings).filter((name) => !SETTINGS.test(name));
    if (refused.length > 0) return failed(400, 'illegal_argument_exception', `Settings [${refused}] are not available`);

    const [, name] = /^\/(?:_data_stream\/)?([^/*]+)\*?\/_lifecycle/.exec(path) ?? [];
    if (!name?.endsWith(namespace)) return undefined;
    const [stream] = await findStreams(cluster, [name]);
    if (!stream && !path.includes('*')) return failed(404, 'index_not_found_exception', `no such index [${name}]`);
    if (method === 'PUT') return lifecycles.set(name, body) && { headers, body: { acknowledged: true } };
    if (path.endsWith('/explain')) {
      const indices = stream.indices.map(({ index_name: index }) => [index, { index, managed_by_lifecycle: true }]);
      return { headers, body: { indices: Object.fromEntries(indices) } };
    }
    return { headers, body: { global_retention: limits, data_streams: stream ? [described(name)] : [] } };
  });
  onTestFinished(proxy.close);
  return { lifecycles, url: proxy.url, env: { ...env, CGNAT_URL: proxy.url } };
}
