import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { Failure } from '../../errors.ts';
import { Refusal } from '../../values/refusal.ts';
import type { Asker } from '../evidence/asker.ts';
import { Audit, type AuditAction, notAudited } from '../evidence/audit.ts';
import { clusterReader } from '../reader/cluster/reader.ts';
import type { AccountsFile, Inquiry, Warning } from './inquiry.ts';

/** Those that are made for a case. */
const FOR_A_CASE: readonly AuditAction[] = ['lookup', 'history', 'export'];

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
      if (settings.require_case && FOR_A_CASE.includes(action) && !asker.case?.trim())
        throw new Refusal('a case number is required here; give --case', { field: 'case', code: 'missing' });
      const failure = await log.write(action, entries);
      if (failure === undefined) return { audited: true, notes: [] };
      if (!settings.unaudited && !asker.client) throw notAudited('there is no answer', failure);
      if (!warned) warning(`this ${action} could not be written to the audit log: ${failure}`);
      warned = true;
      // The failure may have the cluster's address, which is not for a server's callers.
      const cause = asker.client ? "tell the operator, as the server's log has the cause" : failure;
      if (!settings.unaudited)
        throw new Failure(`there is no answer, as it could not be written to the audit log; ${cause}`);
      return {
        audited: false,
        notes: [{ code: 'not-audited', message: `This was not audited, which --unaudited allowed: ${cause}.` }],
      };
    },
    describe: async () => ({ url: cluster.url, namespace, ...(accounts && { accounts: await accounts.describe() }) }),
  };
}
