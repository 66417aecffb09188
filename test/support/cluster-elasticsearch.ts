import { DISTRIBUTIONS } from '../../src/trial/local/distributions.ts';
import { startProxy } from './cluster-proxy.ts';

const headers = { 'x-elastic-product': 'Elasticsearch' };
const ok = (body = { acknowledged: true }) => ({ body, headers });
const failed = (status, type, reason) => ({ status, headers, body: { error: { type, reason }, status } });

const BANNER = {
  name: 'test',
  cluster_name: 'test',
  cluster_uuid: 'test',
  tagline: 'You Know, for Search',
  version: {
    number: DISTRIBUTIONS.elasticsearch8.version,
    build_flavor: 'default',
    build_type: 'zip',
    build_hash: 'unknown',
    build_date: '2026-01-01T00:00:00Z',
    build_snapshot: false,
    lucene_version: '9.12.0',
    minimum_wire_compatibility_version: '7.17.0',
    minimum_index_compatibility_version: '7.0.0',
  },
};

/** Supplies what Maven Central's build of Elasticsearch lacks: `GET /`, the data stream API and one aggregation. It has no ILM. */
export function completeElasticsearch(url: string) {
  return startProxy(url, async ({ method, path, body }, forward) => {
    if (path === '/') return ok(BANNER);
    const text = JSON.stringify(body ?? '');
    if (text.includes('"auto_date_histogram"')) {
      const fixed = '"date_histogram":{$1,"fixed_interval":"1m","min_doc_count":1}';
      return forward({ body: JSON.parse(text.replace(/"auto_date_histogram":\{("field":"[^"]+")[^}]*\}/g, fixed)) });
    }
    const [, names] = /^\/_data_stream\/(.+)/.exec(path) ?? [];
    if (names) return dataStreams(method, names, (method, path, body?) => forward({ method, path, query: '', body }));
  });
}

async function dataStreams(method, names, ask) {
  const resolved = await ask('GET', `/_resolve/index/${names}`);
  const streams = resolved.body.data_streams ?? [];
  if (resolved.status !== 200 && resolved.status !== 404) return resolved;
  if (method === 'PUT') {
    if (streams.length > 0) return failed(400, 'resource_already_exists_exception', `[${names}] already exists`);
    // A first write makes the stream, even if the document is then refused for having no time.
    const written = await ask('POST', `/${names}/_doc?require_data_stream=true`, {});
    return written.body.error?.type === 'document_parsing_exception' ? ok() : written;
  }
  if (method === 'DELETE') return failed(405, 'unsupported', 'this build cannot delete a data stream');
  if (streams.length === 0 && !names.includes('*')) return failed(404, 'index_not_found_exception', 'no such index');
  return ok({ data_streams: streams.map(describe) });
}

function describe({ name, backing_indices }) {
  return {
    name,
    template: name,
    indices: backing_indices.map((index_name) => ({ index_name, index_uuid: index_name })),
    generation: backing_indices.length,
    timestamp_field: { name: '@timestamp' },
    status: 'GREEN',
    hidden: false,
    prefer_ilm: true,
    rollover_on_write: false,
    next_generation_managed_by: 'Unmanaged',
  };
}
