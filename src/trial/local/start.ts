import { messageOf } from '../../errors.ts';
import { NoRuntime } from './archive.ts';
import { DISTRIBUTIONS, type LocalEngine, type LocalNode, type LocalOptions } from './distributions.ts';
import { hasDocker, startContainer } from './docker.ts';
import { findJava, type Java } from './java.ts';
import { prepareJvmNode } from './jvm.ts';
import { freePort } from './ready.ts';

/** Resolves when the node is ready. Throws NoRuntime if the machine has neither a working Docker nor Java and Maven. */
export async function startLocalNode(options: LocalOptions = {}): Promise<LocalNode> {
  const { runtime, signal, warn = console.warn } = options;
  if (runtime === 'docker') return startInDocker(options);
  if (runtime === undefined && (await hasDocker())) {
    try {
      return await startInDocker(options);
    } catch (error) {
      signal?.throwIfAborted();
      warn(`Docker could not start the node, so the JVM is next: ${messageOf(error).trim()}`);
    }
  }
  const node = await prepareJvmNode(...chooseJava(options), options);
  await startAll([node], options);
  return node;
}

async function startInDocker(options: LocalOptions): Promise<LocalNode> {
  options.progress?.('Starting a container; the first time, Docker fetches its image');
  const node = await startContainer(options.engine ?? 'opensearch3', options);
  await startAll([node], options);
  return node;
}

/** OpenSearch nodes that form one cluster, always on the JVM. */
export async function startLocalCluster(
  size: number,
  options: Omit<LocalOptions, 'port' | 'runtime'> = {},
): Promise<LocalNode[]> {
  const [engine, java] = chooseJava(options);
  const ports = await Promise.all(Array.from({ length: size }, freePort));
  const nodes: LocalNode[] = [];
  for (const port of ports) {
    const discovery = {
      'node.name': `node-${port}`,
      'transport.port': String(port),
      'discovery.seed_hosts': ports.map((each) => `127.0.0.1:${each}`).join(),
      'cluster.initial_cluster_manager_nodes': ports.map((each) => `node-${each}`).join(),
    };
    nodes.push(await prepareJvmNode(engine, java, options, discovery));
  }
  await startAll(nodes, options);
  return nodes;
}

function chooseJava({ engine }: LocalOptions): [LocalEngine, Java] {
  for (const each of engine ? [engine] : (['opensearch3', 'opensearch2'] as const)) {
    const java = findJava(DISTRIBUTIONS[each].java);
    if (java) return [each, java];
  }
  const [oldest, newest] = engine ? DISTRIBUTIONS[engine].java : [DISTRIBUTIONS.opensearch2.java[0], Infinity];
  throw new NoRuntime(`there is no Java ${oldest} ${Number.isFinite(newest) ? `to ${newest}` : 'or later'}`);
}

async function startAll(nodes: readonly LocalNode[], options: LocalOptions): Promise<void> {
  try {
    await Promise.all(
      nodes.map((node) => {
        const { product, version } = DISTRIBUTIONS[node.engine];
        options.progress?.(`Waiting for ${product} ${version} at ${node.url}`);
        return node.start();
      }),
    );
  } catch (error) {
    // A failure to close must not hide why it did not start.
    await Promise.allSettled(nodes.map((node) => node.close()));
    throw error;
  }
}
