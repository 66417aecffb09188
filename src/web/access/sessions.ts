import { randomBytes } from 'node:crypto';
import { HOUR_MS } from '../../values/time/units.ts';
import type { Credentials } from './credentials.ts';

const LONGEST_MS = 12 * HOUR_MS;
const MOST_OF_ONE_ACCOUNT = 20;

interface Session {
  readonly credentials: Credentials;
  readonly ends: number;
  lastUsed: number;
}

export interface Live {
  readonly credentials: Credentials;
  readonly expires: number;
}

/** Who has signed in on the page. The cookie is a random name for credentials that stay here. */
export class Sessions {
  readonly #idleMs: number;
  readonly #path: string;
  readonly #sessions = new Map<string, Session>();

  constructor(idleMs: number, path: string) {
    [this.#idleMs, this.#path] = [idleMs, path];
  }

  /** Returns the Set-Cookie header. */
  begin(credentials: Credentials, secure: boolean): string {
    const own = [...this.#sessions].filter(([, session]) => session.credentials.claimed === credentials.claimed);
    for (const [token] of own.slice(0, 1 - MOST_OF_ONE_ACCOUNT)) this.#sessions.delete(token);
    const token = randomBytes(32).toString('base64url');
    this.#sessions.set(token, { credentials, ends: Date.now() + LONGEST_MS, lastUsed: Date.now() });
    return this.#cookie(token, LONGEST_MS, secure);
  }

  /** A page that only refreshes itself is not `inUse`, or a screen that is left alone would stay signed in. */
  find(cookies: string | undefined, secure: boolean, inUse = true): Live | undefined {
    const session = this.#sessions.get(this.#tokenIn(cookies, secure));
    if (!session || this.#isOver(session)) return undefined;
    if (inUse) session.lastUsed = Date.now();
    return { credentials: session.credentials, expires: this.#endOf(session) };
  }

  /** Returns the Set-Cookie header. */
  end(cookies: string | undefined, secure: boolean): string {
    this.#sessions.delete(this.#tokenIn(cookies, secure));
    return this.#cookie('', 0, secure);
  }

  /** Forgets the passwords of sessions that are over. */
  sweep(): void {
    for (const [token, session] of this.#sessions) if (this.#isOver(session)) this.#sessions.delete(token);
  }

  #endOf({ ends, lastUsed }: Session): number {
    return Math.min(ends, lastUsed + this.#idleMs);
  }

  #isOver(session: Session): boolean {
    return Date.now() >= this.#endOf(session);
  }

  /** With these prefixes, a browser takes the cookie only over HTTPS, and with the first only from this very host. */
  #name(secure: boolean): string {
    return `${secure ? (this.#path === '/' ? '__Host-' : '__Secure-') : ''}cgnat_session`;
  }

  #tokenIn(cookies: string | undefined, secure: boolean): string {
    return new RegExp(`(?:^|;) *${this.#name(secure)}=([\\w-]+)`).exec(cookies ?? '')?.[1] ?? '';
  }

  #cookie(token: string, ms: number, secure: boolean): string {
    const attributes = `Max-Age=${ms / 1000}; Path=${this.#path}; HttpOnly; SameSite=Strict${secure ? '; Secure' : ''}`;
    return `${this.#name(secure)}=${token}; ${attributes}`;
  }
}
