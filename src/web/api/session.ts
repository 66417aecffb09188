import type { z } from 'zod';
import { iso } from '../../values/time/parse.ts';
import { credentialsOfAccount, credentialsOfKey } from '../access/credentials.ts';
import type { Caller, Door } from '../access/door.ts';
import type { Live } from '../access/sessions.ts';
import { problemOf } from '../http/problem.ts';
import { json, type Reply } from '../http/reply.ts';
import { noInput, signInInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';
import { wrong } from './validate.ts';

export interface SessionReply {
  readonly sign_in: boolean;
  readonly user: string | null;
  readonly may_look_up: boolean;
  readonly records: Door['records'];
  readonly expires?: string | undefined;
}

function sessionOf({ anyone, records }: Door, caller: Caller | undefined, live?: Live): SessionReply {
  const expires = caller && live && iso(live.expires);
  return { sign_in: !anyone, user: caller?.name ?? null, may_look_up: caller?.mayLookUp ?? false, records, expires };
}

async function signIn({ username, password, api_key }: z.output<typeof signInInput>, call: Call): Promise<Reply> {
  const { door, sessions } = call.desk;
  if (door.anyone) return json(sessionOf(door, door.anyone));
  if (api_key !== undefined && username !== undefined)
    throw wrong('api_key', 'several', 'stands for an account; give one of them');
  if (api_key === undefined && username === undefined)
    throw wrong('username', 'missing', 'is missing; give your cluster account');
  if (username !== undefined && password === undefined)
    throw wrong('password', 'missing', "is missing; give the account's password");
  const credentials =
    api_key === undefined ? credentialsOfAccount(username ?? '', password ?? '') : credentialsOfKey(api_key);
  const { address, secure } = call.visitor;
  const caller = await door.admit(credentials, address);
  sessions.end(call.request.headers.cookie, secure);
  const cookie = sessions.begin(credentials, secure);
  return json(sessionOf(door, caller, sessions.find(cookie, secure)), 200, { 'set-cookie': cookie });
}

function unlessRefused(error: unknown): undefined {
  if (![401, 403].includes(problemOf(error)?.status ?? 0)) throw error;
}

export const SESSION_ROUTES: readonly Route[] = [
  route({
    method: 'GET',
    path: '/session',
    name: 'session',
    summary: 'Say who the caller is',
    kind: 'public',
    input: noInput,
    output: outputs.session,
    checksAnew: true,
    handle: async (_, { desk: { door, sessions }, caller, request, visitor }) =>
      json(
        sessionOf(
          door,
          await caller().catch(unlessRefused),
          sessions.find(request.headers.cookie, visitor.secure, false),
        ),
      ),
  }),
  route({
    method: 'POST',
    path: '/session',
    name: 'signIn',
    summary: 'Sign in, for a cookie',
    description: 'This is for the page. A program sends its credentials with each request.',
    kind: 'public',
    input: signInInput,
    output: outputs.session,
    handle: signIn,
  }),
  route({
    method: 'DELETE',
    path: '/session',
    name: 'signOut',
    summary: 'Sign out',
    kind: 'public',
    input: noInput,
    status: 204,
    handle: (_, { desk, request, visitor }) => ({
      status: 204,
      headers: { 'set-cookie': desk.sessions.end(request.headers.cookie, visitor.secure) },
    }),
  }),
];
