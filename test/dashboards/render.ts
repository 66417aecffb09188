import { parseKql } from './kql.ts';
import { drawVega, vegaRequest } from './vega.ts';

// Runs a saved object as Kibana and OpenSearch Dashboards do (their data plugin's `search/aggs`), and gives its rows.

/** The width of a bar, which the products choose from the time range. */
export const BAR_MS = 60_000;
const MISSING = '__missing__';

function bucketDsl({ type, params }, view, aggs, barMs: number) {
  if (type === 'filters') {
    const filters = Object.fromEntries(
      params.filters.map(({ label, input }) => [label, parseKql(input.query, view).query]),
    );
    return { filters: { filters } };
  }
  const { field } = params;
  if (type === 'date_histogram') {
    const { min_doc_count } = params;
    return {
      date_histogram: { field, fixed_interval: `${barMs}ms`, min_doc_count, ...JSON.parse(params.json ?? '{}') },
    };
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

function metricDsl({ id, type, params }, view, barMs: number) {
  if (type === 'count') return {};
  if (type !== 'sum_bucket') return { [id]: { [type]: { field: params.field, ...JSON.parse(params.json ?? '{}') } } };
  const { customBucket, customMetric } = params;
  return {
    [customBucket.id]: { ...bucketDsl(customBucket, view, [], barMs), aggs: metricDsl(customMetric, view, barMs) },
    [id]: { sum_bucket: { buckets_path: `${customBucket.id}>${customMetric.id}` } },
  };
}

function shown(key, { params }, view) {
  if (key === MISSING) return params.missingBucketLabel;
  return view.formats[params.field]?.params?.lookupEntries?.find((entry) => entry.key === String(key))?.value ?? key;
}

/** In the order shown. A rate is per minute, so with bars of `BAR_MS` nothing is scaled. */
function tabify(node, [split, ...rest], metrics, view) {
  if (!split) return [metrics.map(({ id, type }) => (type === 'count' ? node.doc_count : node[id].value))];
  const { buckets } = node[split.id];
  const keyed = Array.isArray(buckets) ? buckets.map((bucket) => [bucket.key, bucket]) : Object.entries(buckets);
  return keyed.flatMap(([key, bucket]) =>
    tabify(bucket, rest, metrics, view).map((row) => [shown(key, split, view), ...row]),
  );
}

/** `search(index, body)` asks the cluster. `typed` is what is in the dashboard's search bar. */
export function renderer(search, range, barMs = BAR_MS) {
  const send = async (index: string, body: object) => {
    const reply = await search(index, body);
    if (reply._shards.failed > 0) throw new Error(JSON.stringify(reply._shards.failures));
    return reply;
  };
  const ask = (view, queries: (string | object)[], body: object) => {
    const bounds = { gte: range.from, lte: range.to, format: 'epoch_millis' };
    const filter = [
      { range: { [view.attributes.timeFieldName]: bounds } },
      ...queries.map((query) => (typeof query === 'string' ? parseKql(query, view).query : query)),
    ];
    return send(view.attributes.title, { size: 0, track_total_hits: true, query: { bool: { filter } }, ...body });
  };
  const render = {
    async chart({ vis, view, source }, typed = '') {
      const metrics = vis.aggs.filter(({ schema }) => schema === 'metric');
      const splits = vis.aggs.filter(({ schema }) => schema !== 'metric');
      const measured = (some) => Object.assign({}, ...some.map((metric) => metricDsl(metric, view, barMs)));
      const nested = ([split, ...rest]) => {
        if (!split) return measured(metrics);
        const order = measured(metrics.filter(({ id }) => id === split.params.orderBy));
        return { [split.id]: { ...bucketDsl(split, view, vis.aggs, barMs), aggs: { ...order, ...nested(rest) } } };
      };
      const aggs = nested(splits);
      const reply = await ask(view, [source.query.query, typed], { aggs });
      return tabify({ ...reply.aggregations, doc_count: reply.hits.total.value }, splits, metrics, view);
    },

    async search({ attributes, view, source }, typed = '') {
      const sort = attributes.sort.map(([field, order]) => ({ [field]: order }));
      const { hits } = await ask(view, [source.query.query, typed], { size: 500, sort });
      return { total: hits.total.value, documents: hits.hits.map((hit) => hit._source) };
    },

    sheetReply(object, typed = '') {
      const { index, body } = vegaRequest(object, range, parseKql(typed).query, barMs);
      return send(index, body);
    },

    sheet: async (object, typed = '', size?) => drawVega(object, await render.sheetReply(object, typed), size),

    /** What each drop-down list offers. The products cut its search short, and leave the dashboard's query out. */
    async controls(object) {
      const lists = object.vis.params.controls.map(
        async ({ fieldName: field, label, options, indexPatternRefName }) => {
          const terms = { field, order: { _count: 'desc' }, size: options.dynamicOptions ? undefined : options.size };
          const body = { timeout: '1000ms', terminate_after: 100_000, aggs: { termsAgg: { terms } } };
          const { aggregations } = await ask(object.resolve(indexPatternRefName), [], body);
          return [label, aggregations.termsAgg.buckets.map(({ key }) => key).sort()];
        },
      );
      return Object.fromEntries(await Promise.all(lists));
    },

    /** Sends what a panel sends when its dashboard opens on a query. */
    open(panel, typed: string) {
      if (panel.type === 'search') return render.search(panel, typed);
      if (panel.vis.type === 'vega') return render.sheetReply(panel, typed);
      if (panel.vis.type === 'input_control_vis') return render.controls(panel);
      return panel.vis.type === 'markdown' ? undefined : render.chart(panel, typed);
    },
  };
  return render;
}
