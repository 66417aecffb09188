import type { Cluster } from './connect.ts';
import { hasStatus } from './error.ts';

/** Whom the cluster takes a connection for. */
export type Identity =
  | { readonly kind: 'account'; readonly name: string; readonly apiKey?: string | undefined }
  | { readonly kind: 'anonymous' }
  /** The cluster has no security, though a proxy in front of it may ask for a password. */
  | { readonly kind: 'unknown' };

interface Reply {
  readonly username?: string;
  readonly user_name?: string;
  readonly authentication_type?: string;
  readonly api_key?: { readonly id: string; readonly name?: string };
}

const PATHS = { elasticsearch: '/_security/_authenticate', opensearch: '/_plugins/_security/authinfo' } as const;
const OPENSEARCH_ANONYMOUS = 'opendistro_security_anonymous';

/** Neither engine asks a privilege for this. Wrong credentials throw a 401. */
export async function identityOf(cluster: Cluster): Promise<Identity> {
  const path = PATHS[(await cluster.engine()).name];
  const reply = await cluster.request<Reply>({ method: 'GET', path }).catch((error: unknown): Reply => {
    // Elasticsearch 7 answers 500 where its security is off.
    if (hasStatus(error, 400, 404, 405) || (hasStatus(error, 500) && /security.*enabled/i.test(error.message)))
      return {};
    throw error;
  });
  const name = reply.username ?? reply.user_name;
  if (!name) return { kind: 'unknown' };
  if (reply.authentication_type === 'anonymous' || name === OPENSEARCH_ANONYMOUS) return { kind: 'anonymous' };
  return { kind: 'account', name, apiKey: reply.api_key && (reply.api_key.name ?? reply.api_key.id) };
}
