import type { Context } from 'hono';
import type { z } from 'zod';
import { iso } from '../../values/time/parse.ts';
import { credentialsOfAccount, credentialsOfHeader, credentialsOfKey } from '../access/credentials.ts';
import type { Caller, Door } from '../access/door.ts';
import type { Session } from '../access/sessions.ts';
import { Problem, problemOf, wrong } from '../http/problem.ts';
import { noInput, signInInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Desk, type Env, type Route, route } from './route.ts';

export interface SessionReply {
  readonly sign_in: boolean;
  readonly user: string | null;
  readonly may_look_up: boolean;
  readonly records: Door['records'];
  readonly expires?: string | undefined;
}

export async function callerOf({ door, sessions }: Desk, route: Route, context: Context<Env>): Promise<Caller> {
  if (door.anyone) return door.anyone;
  const header = context.req.header('authorization');
  const inUse = route.kind !== 'public' && context.req.query('refresh') === undefined;
  const credentials = header ? credentialsOfHeader(header) : sessions.find(context, inUse)?.credentials;
  if (!credentials) {
    const message =
      'sign in with your own cluster account, or send it as Basic, or an API key, in the Authorization header';
    throw new Problem(401, { code: 'not-signed-in', message });
  }
  if (route.checksAnew) door.doubt(credentials.id);
  return door.admit(credentials, header ? context.var.client : undefined).catch((error: unknown) => {
    // A password that has been changed must not be tried again and again.
    if (!header && problemOf(error)?.status === 401) sessions.forget(context);
    throw error;
  });
}

function sessionOf({ anyone, records }: Door, caller: Caller | undefined, session?: Session): SessionReply {
  const expires = caller && session && iso(session.expires);
  return { sign_in: !anyone, user: caller?.name ?? null, may_look_up: caller?.mayLookUp ?? false, records, expires };
}

async function signIn(input: z.output<typeof signInInput>, { door, sessions, context }: Call): Promise<SessionReply> {
  const { username, password, api_key } = input;
  if (door.anyone) return sessionOf(door, door.anyone);
  if (api_key !== undefined && username !== undefined)
    throw wrong('api_key', 'several', 'stands for an account; give one of them');
  if (api_key === undefined && username === undefined)
    throw wrong('username', 'missing', 'is missing; give your cluster account');
  if (username !== undefined && password === undefined)
    throw wrong('password', 'missing', "is missing; give the account's password");
  const credentials =
    api_key === undefined ? credentialsOfAccount(username ?? '', password ?? '') : credentialsOfKey(api_key);
  const caller = await door.admit(credentials, context.var.client);
  return sessionOf(door, caller, sessions.begin(context, credentials));
}

function unlessRefused(error: unknown): undefined {
  if (![401, 403].includes(problemOf(error)?.status ?? 0)) throw error;
}

export const SESSION_ROUTES: readonly Route[] = [
  route('get', '/session', 'session', {
    summary: 'Say who the caller is',
    kind: 'public',
    checksAnew: true,
    input: noInput,
    output: outputs.session,
    handle: async (_, { door, sessions, caller, context }) =>
      sessionOf(door, await caller().catch(unlessRefused), sessions.find(context, false)),
  }),
  route('post', '/session', 'signIn', {
    summary: 'Sign in, for a cookie',
    description: 'This is for the page. A program sends its credentials with each request.',
    kind: 'public',
    input: signInInput,
    output: outputs.session,
    handle: signIn,
  }),
  route('delete', '/session', 'signOut', {
    summary: 'Sign out',
    kind: 'public',
    input: noInput,
    status: 204,
    handle: (_, { sessions, context }) => sessions.end(context),
  }),
];
