import type { IncomingMessage } from 'node:http';
import querystring from 'node:querystring';
import { hasStatus } from '../../cluster/error.ts';
import { credentialsOfHeader } from '../access/credentials.ts';
import type { Caller } from '../access/door.ts';
import type { Visitor } from '../access/site.ts';
import { membersOf, readBody } from '../http/body.ts';
import { within } from '../http/deadline.ts';
import { notPermitted, Problem } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import type { Desk } from './desk.ts';
import { bodyTypesOf } from './openapi.ts';
import { BASE, type Route } from './route.ts';
import { ROUTES } from './routes.ts';
import { validated, wrong } from './validate.ts';

const QUESTION_BYTES = 64 * 1024;

export interface Arrival {
  readonly request: IncomingMessage;
  readonly path: string;
  readonly query: URLSearchParams;
  readonly visitor: Visitor;
  readonly gone: AbortSignal;
  /** Filled in for the log, which never has the question. */
  readonly seen: { route?: string; user?: string };
}

/** Each request passes the same checks in the same order: who asks, whether there is room, and what they ask. */
export async function dispatch(desk: Desk, arrival: Arrival): Promise<Reply> {
  const { request, query, visitor, gone, seen } = arrival;
  const { route, id } = routeOf(arrival);
  seen.route = route.name;
  let admitted: Promise<Caller> | undefined;
  const caller = (): Promise<Caller> => {
    admitted ??= callerOf(desk, arrival, route);
    return admitted;
  };
  const { kind } = route;
  const { answer_timeout, max_upload } = desk.settings;
  const read = async (): Promise<Record<string, unknown>> => {
    if (route.method !== 'POST') return validated(route.input, membersOf(query));
    // Were it passed over, a zone or a port would silently not count.
    for (const name of query.keys())
      throw wrong(name.slice(0, 100), 'unknown-member', 'is in the query; put it in the body');
    const maxBytes = kind === 'upload' ? max_upload : QUESTION_BYTES;
    return validated(route.input, await readBody(request, bodyTypesOf(route), maxBytes));
  };
  const handle = async (input: Record<string, unknown>, signal: AbortSignal): Promise<Reply> => {
    try {
      return await route.handle(input, { desk, request, visitor, id, signal, caller });
    } catch (error) {
      if (admitted && hasStatus(error, 401, 403)) desk.door.doubt((await admitted).id);
      throw error;
    }
  };

  if (kind !== 'public') {
    const { name, mayLookUp } = await within(answer_timeout, gone, caller);
    seen.user = name;
    const shown = request.headers['x-cgnat-user'];
    if (shown !== undefined && querystring.unescape(String(shown)) !== name) {
      const message = 'someone else has signed in in this browser, so nothing was done; sign in again';
      throw new Problem(409, { code: 'other-user', message });
    }
    if (!mayLookUp && !route.forEngineers) throw notPermitted();
  }
  // An upload waits before it is read, so that few are in memory; a question after, so that a slow sender holds no place.
  if (kind === 'upload') {
    return desk.gates.upload.run(async () => {
      const input = await read();
      return within(answer_timeout, gone, (signal) => handle(input, signal));
    }, gone);
  }
  const input = await read();
  return within(answer_timeout, gone, (signal) =>
    kind === 'question' ? desk.gates.question.run(() => handle(input, signal), signal) : handle(input, signal),
  );
}

function routeOf({ request, path }: Arrival): { route: Route; id: string } {
  const [, id = ''] = /\/batches\/([\w-]+)/.exec(path) ?? [];
  const at = (wanted: string): Route[] => ROUTES.filter((route) => BASE + route.path === wanted);
  const routes = at(path).length > 0 ? at(path) : at(path.replace(`/batches/${id}`, '/batches/{id}'));
  const route = routes.find(({ method }) => method === request.method);
  if (route) return { route, id };
  if (routes.length === 0)
    throw new Problem(404, { code: 'not-found', message: `there is no such path; ${BASE}/openapi.json lists them` });
  const allow = routes.map(({ method }) => method).join(', ');
  throw new Problem(405, { code: 'wrong-method', message: `this path takes only ${allow}` }, { allow });
}

async function callerOf(
  { door, sessions }: Desk,
  { request: { headers }, visitor, query }: Arrival,
  route: Route,
): Promise<Caller> {
  if (door.anyone) return door.anyone;
  const inUse = route.kind !== 'public' && !query.has('refresh');
  const credentials = headers.authorization
    ? credentialsOfHeader(headers.authorization)
    : sessions.find(headers.cookie, visitor.secure, inUse)?.credentials;
  if (credentials) {
    if (route.checksAnew) door.doubt(credentials.id);
    if (headers.authorization) return door.admit(credentials, visitor.address);
    return door.admit(credentials, undefined).catch((error: unknown) => {
      // A password that has been changed must not be tried again and again.
      if (error instanceof Error && 'status' in error && error.status === 401)
        sessions.end(headers.cookie, visitor.secure);
      throw error;
    });
  }
  const message =
    'sign in with your own cluster account, or send it as Basic, or an API key, in the Authorization header';
  throw new Problem(401, { code: 'not-signed-in', message });
}
