import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { prometheusContentType } from 'prom-client';
import { DEFAULT_METRICS, type Endpoint, formatEndpoint } from '../../config/endpoint.ts';
import { messageOf } from '../../errors.ts';
import { cannotListen } from '../receive/inputs.ts';
import type { Log } from './log.ts';

export interface Health {
  /** Whether exporters should send here. The cluster has no part in it, as the journal stands in for that. */
  readonly ready: boolean;
  readonly state: 'starting' | 'receiving' | 'stopping';
  readonly journal: string;
  readonly cluster: string;
}

export interface MetricsSource {
  health(): Health;
  metrics(): Promise<string>;
}

/** Serves /metrics, /healthz and /readyz. Returns what closes it. */
export async function serveMetrics(
  where: Endpoint | 'off' | undefined,
  source: MetricsSource,
  log: Log,
): Promise<() => void> {
  if (where === 'off') return () => {};
  const server = createServer(async (request, response) => {
    const [status, type, body] = await route(request, source).catch((error): Reply => [500, TEXT, messageOf(error)]);
    response.writeHead(status, { 'content-type': type }).end(body);
  });
  // Few enough to leave descriptors for the journal, and none may sit idle to keep a scrape out.
  server.maxConnections = 64;
  server.timeout = 30_000;
  const endpoint = where ?? DEFAULT_METRICS;
  try {
    await once(server.listen(endpoint), 'listening');
    const metrics = `http://${formatEndpoint({ ...endpoint, port: (server.address() as AddressInfo).port })}`;
    log.once('info', `serving /metrics, /healthz and /readyz on ${metrics}`, { metrics });
  } catch (error) {
    const failure = cannotListen(`${formatEndpoint(endpoint)} for metrics`, error);
    if (where) throw failure;
    // Nobody asked for this port, so it is no reason to lose records.
    log.once('warn', `${failure.message} with --metrics; going on without metrics and health routes`);
  }
  server.on('error', (error) => log.limited('warn', 'monitor', `the metrics port failed: ${error.message}`));
  return () => server.close().closeAllConnections();
}

type Reply = [status: number, type: string, body: string];
const TEXT = 'text/plain; charset=utf-8';

async function route({ method, url = '' }: IncomingMessage, source: MetricsSource): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return [405, TEXT, 'use GET\n'];
  const [path] = url.split('?');
  if (path === '/metrics') return [200, prometheusContentType, await source.metrics()];
  if (path !== '/healthz' && path !== '/readyz') return [404, TEXT, 'there are /metrics, /healthz and /readyz\n'];
  const health = source.health();
  return [path === '/healthz' || health.ready ? 200 : 503, 'application/json', `${JSON.stringify(health)}\n`];
}
