import type { Cluster } from '../../cluster/connect.ts';
import { noneOn } from '../../cluster/error.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import type { Lifecycle } from '../../cluster/lifecycle/lifecycle.ts';
import { FOREVER, inWords } from '../../cluster/lifecycle/schedule.ts';
import type { Settings } from '../../config/schema.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { age, bytes, type Finding, orOk, problem, warning } from '../finding.ts';
import { clusterSetting, sizesOf, some, streamsOf } from './indices.ts';

/** A shard takes 2,147,483,519, and 38,000 events a second bring the second half of those in eight hours. */
const MANY_DOCUMENTS = 2 ** 30;
/** Half as much again as the 50 GB at which the policies roll over. */
const LARGE_BYTES = 75 * 2 ** 30;
/** Far longer than the few runs of a lifecycle job that a rollover or a deletion takes. */
const LATE_MS = 6 * HOUR_MS;

export async function checkWriteIndices({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const streams = await streamsOf(cluster, namespace);
  const sizes = await sizesOf(cluster, namespace);
  const lifecycle = await detectLifecycle(cluster, namespace);
  const findings: Finding[] = [];
  for (const { name, indices } of streams) {
    const index = indices.at(-1);
    const size = index && sizes.get(index.name);
    // ILM does not roll an empty index over.
    if (!index || !size?.shardDocuments) continue;
    const rollover = (await lifecycle?.read(name))?.rollover ?? FOREVER;
    const remedy = `POST ${name}/_rollover, and see why its policy did not`;
    if (size.shardDocuments >= MANY_DOCUMENTS) {
      const count = size.shardDocuments.toLocaleString('en-US');
      findings.push(
        problem(`a shard of ${index.name} has ${count} documents, and takes none beyond 2.1 billion; ${remedy}`),
      );
    } else if (size.shardBytes >= LARGE_BYTES) {
      findings.push(warning(`a shard of ${index.name} has grown too large, to ${bytes(size.shardBytes)}; ${remedy}`));
    } else if (Date.now() - index.created > rollover + LATE_MS) {
      findings.push(
        warning(`${index.name} has taken writes for ${age(index.created)}, so its rollover is overdue; ${remedy}`),
      );
    }
  }
  return orOk(findings, 'none is too large or too old');
}

/** That ILM or ISM runs, and has deleted what is due. */
export async function checkLifecycle({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const lifecycle = await detectLifecycle(cluster, namespace);
  // The check of the policies has said that there is none.
  if (!lifecycle) return [];
  const findings = await stopped(cluster, lifecycle);
  for (const { name, indices } of await streamsOf(cluster, namespace)) {
    const retention = (await lifecycle.read(name))?.retention ?? FOREVER;
    const states = await lifecycle.explain(name);
    const writing = states.find(({ index }) => index === indices.at(-1)?.name);
    if (writing?.policy && writing.detached && !writing.failure) {
      findings.push(
        problem(`the ${lifecycle.name} job of ${writing.index} is stopped, so it will not roll over; run cgnat setup`),
      );
    }
    const overdue = indices.filter(({ rolledOver = Infinity }) => Date.now() - rolledOver > retention + LATE_MS);
    const [oldest] = overdue;
    if (!oldest) continue;
    const late = `${age((oldest.rolledOver as number) + retention)} after its retention of ${inWords(retention)} ended`;
    const state = `deletion is overdue: ${some(overdue.map((index) => index.name))} is still there ${late}`;
    findings.push(problem(`${state}; see what ${lifecycle.name}'s explain says of it`));
  }
  return orOk(findings, `${lifecycle.name} runs, and no deletion is overdue`);
}

async function stopped(cluster: Cluster, { name }: Lifecycle): Promise<Finding[]> {
  const effect = `${name} is stopped, so nothing rolls over or expires`;
  if (name === 'ISM') {
    const setting = 'plugins.index_state_management.enabled';
    const enabled = await clusterSetting(cluster, setting);
    return enabled === 'false' ? [problem(`${effect}; set ${setting} to true`)] : [];
  }
  const status = await cluster
    .request<{ operation_mode?: string }>({ method: 'GET', path: '/_ilm/status' })
    .catch(noneOn(400, 404, 410));
  return status?.operation_mode?.startsWith('STOP') ? [problem(`${effect}; POST _ilm/start`)] : [];
}
