import { parseKql } from './kql.ts';

// Runs a saved object as Kibana and OpenSearch Dashboards do (their data plugin's `search/aggs`), and gives its rows.

/** The width of a bar, which the products choose from the time range. */
export const BAR_MS = 60_000;
const UNIT_MS = { s: 1000, m: 60_000 };
const MISSING = '__missing__';

function bucketDsl({ type, params }, view, aggs) {
  if (type === 'filters') {
    const filters = Object.fromEntries(params.filters.map(({ label, input }) => [label, parseKql(input.query).query]));
    return { filters: { filters } };
  }
  const { field } = params;
  if (type === 'date_histogram') {
    return { date_histogram: { field, fixed_interval: `${BAR_MS}ms`, min_doc_count: params.min_doc_count } };
  }
  const byCount = aggs.find(({ id }) => id === params.orderBy)?.type === 'count';
  const isText = view.fields.find(({ name }) => name === field).type === 'string';
  return {
    terms: {
      field,
      size: params.size,
      order: { [byCount ? '_count' : params.orderBy]: params.order },
      missing: params.missingBucket && isText ? MISSING : undefined,
      ...JSON.parse(params.json ?? '{}'),
    },
  };
}

function metricDsl({ id, type, params }, view) {
  if (type === 'count') return {};
  if (type !== 'sum_bucket') return { [id]: { [type]: { field: params.field } } };
  const { customBucket, customMetric } = params;
  return {
    [customBucket.id]: { ...bucketDsl(customBucket, view, []), aggs: metricDsl(customMetric, view) },
    [id]: { sum_bucket: { buckets_path: `${customBucket.id}>${customMetric.id}` } },
  };
}

function shown(key, { params }, view) {
  if (key === MISSING) return params.missingBucketLabel;
  return view.formats[params.field]?.params?.lookupEntries?.find((entry) => entry.key === String(key))?.value ?? key;
}

function tabify(node, [split, ...rest], metrics, view, scale = 1) {
  if (!split) return [metrics.map(({ id, type }) => (type === 'count' ? node.doc_count * scale : node[id].value))];
  const { buckets } = node[split.id];
  const keyed = Array.isArray(buckets) ? buckets.map((bucket) => [bucket.key, bucket]) : Object.entries(buckets);
  const inner = split.params.scaleMetricValues ? UNIT_MS[split.params.interval] / BAR_MS : scale;
  return keyed.flatMap(([key, bucket]) =>
    tabify(bucket, rest, metrics, view, inner).map((row) => [shown(key, split, view), ...row]),
  );
}

/** `search(index, body)` asks the cluster. `typed` is what is in the dashboard's search bar. */
export function renderer(search, { from, to }) {
  const ask = async (view, queries: (string | object)[], body: object) => {
    const time = { range: { [view.attributes.timeFieldName]: { gte: from, lte: to, format: 'epoch_millis' } } };
    const filter = [time, ...queries.map((query) => (typeof query === 'string' ? parseKql(query).query : query))];
    const reply = await search(view.attributes.title, {
      size: 0,
      track_total_hits: true,
      query: { bool: { filter } },
      ...body,
    });
    if (reply._shards.failed > 0) throw new Error(JSON.stringify(reply._shards.failures));
    return reply;
  };
  return {
    async chart({ vis, view, source }, typed = '') {
      const metrics = vis.aggs.filter(({ schema }) => schema === 'metric');
      const splits = vis.aggs.filter(({ schema }) => schema !== 'metric');
      const aggs = splits.reduceRight(
        (inner, split) => ({ [split.id]: { ...bucketDsl(split, view, vis.aggs), aggs: inner } }),
        Object.assign({}, ...metrics.map((metric) => metricDsl(metric, view))),
      );
      const reply = await ask(view, [source.query.query, typed], { aggs });
      return tabify({ ...reply.aggregations, doc_count: reply.hits.total.value }, splits, metrics, view);
    },

    async search({ attributes, view, source }, typed = '') {
      const sort = attributes.sort.map(([field, order]) => ({ [field]: order }));
      const { hits } = await ask(view, [source.query.query, typed], { size: 500, sort });
      return { total: hits.total.value, documents: hits.hits.map((hit) => hit._source) };
    },

    /** What each drop-down list offers, and how many documents each choice leaves. */
    async controls(object) {
      const lists = object.vis.params.controls.map(
        async ({ fieldName: field, label, options, indexPatternRefName }) => {
          const view = object.resolve(indexPatternRefName);
          const terms = { field, size: options.dynamicOptions ? undefined : options.size };
          const { buckets } = (await ask(view, [], { aggs: { options: { terms } } })).aggregations.options;
          const choices = buckets.map(async ({ key }) => [
            key,
            (await ask(view, [{ match_phrase: { [field]: key } }], {})).hits.total.value,
          ]);
          return [label, Object.fromEntries(await Promise.all(choices))];
        },
      );
      return Object.fromEntries(await Promise.all(lists));
    },
  };
}
