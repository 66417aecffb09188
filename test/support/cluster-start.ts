import { startLocalNode } from '../../src/trial/local/start.ts';
import { completeElasticsearch } from './cluster-elasticsearch.ts';

const PREFIX = 'CGNAT_TEST_';

/** Gives a project its cluster, as settings: CGNAT_TEST_URL and its kin, or a node of the project's engine. */
export default async function start(project) {
  if (process.env.CGNAT_TEST_URL) {
    const given = Object.entries(process.env).filter(([name, value]) => name.startsWith(PREFIX) && value);
    project.provide(
      'cluster',
      Object.fromEntries(given.map(([name, value]) => [name.slice(PREFIX.length).toLowerCase(), value])),
    );
    return;
  }
  const node = await startLocalNode({
    engine: project.name === 'cluster' ? undefined : project.name,
    shortLived: true,
  });
  const proxy =
    node.engine === 'elasticsearch8' && node.runtime === 'jvm' ? await completeElasticsearch(node.url) : undefined;
  project.provide('cluster', { url: (proxy ?? node).url });
  return async () => {
    await proxy?.close();
    await node.close();
  };
}
