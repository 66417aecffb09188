import { streamName } from '../../ecs/streams.ts';
import type { Cluster } from '../connect.ts';
import { isUnsupported } from '../error.ts';
import { Ilm } from './ilm.ts';
import { Ism } from './ism.ts';
import type { Lifecycle } from './lifecycle.ts';
import { StreamLifecycle } from './stream-lifecycle.ts';

/** Nothing on a build without the feature, such as OpenSearch's minimal distribution. */
export async function detectLifecycle(cluster: Cluster, namespace: string): Promise<Lifecycle | undefined> {
  const { name, serverless } = await cluster.engine();
  if (serverless) return new StreamLifecycle(cluster);
  const lifecycle = name === 'elasticsearch' ? new Ilm(cluster) : new Ism(cluster);
  try {
    await lifecycle.read(streamName('translation', namespace));
    return lifecycle;
  } catch (error) {
    if (isUnsupported(error)) return undefined;
    throw error;
  }
}
