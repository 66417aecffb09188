import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Log } from '../collect/service/log.ts';
import { messageOf } from '../errors.ts';
import type { Site, Visitor } from './access/site.ts';
import type { Desk } from './api/desk.ts';
import { type Arrival, dispatch } from './api/dispatch.ts';
import { BUG, Problem, problemOf } from './http/problem.ts';
import { json, type Reply, send } from './http/reply.ts';

export interface Parts {
  readonly site: Site;
  readonly desk: Desk;
  readonly assets: ReadonlyMap<string, Reply>;
  readonly log: Log;
}

/** What the caller is told of an error. A bug's own text goes only to the log. */
export function explained(error: unknown, log: Log): Problem {
  const problem = problemOf(error);
  if (!problem) log.limited('error', 'bug', `this is a bug in cgnat: ${error instanceof Error ? error.stack : error}`);
  else if (problem.status === 502) log.limited('error', 'cluster', messageOf(error));
  return problem ?? BUG;
}

/** Never throws. */
export async function respond(parts: Parts, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { site, desk, assets, log } = parts;
  const began = performance.now();
  const gone = new AbortController();
  response.once('close', () => response.writableFinished || gone.abort());
  const [, whole = '', search = ''] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
  const path = whole.startsWith(`${site.prefix}/`) ? whole.slice(site.prefix.length) : whole;
  const seen: Arrival['seen'] = {};
  let visitor: Visitor | undefined;
  let reply: Reply;
  try {
    const isApi = path.startsWith('/api/');
    visitor = site.admit(request, isApi);
    const arrival = { request, path, query: new URLSearchParams(search), visitor, gone: gone.signal, seen };
    reply = isApi ? await dispatch(desk, arrival) : fixed(path, request, assets);
    const fields = { ...seen, client: visitor.address, ms: Math.round(performance.now() - began) };
    if (seen.route) log.once('info', 'answered', { ...fields, status: reply.status ?? 200 });
  } catch (error) {
    if (gone.signal.aborted) return;
    const { status, body, headers } = explained(error, log);
    // A browser would put its own dialogue over the page's, and then keep the password.
    const challenge = status === 401 && request.headers['sec-fetch-site'] === undefined;
    reply = json({ error: body }, status, {
      ...headers,
      ...(challenge && { 'www-authenticate': 'Basic realm="cgnat", charset="UTF-8"' }),
    });
    const client = visitor?.address ?? request.socket.remoteAddress;
    log.limited('warn', `refused ${status}`, 'refused', { ...seen, client, status, code: body.code });
  }
  await send(response, reply);
}

function fixed(path: string, { method }: IncomingMessage, assets: Parts['assets']): Reply {
  const reply = path === '/healthz' ? json({ ready: true }) : assets.get(path);
  if (!reply) throw new Problem(404, { code: 'not-found', message: 'there is no such path; the page is at /' });
  if (method === 'GET' || method === 'HEAD') return reply;
  throw new Problem(405, { code: 'wrong-method', message: 'this path takes only GET' }, { allow: 'GET, HEAD' });
}
