import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import type { Asker } from '../evidence/asker.ts';
import { Audit } from '../evidence/audit.ts';
import { clusterReader } from '../reader/cluster/reader.ts';
import type { AccountsFile, Inquiry, Warning } from './inquiry.ts';

/** The connection stays the caller's to close. */
export function clusterInquiry(
  cluster: Cluster,
  settings: Settings,
  asker: Asker,
  warning: Warning,
  {
    signal,
    accounts,
  }: { readonly signal?: AbortSignal | undefined; readonly accounts?: AccountsFile | undefined } = {},
): Inquiry {
  const { namespace } = settings;
  const log = new Audit(cluster, settings, asker);
  let warned = false;
  return {
    reader: clusterReader(cluster, namespace, { signal, more: accounts ? [accounts.source] : [] }),
    async audit(action, entries) {
      const failure = await log.write(action, entries);
      if (failure === undefined) return { audited: true, notes: [] };
      if (!warned) warning(`this ${action} could not be written to the audit log: ${failure}`);
      warned = true;
      return { audited: false, notes: [{ code: 'not-audited', message: `This was not audited: ${failure}.` }] };
    },
    describe: async () => ({ url: cluster.url, namespace, ...(accounts && { accounts: await accounts.describe() }) }),
  };
}
