import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { isAtLeast } from '../../src/cluster/engine.ts';
import { unlessCreatedMeanwhile } from '../../src/cluster/error.ts';
import { detectLifecycle } from '../../src/cluster/lifecycle/detect.ts';
import { findStreams, writeIndex } from '../../src/cluster/streams.ts';
import { jsonLines } from './cli.ts';

const POLICIES = { elasticsearch: '_ilm/policy', opensearch: '_plugins/_ism/policies' };

const inNamespace = (text, namespace) => text.replace(/(?<=logs-cgnat\.\w+-|"namespace":")released/g, namespace);

/** The newest set that suits the engine. */
function templatesFor(engine, folder) {
  const file = readdirSync(join(folder, 'templates'))
    .sort()
    .findLast((each) => {
      const [name, major, minor] = each.split(/[-.]/);
      return isAtLeast(engine, name, Number(major), Number(minor));
    });
  return readFileSync(join(folder, 'templates', file), 'utf8');
}

async function installTemplates({ cluster, namespace, request }, folder) {
  const engine = await cluster.engine();
  const lifecycle = await detectLifecycle(cluster, namespace);
  for (const { kind, name, body } of jsonLines(inNamespace(templatesFor(engine, folder), namespace))) {
    if (kind === 'policy' && lifecycle) await request('PUT', `/${POLICIES[engine.name]}/${name}`, body);
    if (kind === 'component') await request('PUT', `/_component_template/${name}`, body);
    if (kind === 'custom') {
      const path = `/_component_template/${name}`;
      await cluster.request({ method: 'PUT', path, query: { create: true }, body }).catch(unlessCreatedMeanwhile);
    }
    if (kind === 'index') {
      // Its only settings name the policy.
      await request('PUT', `/_index_template/${name}`, lifecycle ? body : { ...body, template: undefined });
      await request('PUT', `/_data_stream/${name}`);
    }
    if (kind === 'hold-template') await request('PUT', `/_index_template/${name}`, body);
    if (kind === 'hold-index') await request('PUT', `/${name}`, body);
  }
}

/**
 * Leaves a fresh `testCluster()` as the release that made the fixture in `folder` did, using none of today's templates.
 * Gives each document as `{ kind, id, document }`, where `kind` is its stream's or `hold`. `wanted` picks among them.
 */
export async function loadReleased(target, folder: string, wanted = (_each) => true) {
  await installTemplates(target, folder);
  let bulk = inNamespace(gunzipSync(readFileSync(join(folder, 'bulk.ndjson.gz'))).toString(), target.namespace);
  // Coverage names backing indices, and Elasticsearch puts the date in their names.
  for (const stream of await findStreams(target.cluster, [target.stream('*')])) {
    bulk = bulk.replaceAll(`.ds-${stream.name}-000001`, writeIndex(stream));
  }
  const lines = jsonLines(bulk);
  const documents = lines
    .filter((_, at) => at % 2 === 0)
    .map(({ create }, at) => ({ kind: /\.(\w+)-/.exec(create._index)[1], id: create._id, document: lines[2 * at + 1] }))
    .filter(wanted);
  const body = documents
    .flatMap(({ kind, id, document }) => [{ create: { _index: target.stream(kind), _id: id } }, document])
    .map((line) => `${JSON.stringify(line)}\n`);
  const { errors, items } = await target.request('POST', '/_bulk', Buffer.from(body.join('')));
  if (errors) throw new Error(`a document was refused: ${JSON.stringify(items.find(({ create }) => create.error))}`);
  await target.refresh();
  return documents;
}
