import { CATALOGUE } from '../ecs/catalogue/catalogue.ts';
import type { StreamKind } from '../ecs/streams.ts';
import { Failure } from '../errors.ts';
import type { Cluster } from './connect.ts';
import { hasStatus, noneOn, unlessCreatedMeanwhile } from './error.ts';
import { isCurrent, readTemplate, templatePath } from './setup/installed.ts';
import { MANAGED_BY, type Mapping } from './setup/mappings.ts';
import type { Step } from './setup/step.ts';
import { PRIORITY, STAMP } from './setup/templates.ts';
import { zonesIn } from './setup/topology.ts';

// Legal holds are in a plain index with no policy: nothing rolls it over or deletes it, and an `_id` is unique in it.

const COPIED: readonly StreamKind[] = ['translation', 'failure', 'collector', 'account'];

export function holdIndexName(namespace: string): string {
  return `logs-cgnat.hold-${namespace}`;
}

function definition(copies: object): object {
  const fields = CATALOGUE.filter(({ streams, opaque }) => !opaque && streams.some((each) => COPIED.includes(each)));
  const types = [
    ...fields.map(({ name, type }) => [name, type === 'constant_keyword' ? 'keyword' : type]),
    ...['id', 'part', 'record'].map((name) => [`cgnat.hold.${name}`, 'keyword']),
  ];
  return {
    settings: { 'index.codec': 'best_compression', ...copies },
    mappings: {
      _meta: { managed_by: MANAGED_BY },
      // Whatever else a document has is kept, and not indexed.
      dynamic: 'false',
      properties: Object.fromEntries(types.map(([name, type]) => [name, { type }])),
    },
  };
}

/** Where OpenSearch enforces zones it refuses any other number of copies, and says how many zones there are. */
async function withZones(put: (copies?: object) => Promise<unknown>): Promise<unknown> {
  return put().catch((error: unknown) => {
    const zones = zonesIn(error);
    if (zones === undefined) throw error;
    return put({ 'index.number_of_replicas': zones - 1 });
  });
}

/** It has nothing but its rank: without it, Elasticsearch's own for `logs-*-*` would insist on a data stream. */
export function holdTemplate(namespace: string): object {
  return { index_patterns: [holdIndexName(namespace)], priority: PRIORITY, ...STAMP };
}

export async function holdTemplateStep(cluster: Cluster, namespace: string): Promise<Step> {
  const [name, body] = [holdIndexName(namespace), holdTemplate(namespace)];
  const subject = `index template ${name}`;
  const installed = await readTemplate(cluster, 'index_template', name);
  if (installed && isCurrent(installed, { ...body, template: installed.template })) return { subject, action: 'keep' };
  const apply = (): Promise<unknown> =>
    withZones((settings) =>
      cluster.request({
        method: 'PUT',
        path: templatePath('index_template', name),
        body: { ...body, template: settings && { settings } },
      }),
    );
  return { subject, action: installed ? 'update' : 'create', apply };
}

/** Call it first: a write to a name that does not exist would make an index that no search understands. */
export async function requireHoldIndex(cluster: Cluster, namespace: string): Promise<void> {
  const name = holdIndexName(namespace);
  const found = await cluster
    .request<Record<string, { mappings?: Mapping }>>({
      method: 'GET',
      path: `/${name}/_mapping`,
      query: { filter_path: '*.mappings._meta' },
    })
    .catch(noneOn(404));
  if (found?.[name]?.mappings?._meta?.managed_by === MANAGED_BY) return;
  if (found) throw new Failure(`${name} was not made by cgnat, so holds cannot be kept in it; rename or delete it`);
  await holdTemplateStep(cluster, namespace)
    .then((step) => step.apply?.())
    .catch(noneOn(403));
  const usual = (await cluster.engine()).serverless ? {} : { 'index.auto_expand_replicas': '0-1' };
  await withZones((copies = usual) => cluster.request({ method: 'PUT', path: `/${name}`, body: definition(copies) }))
    .catch(unlessCreatedMeanwhile)
    .catch((error: unknown) => {
      if (!hasStatus(error, 400)) throw error;
      throw new Failure(`cannot create ${name}; run cgnat setup first. ${error.message}`);
    });
}
