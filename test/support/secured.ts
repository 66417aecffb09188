import { connect } from '../../src/cluster/connect.ts';
import { cgnat } from './cli.ts';
import { testCluster } from './cluster.ts';

/** A fresh namespace on the node with the security plugin, as its admin, and ways to act as another account. */
export function securedCluster() {
  const admin = testCluster();
  const envOf = (username) => ({ ...admin.env, CGNAT_USERNAME: username });
  return {
    ...admin,
    envOf,
    /** Runs the command. */
    as: (username, ...args) => cgnat(args, { env: envOf(username) }),
    requestAs(username, method, path, body?) {
      const cluster = connect({ ...admin.settings, username });
      return cluster.request({ method, path, body }).finally(() => cluster.close());
    },
  };
}
