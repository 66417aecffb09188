import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { age, type Finding, ok, problem, skipped, warning } from '../finding.ts';

/** As for an exporter's clock. */
const SKEW_MS = 3000;
const FAR_MS = 300_000;

/** The collector measures exporters' clocks against this machine's, so that needs a check of its own. */
export async function checkClock(_: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const before = Date.now();
  const [health] = await cluster.request<{ epoch?: string }[]>({
    method: 'GET',
    path: '/_cat/health',
    query: { format: 'json' },
  });
  const after = Date.now();
  const theirs = Number(health?.epoch) * 1000;
  if (!theirs) return [skipped('the cluster does not tell its time')];
  // It is in whole seconds, from some moment of the request.
  const [ahead, behind] = [before - (theirs + 1000), theirs - after];
  const skew = Math.max(ahead, behind);
  if (skew <= SKEW_MS) return [ok("this machine's agrees with the cluster's")];
  const state = `this machine's clock is ${age(Date.now() - skew)} ${ahead > 0 ? 'ahead of' : 'behind'} the cluster's`;
  return [(skew > FAR_MS ? problem : warning)(`${state}; give both NTP, or losses and leases get the wrong times`)];
}
