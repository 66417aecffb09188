import type { AuditEntry } from './audit.ts';

// Whom an answer shows, so that "who looked at this customer?" has an answer.

/** A part of an answer that may name someone. */
export interface Shown {
  readonly subscriber?: { readonly ip?: string | undefined; readonly vrf?: number | undefined } | undefined;
  readonly account?: string | undefined;
  readonly account_contenders?: readonly string[] | undefined;
}

export type Names = Required<Pick<AuditEntry, 'subscribers' | 'addresses' | 'accounts'>>;

/** Remembers whom an answer has shown so far, for one that comes in parts. */
export class Disclosure {
  readonly #seen = new Set<string>();

  /** Those that it has not shown before. */
  add(shown: Iterable<Shown>): Names {
    const names = { subscribers: [] as string[], addresses: [] as string[], accounts: [] as string[] };
    const note = (list: keyof Names, name: string): void => {
      if (this.#seen.size < this.#seen.add(`${list} ${name}`).size) names[list].push(name);
    };
    for (const { subscriber: { ip, vrf } = {}, account, account_contenders = [] } of shown) {
      if (ip !== undefined) {
        note('addresses', ip);
        note('subscribers', vrf === undefined ? ip : `${ip} (VRF ${vrf})`);
      }
      for (const name of [account ?? [], account_contenders].flat()) note('accounts', name);
    }
    return names;
  }
}

export const namesIn = (shown: Iterable<Shown>): Names => new Disclosure().add(shown);

export const namesAnyone = ({ subscribers, accounts }: Names): boolean => subscribers.length + accounts.length > 0;

interface Named {
  readonly cgnat?: Pick<Shown, 'subscriber'> | undefined;
  readonly user?: { readonly name?: string | undefined } | undefined;
}

export const shownBy = ({ cgnat, user }: Named): Shown => ({ subscriber: cgnat?.subscriber, account: user?.name });
