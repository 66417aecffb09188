import type { KeyObject } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { z } from 'zod';
import type { Settings } from '../../config/schema.ts';
import { nearest } from '../../config/suggest.ts';
import type { Asker } from '../../inquiry/evidence/asker.ts';
import type { Inquiry } from '../../inquiry/open/inquiry.ts';
import type { Caller, Door } from '../access/door.ts';
import type { Sessions } from '../access/sessions.ts';
import type { Batches } from '../batches/batches.ts';
import type { Gate } from '../http/limits.ts';
import { wrong } from '../http/problem.ts';

export const BASE = '/api/v1';
export const JSON_TYPE = 'application/json';
export const FORM_TYPE = 'multipart/form-data';

/** What all requests share. It holds nothing that was read for one caller and could reach another. */
export interface Desk {
  readonly settings: Settings;
  readonly door: Door;
  readonly sessions: Sessions;
  readonly batches: Batches;
  readonly gates: { readonly question: Gate; readonly upload: Gate };
  readonly signingKey: KeyObject | undefined;
  /** To the server's log. */
  warning(text: string): void;
}

export interface Env {
  Bindings: HttpBindings;
  /** `gone` aborts when the caller hangs up. The route and the user are for the log, which never has the question. */
  Variables: { client: string; gone: AbortSignal; route?: string; user?: string };
}

/** One request that has been let in. */
export interface Call extends Desk {
  readonly context: Context<Env>;
  /** Aborts when the time is up or the caller has gone. */
  readonly signal: AbortSignal;
  /** Throws for someone who may not ask. Unless the route is public, that has been settled before it is called. */
  caller(): Promise<Caller>;
  /** The way to the records, in the caller's name and for this case. */
  open(reference?: string): Promise<{ asker: Asker; inquiry: Inquiry }>;
}

/** What the server does for a path, and all that openapi.json says of it. */
export interface Route<Input extends z.ZodObject = z.ZodObject> {
  readonly method: 'get' | 'post' | 'delete';
  readonly path: string;
  readonly name: string;
  readonly summary: string;
  readonly description?: string;
  /** A `question` searches the records, and an `upload` reads files; each waits its turn. A `public` one needs no sign-in. */
  readonly kind?: 'question' | 'upload' | 'public';
  /** It is also for callers who may not look people up. */
  readonly forEngineers?: true;
  /** The cluster is asked who the caller is and what they may read, however lately it has said so. */
  readonly checksAnew?: true;
  /** The body of a POST, or else the query. */
  readonly input: Input;
  readonly status?: 202 | 204;
  /** JSON of this shape, or a file of one of these types. */
  readonly output?: z.ZodType | readonly string[];
  /** Gives what is sent as JSON, or a whole response. */
  handle(input: z.output<Input>, call: Call): unknown;
}

export function route<Input extends z.ZodObject>(
  method: Route['method'],
  path: string,
  name: string,
  rest: Omit<Route<Input>, 'method' | 'path' | 'name'>,
): Route {
  return { method, path, name, ...rest } as Route;
}

export function bodyTypesOf({ kind }: Route): string[] {
  return kind === 'upload' ? [FORM_TYPE, JSON_TYPE] : [JSON_TYPE];
}

/** A form or a ticket's template leaves an empty value where it has none. */
export function validated(schema: z.ZodObject, members: object): Record<string, unknown> {
  const given = Object.fromEntries(Object.entries(members).filter(([, value]) => value !== null && value !== ''));
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const known = Object.keys(schema.shape);
  // A misspelt member explains a missing one.
  const stray = Object.keys(given).find((name) => !known.includes(name));
  if (stray !== undefined) {
    const guess = nearest(stray.slice(0, 100), known);
    const remedy = guess ? `did you mean "${guess}"?` : `it has ${known.join(', ') || 'none'}`;
    throw wrong(stray, 'unknown-member', `is not a member of this request; ${remedy}`);
  }
  const [issue] = result.error.issues;
  const field = String(issue?.path[0]);
  if (field in given) throw wrong(field, 'unreadable', issue?.message ?? '');
  const what = schema.shape[field]?.description?.replace(/^./, (first: string) => first.toLowerCase());
  throw wrong(field, 'missing', `is missing; give ${what}`);
}
