import { hostname } from 'node:os';
import querystring from 'node:querystring';
import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { getPath } from 'hono/utils/url';
import { hasStatus } from '../cluster/error.ts';
import type { Log } from '../collect/service/log.ts';
import { groupBy } from '../values/group-by.ts';
import type { Caller } from './access/door.ts';
import type { Site } from './access/site.ts';
import { ROUTES } from './api/openapi.ts';
import { BASE, bodyTypesOf, type Call, type Desk, type Env, FORM_TYPE, type Route, validated } from './api/route.ts';
import { callerOf } from './api/session.ts';
import type { Asset } from './assets.ts';
import { within } from './http/limits.ts';
import { explained, notPermitted, Problem, wrong } from './http/problem.ts';

const QUESTION_BYTES = 64 * 1024;

/** On every reply, unless it says otherwise. */
export const HEADERS = new Map([
  ['cache-control', 'no-store'],
  ['content-security-policy', "default-src 'none'; frame-ancestors 'none'"],
  ['cross-origin-opener-policy', 'same-origin'],
  ['cross-origin-resource-policy', 'same-origin'],
  ['referrer-policy', 'same-origin'],
  ['x-content-type-options', 'nosniff'],
  ['x-frame-options', 'DENY'],
]);

function json(context: Context, value: unknown, status = 200, headers = {}): Response {
  const type = { 'content-type': 'application/json; charset=utf-8' };
  return context.body(`${JSON.stringify(value)}\n`, status as ContentfulStatusCode, { ...type, ...headers });
}

export function appOf(site: Site, desk: Desk, assets: ReadonlyMap<string, Asset>, log: Log): Hono<Env> {
  const unprefixed = (path: string): string =>
    path.startsWith(`${site.prefix}/`) ? path.slice(site.prefix.length) : path;
  const app = new Hono<Env>({ getPath: (request) => unprefixed(getPath(request)) });
  const only = (path: string, allow: string): unknown =>
    app.all(path, () => {
      throw new Problem(405, { code: 'wrong-method', message: `this path takes only ${allow}` }, { allow });
    });

  app.use(async (context, next) => {
    const [began, gone, { incoming, outgoing }] = [performance.now(), new AbortController(), context.env];
    outgoing.once('close', () => outgoing.writableFinished || gone.abort());
    context.set('gone', gone.signal);
    context.set('client', site.admit(incoming, context.req.path.startsWith('/api/')));
    await next();
    const { route, user, client } = context.var;
    const fields = { route, user, client, ms: Math.round(performance.now() - began) };
    if (route && !context.error) log.once('info', 'answered', { ...fields, status: context.res.status });
  });
  for (const [template, routes] of groupBy(ROUTES, ({ path }) => path)) {
    const path = BASE + template.replace('{id}', ':id');
    // Hono takes a HEAD for a GET, which would audit an answer that nobody sees.
    for (const route of routes)
      app.on(route.method, path, (context, next) =>
        context.req.method === 'HEAD' ? next() : answer(desk, route, context),
      );
    only(path, routes.map(({ method }) => method.toUpperCase()).join(', '));
  }
  app.get('/healthz', (context) => json(context, { ready: true }));
  for (const [path, { body, headers }] of assets) app.get(path, (context) => context.body(body, 200, headers));
  for (const path of ['/healthz', ...assets.keys()]) only(path, 'GET, HEAD');
  app.notFound(({ req }) => {
    const remedy = req.path.startsWith('/api/') ? `${BASE}/openapi.json lists them` : 'the page is at /';
    throw new Problem(404, { code: 'not-found', message: `there is no such path; ${remedy}` });
  });

  return app.onError((error, context) => {
    const [{ route, user, client, gone }, { incoming }] = [context.var, context.env];
    if (gone.aborted) return context.body(null);
    // The rest of the body is read and dropped, since a client that is still sending would not see the refusal.
    incoming.removeAllListeners('data').resume();
    const { status, body, headers } = explained(error, log);
    log.limited('warn', `refused ${status}`, 'refused', {
      route,
      user,
      client: client ?? incoming.socket.remoteAddress,
      status,
      code: body.code,
    });
    // A browser would put its own dialogue over the page's, and then keep the password.
    if (status === 401 && !context.req.header('sec-fetch-site'))
      context.header('www-authenticate', 'Basic realm="cgnat", charset="UTF-8"');
    return json(context, { error: body }, status, headers);
  });
}

/** Each request passes the same checks in the same order: who asks, whether there is room, and what they ask. */
async function answer(desk: Desk, route: Route, context: Context<Env>): Promise<Response> {
  const [{ kind, status }, { client, gone }, { gates, settings }] = [route, context.var, desk];
  context.set('route', route.name);
  let admitted: Promise<Caller> | undefined;
  const caller = (): Promise<Caller> => (admitted ??= callerOf(desk, route, context));
  const handle = async (input: Record<string, unknown>, signal: AbortSignal): Promise<Response> => {
    const open: Call['open'] = async (reference) => {
      const { name, apiKey, inquiry } = await caller();
      const asker = { user: name, api_key: apiKey, client, host: hostname(), case: reference };
      return { asker, inquiry: inquiry(asker, signal) };
    };
    try {
      const value = await route.handle(input, { ...desk, context, signal, caller, open });
      return value instanceof Response
        ? value
        : status === 204
          ? context.body(null, 204)
          : json(context, value, status);
    } catch (error) {
      if (admitted && hasStatus(error, 401, 403)) desk.door.doubt((await admitted).id);
      throw error;
    }
  };
  const inTime = <Value>(work: (signal: AbortSignal) => Promise<Value>): Promise<Value> =>
    within(settings.answer_timeout, gone, work);

  if (kind !== 'public') {
    const { name, mayLookUp } = await inTime(caller);
    context.set('user', name);
    const shown = context.req.header('x-cgnat-user');
    if (shown !== undefined && querystring.unescape(shown) !== name) {
      const message = 'someone else has signed in in this browser, so nothing was done; sign in again';
      throw new Problem(409, { code: 'other-user', message });
    }
    if (!mayLookUp && !route.forEngineers) throw notPermitted();
  }
  const read = async (): Promise<Response> => {
    const input = validated(
      route.input,
      await membersOf(route, context, kind === 'upload' ? settings.max_upload : QUESTION_BYTES),
    );
    return inTime((signal) =>
      kind === 'question' ? gates.question.run(() => handle(input, signal), signal) : handle(input, signal),
    );
  };
  // An upload waits before it is read, so that few are in memory; a question after, so that a slow sender holds no place.
  return kind === 'upload' ? gates.upload.run(read, gone) : read();
}

/** The query, a JSON object or a form. Repeated members are lists. */
async function membersOf(route: Route, context: Context<Env>, maxSize: number): Promise<object> {
  const { req } = context;
  const query = Object.entries(req.queries());
  if (route.method !== 'post')
    return Object.fromEntries(query.map(([name, all]) => [name, all.length > 1 ? all : all[0]]));
  // Were it passed over, a zone or a port would silently not count.
  for (const [name] of query) throw wrong(name, 'unknown-member', 'is in the query; put it in the body');
  const [types, type = ''] = [bodyTypesOf(route), req.header('content-type')?.split(';')[0]?.trim().toLowerCase()];
  if (!types.includes(type) || req.header('content-encoding')) {
    const message = `send the body uncompressed, with the header "Content-Type: ${types.join('" or "')}"`;
    throw new Problem(415, { code: 'wrong-type', message });
  }
  let value: unknown;
  const parse = async (): Promise<void> => {
    value = await (type === FORM_TYPE ? req.parseBody({ all: true }) : req.json());
  };
  // The parser's message quotes the body, which may hold a password.
  if (await bodyLimit({ maxSize, onError: () => new Response() })(context, parse).catch(() => {})) {
    const limit = maxSize < 2 ** 20 ? `${Math.floor(maxSize / 1024)} KiB` : `${Math.floor(maxSize / 2 ** 20)} MiB`;
    const message = `the request is larger than ${limit}; split it, or use "cgnat lookup --batch"`;
    throw new Problem(413, { code: 'too-large', field: 'body', message });
  }
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  const remedy = type === FORM_TYPE ? 'a whole form, as "curl -F file=@NAME" does' : 'one JSON object';
  throw new Problem(400, { code: 'unreadable', field: 'body', message: `the body cannot be read; send ${remedy}` });
}
