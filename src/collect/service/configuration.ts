import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { listenerClients } from '../../accounts/radius/clients.ts';
import { type Cluster, connect, nodesOf } from '../../cluster/connect.ts';
import { hasStatus } from '../../cluster/error.ts';
import { openListeners } from '../../config/cautions.ts';
import type { Settings } from '../../config/schema.ts';
import { Failure, messageOf } from '../../errors.ts';
import type { Exporters } from '../pipeline/exporters.ts';
import { pipelineOptions } from '../pipeline/options.ts';
import type { Access } from '../receive/receiver.ts';
import { listenerTls } from '../receive/tls.ts';
import { certificatesOf, isValid, type Validity, validityWarning } from './certificates.ts';
import type { Log } from './log.ts';

// biome-ignore format: one row for each purpose
const RELOADED: ReadonlySet<string> = new Set<keyof Settings>([
  'allow', 'listen_cert_file', 'listen_key_file', 'listen_ca_file',
  'radius_secret', 'radius_secret_file', 'radius_clients',
  'exporters', 'dialect', 'nat64_prefix', 'public_networks', 'port_rest', 'shares_ports', 'pools',
  'url', 'username', 'password', 'password_file', 'api_key', 'api_key_file',
  'ca_file', 'client_cert_file', 'client_key_file', 'verify_certificate',
]);
const TRIAL_MS = 5000;

interface Reloadable {
  reload(access: Access, exporters: Exporters): Promise<void>;
}

/** The settings that a collector runs with. A reload takes all of the new ones that it can change, or none. */
export class Configuration {
  settings: Settings;
  /** As they were when they were loaded. */
  certificates: readonly Validity[];
  /** Why the last reload failed, if it did. */
  problem: string | undefined;
  readonly #cluster: Cluster;
  readonly #log: Log;
  #reloading = Promise.resolve();

  constructor(settings: Settings, cluster: Cluster, log: Log) {
    [this.settings, this.#cluster, this.#log] = [settings, cluster, log];
    this.certificates = certificatesOf(settings);
  }

  warn(): void {
    for (const text of [...openListeners(this.settings), ...this.certificates.map(validityWarning)]) {
      if (text) this.#log.once('warn', text);
    }
  }

  /** It never rejects, and waits for the one before. */
  reload(load: () => Promise<Settings>, collector: Reloadable): Promise<void> {
    this.#reloading = this.#reloading
      .then(async () => this.#apply(await load(), collector))
      .catch((error: unknown) => {
        this.problem = messageOf(error);
        this.#log.once('error', `the settings were not reloaded, and the old ones stay: ${this.problem}`);
      });
    return this.#reloading;
  }

  async #apply(loaded: Settings, collector: Reloadable): Promise<void> {
    const keys = Object.keys({ ...this.settings, ...loaded }) as (keyof Settings)[];
    const changed = keys.filter((key) => !isDeepStrictEqual(loaded[key], this.settings[key]));
    const taken = changed.filter((key) => RELOADED.has(key));
    const settings = { ...this.settings, ...Object.fromEntries(taken.map((key) => [key, loaded[key]])) };
    const access = { allow: settings.allow, tls: listenerTls(settings), radius_clients: listenerClients(settings) };
    const { exporters } = pipelineOptions(settings, 'sockets');
    const nodes = nodesOf(settings);
    const certificates = certificatesOf(settings);
    const renewed = certificates.filter((each) => !this.certificates.some((old) => isDeepStrictEqual(old, each)));
    const invalid = renewed.find((each) => !isValid(each));
    if (invalid) throw new Failure(validityWarning(invalid));
    await this.#tryCluster(settings);

    await collector.reload(access, exporters);
    this.#cluster.reconnect(nodes);
    [this.settings, this.certificates, this.problem] = [settings, certificates, undefined];
    this.#log.once('info', 'reloaded the settings, and the certificates and secrets that they name', {
      changed: taken,
    });
    const rest = changed.filter((key) => !RELOADED.has(key));
    if (rest.length > 0) this.#log.once('warn', `only a restart changes ${rest.join(', ')}`);
    this.warn();
  }

  /** New credentials are bad if they fail where the old work. While both fail, the new ones are the better hope. */
  async #tryCluster(settings: Settings): Promise<void> {
    const trial = connect({ ...settings, request_timeout: TRIAL_MS });
    try {
      await trial.engine();
    } catch (error) {
      const old = this.#cluster.request({ method: 'GET', path: '/' }).then(
        () => true,
        (refusal: unknown) => hasStatus(refusal, 403),
      );
      if (await Promise.race([old, sleep(TRIAL_MS, false, { ref: false })])) throw error;
    } finally {
      await trial.close();
    }
  }
}
