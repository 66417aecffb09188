import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';
import type { Caller } from '../access/door.ts';
import type { Visitor } from '../access/site.ts';
import type { Reply } from '../http/reply.ts';
import type { Desk } from './desk.ts';

export const BASE = '/api/v1';

/** One request that has been let in. */
export interface Call {
  readonly desk: Desk;
  readonly request: IncomingMessage;
  readonly visitor: Visitor;
  /** What stands for `{id}` in the path. */
  readonly id: string;
  /** Aborts when the time is up or the caller has gone. */
  readonly signal: AbortSignal;
  /** Throws for someone who may not ask. Unless the route is public, that has been settled before it is called. */
  caller(): Promise<Caller>;
}

/** What the server does for a path, and all that openapi.json says of it. */
export interface Route<Input extends z.ZodObject = z.ZodObject> {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly name: string;
  readonly summary: string;
  readonly description?: string;
  /** A `question` searches the records, and an `upload` reads files; each waits its turn. A `public` one needs no sign-in. */
  readonly kind: 'question' | 'upload' | 'quick' | 'public';
  /** It is also for callers who may not look people up. */
  readonly forEngineers?: true;
  /** The cluster is asked who the caller is and what they may read, however lately it has said so. */
  readonly checksAnew?: true;
  /** The body of a POST, or else the query. */
  readonly input: Input;
  readonly status?: number;
  /** JSON of this shape, or a file of one of these types. */
  readonly output?: z.ZodType | readonly string[];
  handle(input: z.output<Input>, call: Call): Promise<Reply> | Reply;
}

export function route<Input extends z.ZodObject>(definition: Route<Input>): Route {
  return definition as Route;
}
