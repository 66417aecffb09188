import { randomBytes } from 'node:crypto';
import type { Context } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import type { CookieOptions } from 'hono/utils/cookie';
import { HOUR_MS } from '../../values/time/units.ts';
import type { Credentials } from './credentials.ts';

const LONGEST_MS = 12 * HOUR_MS;
const MOST_OF_ONE_ACCOUNT = 20;

export interface Session {
  readonly credentials: Credentials;
  readonly began: number;
  expires: number;
}

/** Who has signed in on the page. The cookie is a random name for credentials that stay here. */
export class Sessions {
  readonly #idleMs: number;
  readonly #name: string;
  readonly #cookie: CookieOptions;
  readonly #sessions = new Map<string, Session>();

  constructor(idleMs: number, path: string, secure: boolean) {
    this.#idleMs = Math.min(idleMs, LONGEST_MS);
    // With these prefixes, a browser takes the cookie only over HTTPS, and with the first only from this very host.
    this.#name = `${secure ? (path === '/' ? '__Host-' : '__Secure-') : ''}cgnat_session`;
    this.#cookie = { path, secure, httpOnly: true, sameSite: 'Strict', maxAge: LONGEST_MS / 1000 };
  }

  begin(context: Context, credentials: Credentials): Session {
    this.forget(context);
    const own = [...this.#sessions].filter(([, session]) => session.credentials.claimed === credentials.claimed);
    for (const [token] of own.slice(0, 1 - MOST_OF_ONE_ACCOUNT)) this.#sessions.delete(token);
    const token = randomBytes(32).toString('base64url');
    const session = { credentials, began: Date.now(), expires: Date.now() + this.#idleMs };
    this.#sessions.set(token, session);
    setCookie(context, this.#name, token, this.#cookie);
    return session;
  }

  /** A page that only refreshes itself is not `inUse`, or a screen that is left alone would stay signed in. */
  find(context: Context, inUse: boolean): Session | undefined {
    const session = this.#sessions.get(getCookie(context, this.#name) ?? '');
    if (!session || session.expires <= Date.now()) return undefined;
    if (inUse) session.expires = Math.min(session.began + LONGEST_MS, Date.now() + this.#idleMs);
    return session;
  }

  /** Leaves the cookie, which another tab may have renewed by the time that the reply arrives. */
  forget(context: Context): void {
    this.#sessions.delete(getCookie(context, this.#name) ?? '');
  }

  end(context: Context): void {
    this.#sessions.delete(deleteCookie(context, this.#name, this.#cookie) ?? '');
  }

  /** Forgets the passwords of sessions that are over. */
  sweep(): void {
    for (const [token, { expires }] of this.#sessions) if (expires <= Date.now()) this.#sessions.delete(token);
  }
}
