import { hostname, userInfo } from 'node:os';
import type { Settings } from '../../config/schema.ts';

/** Who is asking, and for which case. */
export interface Asker {
  readonly user: string;
  /** At the command line. */
  readonly login?: string | undefined;
  readonly host: string;
  /** Through the server: the caller's address, and the name of any API key. */
  readonly client?: string | undefined;
  readonly api_key?: string | undefined;
  readonly case: string | undefined;
}

export function askerOf({ username, url }: Settings, reference: string | undefined): Asker {
  const login = process.env.SUDO_USER || systemUser();
  const inUrl = url?.[0] && decodeURIComponent(new URL(url[0]).username);
  return { user: username || inUrl || login, login, host: hostname(), case: reference };
}

/** The head of an evidence file: who asked, and of what. */
export function evidenceAbout({ case: reference, ...asker }: Asker, source: object): object {
  return { case: reference, asked_by: { ...asker, system_user: systemUser() }, source };
}

/** Unlike SUDO_USER, which anyone can set, this comes from the system. */
export function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a number that has no name.
    return `uid ${process.getuid?.()}`;
  }
}
