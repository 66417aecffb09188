import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { isAtLeast } from '../../src/cluster/engine.ts';
import { unlessCreatedMeanwhile } from '../../src/cluster/error.ts';
import { detectLifecycle } from '../../src/cluster/lifecycle/detect.ts';
import { jsonLines, ROOT } from './cli.ts';

const FOLDER = join(ROOT, 'test/fixtures/documents-v1');
const VERSIONS = { elasticsearch: ['8.17', '7.17'], opensearch: ['3.2', '2.19'] };
const POLICIES = { elasticsearch: '_ilm/policy', opensearch: '_plugins/_ism/policies' };

/** The capture that the documents were imported from. */
export const CAPTURE_V1 = join(FOLDER, 'nat.pcap');
/** A question that the release answered with `certain` and this subscriber. */
export const HOLDING_V1 = {
  target: '203.0.113.1:27119',
  at: '2026-01-01T00:00:40Z',
  subscriber: { ip: '100.64.0.1', vrf: 1 },
};

const inNamespace = (text, namespace) => text.replace(/(?<=-|"namespace":")released"/g, `${namespace}"`);

async function installTemplates({ cluster, namespace, request }) {
  const engine = await cluster.engine();
  const version = VERSIONS[engine.name].find((each) => isAtLeast(engine, engine.name, ...each.split('.').map(Number)));
  const text = readFileSync(join(FOLDER, `templates/${engine.name}-${version}.ndjson`), 'utf8');
  const lifecycle = await detectLifecycle(cluster, namespace);
  for (const { kind, name, body } of jsonLines(inNamespace(text, namespace))) {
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
  }
}

/**
 * Leaves a fresh `testCluster()` as release 0.1.0 did after setup, an import and a lookup, using none of today's
 * templates. Gives each document as `{ kind, id, document }`, where `kind` is its stream's.
 */
export async function loadDocumentsV1(target) {
  await installTemplates(target);
  const bulk = inNamespace(gunzipSync(readFileSync(join(FOLDER, 'bulk.ndjson.gz'))).toString(), target.namespace);
  const { errors, items } = await target.request('POST', '/_bulk', Buffer.from(bulk));
  if (errors) throw new Error(`a document was refused: ${JSON.stringify(items.find(({ create }) => create.error))}`);
  await target.refresh();
  const lines = jsonLines(bulk);
  return items.map((_, index) => {
    const [{ create }, document] = lines.slice(2 * index);
    return { kind: document.data_stream.dataset.replace('cgnat.', ''), id: create._id, document };
  });
}
