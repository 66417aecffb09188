import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import type { Asker } from '../evidence/asker.ts';
import { Audit } from '../evidence/audit.ts';
import { ClusterStore } from '../search/cluster-store.ts';
import { portRestOf, type Source, type Warning } from './source.ts';

/** For one request, as it remembers which streams there are. The connection stays the caller's to close. */
export function clusterSource(cluster: Cluster, settings: Settings, asker: Asker, warning: Warning): Source {
  const store = new ClusterStore(cluster, settings.namespace);
  const audit = new Audit(cluster, settings, asker);
  let warned = false;
  return {
    store,
    restOf: portRestOf(settings),
    async account(action, entries) {
      const failure = await audit.write(action, entries);
      const notes = [...store.missing].map((stream) => ({
        code: 'stream-missing',
        message: `The ${stream} stream does not exist, so what it would show is unknown; run "cgnat setup".`,
      }));
      if (store.closed.size > 0) {
        const message = `These indices are closed, and were not searched: ${[...store.closed].sort().join(', ')}.`;
        notes.push({ code: 'index-closed', message });
      }
      if (failure === undefined) return { audited: true, notes };
      if (!warned) warning(`this ${action} could not be written to the audit log: ${failure}`);
      warned = true;
      return {
        audited: false,
        notes: [...notes, { code: 'not-audited', message: `This was not audited: ${failure}.` }],
      };
    },
    describe: async () => ({ url: cluster.url, namespace: settings.namespace }),
  };
}
