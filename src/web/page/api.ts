import type { ProblemBody } from '../http/problem.ts';

export type { ProblemBody };

export const API = 'api/v1/';
const UNREACHABLE = { code: 'unreachable', message: 'the server did not answer; check the connection, and try again' };

/** The user whom this tab shows, and what to do when the server seems to disagree. */
export const caller: { user?: string | undefined; doubt?(): void } = {};

export class Refused extends Error {
  readonly problem: ProblemBody;

  constructor(problem: ProblemBody) {
    super(problem.message);
    this.problem = problem;
  }
}

export function problemIn(error: unknown): ProblemBody {
  return error instanceof Refused ? error.problem : UNREACHABLE;
}

/** A name could otherwise turn the words around it backwards. An evidence file's text stays as it is. */
function harmless(key: string, value: unknown): unknown {
  if (typeof value !== 'string' || key === 'text') return value;
  const spelled = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return value.replace(/[\t\r\n]+/g, ' ').replace(/[\p{Cc}\p{Bidi_Control}]/gu, spelled);
}

/** Tabs share a cookie, so each request names this tab's user, and the server refuses it if it has another. */
export async function send(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(API + path, {
    method,
    signal,
    headers: {
      ...(isJson && { 'content-type': 'application/json' }),
      ...(caller.user && { 'x-cgnat-user': encodeURIComponent(caller.user) }),
    },
    body: isJson ? JSON.stringify(body) : body,
  });
  if (response.ok) return response;
  if ([401, 403, 409].includes(response.status) && path !== 'session') caller.doubt?.();
  throw new Refused((await replyIn<{ error?: ProblemBody }>(response)).error ?? UNREACHABLE);
}

export async function replyIn<Reply>(response: Response): Promise<Reply> {
  return JSON.parse((await response.text()) || '{}', harmless);
}

export function call<Reply>(...request: Parameters<typeof send>): Promise<Reply> {
  return send(...request).then(replyIn<Reply>);
}
