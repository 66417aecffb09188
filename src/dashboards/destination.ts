import type { Settings } from '../config/schema.ts';
import { Failure, UsageError } from '../errors.ts';
import type { Flavour } from './objects/object.ts';
import { CHECK_URL, type DashboardsServer } from './server.ts';

/** The product, and the space or tenant in it, that the objects go to. */
export interface Destination {
  readonly product: 'Kibana' | 'OpenSearch Dashboards';
  readonly flavour: Flavour;
  /** Goes before every path. */
  readonly prefix: string;
  readonly tenant?: string;
}

interface Status {
  readonly version?: { readonly number?: string };
  readonly status?: { readonly overall?: unknown };
}

export async function findDestination(server: DashboardsServer, settings: Settings): Promise<Destination> {
  const reply = await server.call<Status>('/api/status');
  if (!reply?.status?.overall) throw new Failure(`${server.url} has no status page; ${CHECK_URL}`);
  // Kibana hides its version from some accounts. OpenSearch Dashboards numbers its own from 1 again.
  const major = Number.parseInt(reply.version?.number ?? '8', 10);
  return major < 7 ? inTenant(server, settings) : inSpace(server, settings, major);
}

async function inSpace(server: DashboardsServer, settings: Settings, major: number): Promise<Destination> {
  if (settings.dashboards_tenant !== undefined) {
    throw new UsageError(`${server.url} is Kibana, which has no tenants; use --dashboards-space`);
  }
  const { dashboards_space: space = 'default' } = settings;
  const kibana = { product: 'Kibana', flavour: major < 9 ? 'kibana-7-8' : 'kibana-9' } as const;
  if (space === 'default') return { ...kibana, prefix: '' };
  if (!(await server.call(`/api/spaces/space/${space}`))) {
    throw new Failure(`${server.url} has no space "${space}"; create it, or check --dashboards-space`);
  }
  return { ...kibana, prefix: `/s/${space}` };
}

async function inTenant(server: DashboardsServer, settings: Settings): Promise<Destination> {
  if (settings.dashboards_space !== undefined) {
    throw new UsageError(`${server.url} is OpenSearch Dashboards, which has no spaces; use --dashboards-tenant`);
  }
  // With no tenant named, the objects could land in the account's private one.
  const { dashboards_tenant: named = 'global' } = settings;
  // Roles call the global tenant "global_tenant", which as a header would name another.
  const tenant = named === 'global_tenant' ? 'global' : named;
  if (tenant !== 'global' && tenant !== 'private') {
    // Asked for a tenant that the account lacks, the security plugin silently uses another.
    const account = await server.call<{ tenants?: Record<string, boolean> }>('/api/v1/auth/authinfo');
    if (account?.tenants?.[tenant] !== true) {
      throw new Failure(
        `${server.url} has no tenant "${tenant}" that this account may write to; check --dashboards-tenant`,
      );
    }
  }
  return { product: 'OpenSearch Dashboards', flavour: 'opensearch-dashboards', prefix: '', tenant };
}
