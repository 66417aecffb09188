import { FormData } from 'undici';
import type { Settings } from '../config/schema.ts';
import { Failure, UsageError } from '../errors.ts';
import { BOARDS } from './boards/boards.ts';
import { type Destination, findDestination } from './destination.ts';
import { exportNdjson } from './objects/export.ts';
import { dashboardLink, relink, tenantParameter } from './objects/links.ts';
import { idOf } from './objects/object.ts';
import { CHECK_URL, DashboardsServer } from './server.ts';

const FAILURES_SHOWN = 10;

export interface Imported {
  readonly product: Destination['product'];
  readonly objects: number;
  readonly dashboards: readonly { readonly title: string; readonly url: string }[];
}

interface Result {
  readonly type: string;
  readonly id: string;
  readonly destinationId?: string;
  readonly error?: { readonly type?: string; readonly message?: string };
}

interface ImportReply {
  readonly success?: boolean;
  readonly successCount?: number;
  readonly successResults?: readonly Result[];
  readonly errors?: readonly Result[];
}

/** Imports the namespace's dashboards into `dashboards_url`, in place of any earlier import of them. */
export async function importDashboards(settings: Settings): Promise<Imported> {
  if (settings.dashboards_url === undefined) throw new UsageError(CHECK_URL);
  const server = new DashboardsServer(settings.dashboards_url, settings);
  try {
    const destination = await findDestination(server, settings);
    const { product, flavour, prefix, tenant } = destination;
    const target = { flavour, namespace: settings.namespace, tenant, serveUrl: settings.serve_url };
    const ndjson = exportNdjson(target);
    const { objects, moved } = await upload(server, destination, ndjson);
    // Kibana gives new ids to objects that another space already has, and mends their references but not their links.
    if (moved.size > 0) await upload(server, destination, relink(ndjson, moved));
    const app = `${server.url}${prefix}/app/dashboards${tenantParameter(target)}`;
    const dashboards = BOARDS.map(({ name, title }) => {
      const id = idOf(target, name);
      return { title, url: app + dashboardLink(moved.get(id) ?? id) };
    });
    return { product, objects, dashboards };
  } finally {
    await server.close();
  }
}

async function upload(
  server: DashboardsServer,
  { product, prefix, tenant }: Destination,
  ndjson: string,
): Promise<{ objects: number; moved: Map<string, string> }> {
  const form = new FormData();
  form.append('file', new Blob([ndjson], { type: 'application/ndjson' }), 'cgnat.ndjson');
  const headers = tenant === undefined ? undefined : { securitytenant: tenant };
  const reply = await server.call<ImportReply>(`${prefix}/api/saved_objects/_import?overwrite=true`, { form, headers });
  if (!reply) throw new Failure(`${server.url} has no import API; ${CHECK_URL}`);
  const { success, successCount = 0, successResults = [], errors = [] } = reply;
  const objects = ndjson.trimEnd().split('\n').length;
  // HTTP 200 says only that the file was read.
  if (!success || errors.length > 0 || successCount !== objects) {
    const summary = `${product} imported ${successCount} of ${objects} saved objects; see its log, then run setup again`;
    throw new Failure([summary, ...describe(errors)].join('\n'));
  }
  const moved = successResults.flatMap(({ id, destinationId }) =>
    destinationId ? [[id, destinationId] as const] : [],
  );
  return { objects, moved: new Map(moved) };
}

function describe(errors: readonly Result[]): string[] {
  const lines = errors
    .slice(0, FAILURES_SHOWN)
    .map(({ type, id, error }) => `  ${type} ${id}: ${[error?.type, error?.message].filter(Boolean).join(': ')}`);
  return errors.length > FAILURES_SHOWN ? [...lines, `  and ${errors.length - FAILURES_SHOWN} more`] : lines;
}
