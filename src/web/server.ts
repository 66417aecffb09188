import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { cannotListen } from '../collect/receive/inputs.ts';
import type { Log } from '../collect/service/log.ts';
import { formatEndpoint } from '../config/endpoint.ts';
import type { Settings } from '../config/schema.ts';
import { readKey } from '../seal/keys.ts';
import { fileDoor } from './access/door.ts';
import { Sessions } from './access/sessions.ts';
import { requireEncryption, Site, tlsOf } from './access/site.ts';
import { appOf, HEADERS } from './app.ts';
import { loadAssets } from './assets.ts';
import { Batches } from './batches/batches.ts';
import { Gate } from './http/limits.ts';
import { explained } from './http/problem.ts';

export interface Server {
  /** Where it listens, with a last "/". */
  readonly url: string;
  readonly signIn: boolean;
  /** Questions under way get a few seconds to finish. */
  close(): Promise<void>;
}

const TIMEOUTS = {
  headersTimeout: 15_000,
  requestTimeout: 120_000,
  keepAliveTimeout: 65_000,
  connectionsCheckingInterval: 5000,
};
const MAX_CONNECTIONS = 2048;
const WAITING_PER_QUESTION = 16;
const SWEEP_MS = 30_000;
const GRACE_MS = 5000;

/** Serves the page and the API, from capture files if any are given, or else from the cluster. */
export async function startServer(settings: Settings, files: readonly string[] | undefined, log: Log): Promise<Server> {
  const tls = tlsOf(settings);
  if (!files) requireEncryption(settings);
  const signingKey = settings.signing_key === undefined ? undefined : readKey(settings.signing_key, 'private');
  const assets = await loadAssets();
  const warning = (text: string): void => log.limited('warn', 'records', text);
  // Files need not wait for the cluster clients to load.
  const door = await (files
    ? fileDoor(settings, files, warning)
    : (await import('./access/cluster-door.ts')).clusterDoor(settings, warning));
  const site = new Site(settings, tls, !door.anyone);
  const { max_questions, session_timeout, answer_timeout, http } = settings;
  const sessions = new Sessions(
    session_timeout,
    `${site.prefix}/`,
    tls !== undefined || settings.behind_proxy.length > 0,
  );
  const batches = new Batches(answer_timeout, (error) => explained(error, log));
  const gates = {
    question: new Gate('questions', max_questions, max_questions * WAITING_PER_QUESTION),
    upload: new Gate('uploads', 4, 64),
  };
  const app = appOf(site, { settings, door, sessions, batches, gates, signingKey, warning }, assets, log);
  const unread = { code: 'wrong-host', message: 'the Host header or the path cannot be read; check the URL' };
  const errorHandler = (): Response =>
    Response.json({ error: unread }, { status: 403, headers: { 'content-type': 'application/json; charset=utf-8' } });
  // Its own cleanup would cut a refused upload off before a browser has seen why.
  const listener = getRequestListener(app.fetch, { errorHandler, autoCleanupIncoming: false });

  const server = tls
    ? createTlsServer({ ...TIMEOUTS, cert: tls.cert, key: tls.key, handshakeTimeout: TIMEOUTS.headersTimeout })
    : createServer(TIMEOUTS);
  server.maxConnections = MAX_CONNECTIONS;
  server.on('request', (request, response) => void listener(request, response.setHeaders(HEADERS)));
  await once(server.listen(http), 'listening').catch(async (error: unknown) => {
    await door.close();
    throw cannotListen(formatEndpoint(http), error);
  });
  server.on('error', (error) => log.limited('error', 'socket', `the listener failed: ${error.message}`));
  server.on('drop', () => log.limited('warn', 'drop', `a connection was refused, as there are ${MAX_CONNECTIONS}`));
  const sweeper = setInterval(() => {
    for (const each of [sessions, batches, door]) each.sweep();
  }, SWEEP_MS);

  return {
    url: `${tls ? 'https' : 'http'}://${formatEndpoint({ ...http, port: (server.address() as AddressInfo).port })}/`,
    signIn: !door.anyone,
    async close() {
      clearInterval(sweeper);
      const idle = setInterval(() => server.closeIdleConnections(), 50);
      const overdue = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await once(server.close(), 'close');
      clearInterval(idle);
      clearTimeout(overdue);
      await batches.close();
      await door.close();
    },
  };
}
