import { type Cluster, connectWith } from '../../cluster/connect.ts';
import { hasStatus } from '../../cluster/error.ts';
import { type Identity, identityOf } from '../../cluster/identity.ts';
import type { Settings } from '../../config/schema.ts';
import { Failure, UsageError } from '../../errors.ts';
import { systemUser } from '../../inquiry/evidence/asker.ts';
import { mayLookUp } from '../../inquiry/health/report.ts';
import { Custody } from '../../inquiry/hold/custody.ts';
import { clusterInquiry } from '../../inquiry/open/cluster.ts';
import { clusterReader } from '../../inquiry/reader/cluster/reader.ts';
import { among } from '../../inquiry/reader/filter.ts';
import { Gate } from '../http/limits.ts';
import { tooMany, wrongCredentials } from '../http/problem.ts';
import type { Credentials } from './credentials.ts';
import { type Caller, type Door, openDoor } from './door.ts';
import { Failures } from './failures.ts';
import { requireLoopback } from './site.ts';

/** Each search carries the credentials anyway. This is for what the server answers from memory, such as a batch. */
const TRUSTED_MS = 60_000;
const UNUSED_MS = 10 * 60_000;
const MOST_CALLERS = 1000;

interface Known {
  readonly cluster: Cluster;
  readonly caller: Caller;
  checked: number;
  used: number;
}

export async function clusterDoor(settings: Settings, warning: (text: string) => void): Promise<Door> {
  const { username, api_key, api_key_file, url = [] } = settings;
  if (username || api_key || api_key_file || url.some((each) => new URL(each).username)) {
    warning("the cluster credentials in the settings are not used: each request is made with its caller's own");
  }
  const bare = connectWith(settings, () => undefined);
  try {
    const { kind } = await identityWithout(bare);
    if (kind === 'account') {
      throw new UsageError(
        'the cluster takes this server for an account even with no password, so every caller would borrow it; ' +
          "remove client_cert_file, or whatever adds credentials on the cluster's way",
      );
    }
    if (kind === 'anonymous') return new GuardedDoor(settings, bare, warning);
    requireLoopback(settings, `${bare.url} has no security`);
  } catch (error) {
    await bare.close();
    throw error;
  }
  const inquiry: Caller['inquiry'] = (asker, signal) => clusterInquiry(bare, settings, asker, warning, { signal });
  const custody: Caller['custody'] = (asker, warning) =>
    new Custody(bare, settings, asker, { warning, progress: () => {} });
  return openDoor('cluster', { id: '', name: systemUser(), mayLookUp: true, inquiry, custody }, () => bare.close());
}

/** What the cluster makes of someone with no credentials. */
function identityWithout(bare: Cluster): Promise<Identity> {
  return identityOf(bare).catch((error: unknown) => {
    if (hasStatus(error, 401, 403)) return { kind: 'anonymous' };
    throw error;
  });
}

/** Has no accounts of its own: the cluster says who a caller is, and what they may read. */
class GuardedDoor implements Door {
  readonly records = 'cluster';
  readonly #settings: Settings;
  readonly #bare: Cluster;
  readonly #warning: (text: string) => void;
  readonly #known = new Map<string, Known>();
  readonly #failures = new Failures();
  /** Few at a time, or many guesses could be under way before the first is counted. */
  readonly #checks = new Gate('sign-ins', 2, 256);

  constructor(settings: Settings, bare: Cluster, warning: (text: string) => void) {
    [this.#settings, this.#bare, this.#warning] = [settings, bare, warning];
  }

  async admit(credentials: Credentials, address: string | undefined): Promise<Caller> {
    const trusted = (): Caller | undefined => {
      if (address !== undefined) this.#failures.check(address, credentials.claimed);
      const known = this.#known.get(credentials.id);
      if (!known || Date.now() - known.checked >= TRUSTED_MS) return undefined;
      known.used = Date.now();
      return known.caller;
    };
    return trusted() ?? this.#checks.run(async () => trusted() ?? this.#check(credentials, address));
  }

  doubt(id: string): void {
    const known = this.#known.get(id);
    if (known) known.checked = 0;
  }

  sweep(): void {
    const unused = Date.now() - UNUSED_MS - this.#settings.answer_timeout;
    for (const [id, { used, cluster }] of this.#known) {
      if (used < unused && this.#known.delete(id)) void cluster.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(
      [this.#bare, ...[...this.#known.values()].map(({ cluster }) => cluster)].map((each) => each.close()),
    );
  }

  async #check(credentials: Credentials, address: string | undefined): Promise<Caller> {
    const { id, header, claimed } = credentials;
    if (this.#known.size >= MOST_CALLERS && !this.#known.has(id))
      throw tooMany('busy', 'the server has as many callers as it can take', 60);
    const cluster = this.#known.get(id)?.cluster ?? connectWith(this.#settings, () => header);
    try {
      const { name, apiKey } = await this.#identify(cluster, credentials);
      const trusted = await this.#requireReader(cluster);
      const inquiry: Caller['inquiry'] = (asker, signal) => {
        known.used = Date.now();
        return clusterInquiry(cluster, this.#settings, asker, this.#warning, { signal });
      };
      const custody: Caller['custody'] = (asker, warning) =>
        // A long copying must keep its connection.
        new Custody(cluster, this.#settings, asker, { warning, progress: () => (known.used = Date.now()) });
      const caller = { id, name, apiKey, mayLookUp: trusted, inquiry, custody };
      const known: Known = this.#known.get(id) ?? { cluster, caller, checked: 0, used: 0 };
      known.caller.mayLookUp = trusted;
      this.#known.set(id, Object.assign(known, { checked: Date.now(), used: Date.now() }));
      return known.caller;
    } catch (error) {
      if (address !== undefined && error instanceof Error && 'status' in error && error.status === 401)
        this.#failures.add(address, claimed);
      throw error;
    } finally {
      if (this.#known.get(id)?.cluster !== cluster) await cluster.close();
    }
  }

  async #identify(cluster: Cluster, { claimed, isKey }: Credentials): Promise<Pick<Caller, 'name' | 'apiKey'>> {
    const identity = await identityOf(cluster);
    if (identity.kind === 'account') return identity;
    if (identity.kind === 'anonymous') throw wrongCredentials();
    // A proxy in front of the cluster has checked the password, but only if it still turns away whoever has none.
    if ((await identityWithout(this.#bare)).kind === 'anonymous')
      return { name: isKey ? `API key ${claimed}` : claimed };
    throw new Failure('the cluster no longer asks for credentials, so none can be checked; turn its security on again');
  }

  /** Searches for nothing, which only a role that may read gets to do. Returns whether it may look people up. */
  async #requireReader(cluster: Cluster): Promise<boolean> {
    const reader = clusterReader(cluster, this.#settings.namespace);
    if (await mayLookUp(reader)) return true;
    await reader.confinedTo(['failure']).has('failure', among('id', ['none']));
    return false;
  }
}
