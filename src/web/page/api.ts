import type { ProblemBody } from '../http/problem.ts';

export type { ProblemBody };

export const API = 'api/v1/';
/** Sent to the window when the server no longer knows the session. */
export const SIGNED_OUT = 'signed-out';

export class Refused extends Error {
  readonly problem: ProblemBody;

  constructor(problem: ProblemBody) {
    super(problem.message);
    this.problem = problem;
  }
}

export function problemIn(error: unknown): ProblemBody {
  if (error instanceof Refused) return error.problem;
  return { code: 'unreachable', message: 'the server did not answer; check the connection, and try again' };
}

/** A name could otherwise turn the words around it backwards. An evidence file's text stays as it is. */
function harmless(key: string, value: unknown): unknown {
  if (typeof value !== 'string' || key === 'text') return value;
  const spelled = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return value.replace(/[\t\r\n]+/g, ' ').replace(/[\p{Cc}\p{Bidi_Control}]/gu, spelled);
}

export async function call<Reply>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Reply> {
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(API + path, {
    method,
    signal,
    headers: isJson ? { 'content-type': 'application/json' } : {},
    body: isJson ? JSON.stringify(body) : body,
  });
  const reply = JSON.parse((await response.text()) || '{}', harmless);
  if (response.ok) return reply;
  if (response.status === 401 && path !== 'session') dispatchEvent(new Event(SIGNED_OUT));
  throw new Refused(reply.error ?? problemIn(undefined));
}
