import { randomBytes } from 'node:crypto';
import { type Cluster, connect } from '../../cluster/connect.ts';
import { reasonOf } from '../../cluster/error.ts';
import { prepareForWriting } from '../../cluster/prepare.ts';
import type { Settings } from '../../config/schema.ts';
import { BatchBuilder } from '../../ecs/batch.ts';
import { datasetOf, envelope } from '../../ecs/streams.ts';
import { Failure, messageOf } from '../../errors.ts';
import { iso } from '../../values/time/parse.ts';
import { type Asker, askerOf } from './asker.ts';

export type AuditAction =
  | 'lookup'
  | 'history'
  | 'export'
  | 'failures'
  | 'quotas'
  | 'audit'
  | 'accounts-import'
  | 'setup'
  | 'archive'
  | `hold-${'add' | 'list' | 'top-up' | 'extend' | 'release'}`
  | `exporter-${'store' | 'retire' | 'reinstate'}`;

/** The members of `cgnat.audit` that say what was asked. The catalogue describes each. */
export interface AuditEntry {
  readonly query: string;
  readonly protocol?: string | undefined;
  readonly at?: string;
  readonly from?: string;
  readonly to?: string;
  readonly case?: string;
  readonly until?: string | undefined;
  readonly verdict?: string;
  readonly candidates?: number;
  readonly subscribers?: readonly string[];
  readonly addresses?: readonly string[];
  readonly accounts?: readonly string[];
}

/** An answer must not wait on a cluster that reads but cannot write. */
const PATIENCE_MS = 10_000;
const BATCH_BYTES = 1 << 16;
/** A connection that outlives a request is prepared once, and from then on checks the stream before each write. */
const PREPARED = new WeakSet<Cluster>();

export function notAudited(outcome: string, failure: string): Failure {
  return new Failure(
    `${outcome}, as it could not be written to the audit log: ${failure}. Mend that, or in an emergency run the command with --unaudited`,
  );
}

/** For a command that changes what is stored. It has a connection of its own, whose guard on writes is the audit stream's. */
export async function auditAlone(
  settings: Settings,
  action: AuditAction,
  entries: readonly AuditEntry[],
  warning: (text: string) => void,
  { required = false } = {},
): Promise<void> {
  if (entries.length === 0) return;
  const cluster = connect(settings);
  const failure = await new Audit(cluster, settings, askerOf(settings, undefined))
    .write(action, entries)
    .finally(() => cluster.close());
  if (failure === undefined) return;
  if (required && !settings.unaudited) throw notAudited('nothing was changed', failure);
  warning(`this could not be written to the audit log: ${failure}`);
}

export class Audit {
  readonly #cluster: Cluster;
  readonly #settings: Settings;
  readonly #asker: Asker;
  #failure: string | undefined;

  constructor(cluster: Cluster, settings: Settings, asker: Asker) {
    [this.#cluster, this.#settings, this.#asker] = [cluster, settings, asker];
  }

  /** Never throws: it returns why the entries could not be written. After one failure it does not try again. */
  async write(action: AuditAction, entries: readonly AuditEntry[]): Promise<string | undefined> {
    if (this.#failure !== undefined || entries.length === 0) return this.#failure;
    let timer: NodeJS.Timeout | undefined;
    const overdue = new Promise<string>((resolve) => {
      timer = setTimeout(resolve, PATIENCE_MS, `the cluster did not confirm it within ${PATIENCE_MS / 1000} s`);
    });
    this.#failure = await Promise.race([this.#send(action, entries).catch(messageOf), overdue]);
    clearTimeout(timer);
    return this.#failure;
  }

  async #send(action: string, entries: readonly AuditEntry[]): Promise<string | undefined> {
    if (!PREPARED.has(this.#cluster)) await prepareForWriting(this.#cluster, this.#settings, ['audit']);
    PREPARED.add(this.#cluster);
    const builder = new BatchBuilder(this.#settings.namespace, BATCH_BYTES);
    for (const entry of entries) {
      builder.addDocument('audit', randomBytes(15).toString('base64url'), this.#documentOf(action, entry));
    }
    const refused = (await this.#cluster.bulk(builder.take())).find(
      (item) => item.status !== 201 || item.failure_store === 'used',
    );
    return (
      refused && `the cluster refused it (${refused.status}${refused.error ? `, ${reasonOf(refused.error)}` : ''})`
    );
  }

  #documentOf(action: string, entry: AuditEntry): object {
    const { user, host, ...asker } = this.#asker;
    return {
      '@timestamp': iso(Date.now()),
      ...envelope('audit', this.#settings.namespace),
      event: {
        kind: 'event',
        category: ['database'],
        type: ['access'],
        action,
        dataset: datasetOf('audit'),
        outcome: 'success',
      },
      user: { name: user },
      host: { name: host },
      cgnat: { audit: { ...entry, ...asker, case: entry.case ?? asker.case } },
    };
  }
}
