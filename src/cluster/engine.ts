import { ClusterError, refusal } from './error.ts';

export interface Engine {
  readonly name: 'elasticsearch' | 'opensearch';
  /** Absent if the account may not ask. */
  readonly version: string | undefined;
  /** An Elastic Cloud Serverless project. It runs the newest code, whatever version it gives. */
  readonly serverless?: boolean;
}

interface Banner {
  tagline?: string;
  version?: { number?: string; distribution?: string; build_flavor?: string };
}

const PRODUCTS = { elasticsearch: 'Elasticsearch', opensearch: 'OpenSearch' } as const;

export function describeEngine({ name, version, serverless }: Engine): string {
  if (serverless) return 'Elasticsearch Serverless';
  return version ? `${PRODUCTS[name]} ${version}` : PRODUCTS[name];
}

export function isAtLeast(engine: Engine, name: Engine['name'], major: number, minor = 0): boolean {
  if (engine.serverless) return name === 'elasticsearch';
  const [ownMajor = 0, ownMinor = 0] = (engine.version ?? '').split('.').map(Number);
  return engine.name === name && (ownMajor > major || (ownMajor === major && ownMinor >= minor));
}

/** From the reply to `GET /`. `branded` says whether it had Elasticsearch's product header. */
export function identify(url: string, status: number, branded: boolean, text: string): Engine {
  const body = parse(text);
  // An account without the monitor privilege can still write and search.
  if (status === 403 && (branded || text.includes('security_exception'))) {
    return { name: branded || text.includes('unauthorized') ? 'elasticsearch' : 'opensearch', version: undefined };
  }
  if (status !== 200 && status !== 404) throw refusal(`GET ${url}`, status, body ?? text);
  const number = body?.version?.number;
  if (typeof number !== 'string' || !(body?.tagline || body?.version?.distribution || branded)) {
    throw new ClusterError(
      `${url} is not Elasticsearch or OpenSearch; check the port (usually 9200) and any path prefix in --url`,
    );
  }
  if (body?.version?.distribution === 'opensearch' || body?.tagline?.includes('OpenSearch')) {
    // With compatibility.override_main_response_version it claims 7.10.2, so assume the oldest that we support.
    return supported({ name: 'opensearch', version: number === '7.10.2' ? '2' : number });
  }
  if (body?.version?.build_flavor === 'serverless') return { name: 'elasticsearch', version: number, serverless: true };
  return supported({ name: 'elasticsearch', version: number });
}

function supported(engine: Engine): Engine {
  if (isAtLeast(engine, 'elasticsearch', 7, 17) || isAtLeast(engine, 'opensearch', 2)) return engine;
  throw new ClusterError(`${describeEngine(engine)} is too old; Elasticsearch 7.17 or OpenSearch 2 is the least`);
}

function parse(text: string): Banner | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}
