import type { Cluster } from '../../cluster/connect.ts';
import { reasonOf } from '../../cluster/error.ts';
import { prepareForWriting } from '../../cluster/prepare.ts';
import { refreshStreams } from '../../cluster/streams.ts';
import type { Settings } from '../../config/schema.ts';
import { BatchBuilder } from '../../ecs/batch.ts';
import type { Statement } from '../../ecs/statement.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure, UsageError } from '../../errors.ts';
import { iso } from '../../values/time/parse.ts';
import type { Asker } from '../evidence/asker.ts';
import { Audit, type AuditAction, type AuditEntry } from '../evidence/audit.ts';
import { coverageOf } from '../facts/summary.ts';
import { clusterReader } from '../reader/cluster/reader.ts';
import { is, loggedBy } from '../reader/filter.ts';
import type { Reader } from '../reader/reader.ts';
import { type Difference, differences, knownExporters, settingText } from './settings.ts';

/** A unit, or with a port or a domain, its streams that have them. */
export type Retiree = Statement['exporter'];

export function retireeText({ address, port, domain }: Retiree): string {
  return [address, port !== undefined && `port ${port}`, domain !== undefined && `domain ${domain}`]
    .filter(Boolean)
    .join(' ');
}

/** An operator's statements. They change answers, so none is made unless the audit log has it first. */
export class Registrar {
  readonly reader: Reader;
  readonly #cluster: Cluster;
  readonly #settings: Settings;
  readonly #asker: Asker;

  constructor(cluster: Cluster, settings: Settings, asker: Asker) {
    [this.#cluster, this.#settings, this.#asker] = [cluster, settings, asker];
    this.reader = clusterReader(cluster, settings.namespace);
  }

  /** Makes the cluster's statements those of the settings. */
  async store(): Promise<Difference[]> {
    const changes = await differences(this.reader, this.#settings, await knownExporters(this.reader, this.#settings));
    await this.#state(
      'exporter-store',
      changes.map(({ exporter = '', subject, configured }) => ({
        statement: { exporter: { address: exporter }, subject, value: configured },
        entry: { query: `${exporter} ${subject} ${settingText(subject, configured)}` },
      })),
    );
    return changes;
  }

  async retire(retiree: Retiree, from: number): Promise<void> {
    const { address, port, domain } = retiree;
    const whole = (port ?? domain) === undefined;
    const [covered, logged] = await Promise.all([
      this.reader.first('collector', coverageOf(address, is('exporterPort', port), is('domain', domain)), 'desc'),
      whole ? this.reader.first('translation', loggedBy(address), 'desc') : undefined,
    ]);
    if (!covered && !logged)
      throw new UsageError(`${retireeText(retiree)} has never logged here; cgnat exporters list shows what has`);
    const heard = Math.max(covered?.end ?? 0, logged?.time ?? 0);
    if (from < heard)
      throw new UsageError(`${retireeText(retiree)} was still logging at ${iso(heard)}; give that or a later --from`);
    if (from > Date.now())
      throw new UsageError(`--from (${iso(from)}) is in the future; retire it once it has stopped`);
    const statement = { exporter: retiree, subject: 'retired', value: iso(from) } as const;
    await this.#state('exporter-retire', [{ statement, entry: { query: retireeText(retiree), from: iso(from) } }]);
  }

  async reinstate(retiree: Retiree): Promise<void> {
    const retirements = (await this.reader.statements()).about([retiree.address], 'retired');
    if (!retirements.some(({ exporterPort, domain }) => exporterPort === retiree.port && domain === retiree.domain))
      throw new UsageError(`${retireeText(retiree)} is not retired; cgnat exporters list shows what is`);
    const statement = { exporter: retiree, subject: 'retired', value: undefined } as const;
    await this.#state('exporter-reinstate', [{ statement, entry: { query: retireeText(retiree) } }]);
  }

  async #state(
    action: AuditAction,
    changes: readonly { readonly statement: Omit<Statement, 'time'>; readonly entry: AuditEntry }[],
  ): Promise<void> {
    if (changes.length === 0) return;
    const [cluster, settings] = [this.#cluster, this.#settings];
    const entries = changes.map(({ entry }) => entry);
    const failure = await new Audit(cluster, settings, this.#asker).write(action, entries);
    if (failure !== undefined) throw new Failure(`nothing was changed, as it could not be audited: ${failure}`);
    await prepareForWriting(cluster, settings, ['collector']);
    // The latest holds, and another machine's clock may be ahead of this one's.
    const { latest } = await this.reader.statements();
    const time = Math.max(Date.now(), ...latest.map((each) => (each.reason?.startsWith('shown_') ? 0 : each.time + 1)));
    const batch = new BatchBuilder(settings.namespace, 0);
    for (const { statement } of changes) batch.addStatement({ ...statement, time, user: this.#asker.user });
    const refused = (await cluster.bulk(batch.take())).find(
      (item) => item.status !== 201 || item.failure_store === 'used',
    );
    if (refused) {
      const reason = refused.error ? reasonOf(refused.error) : `status ${refused.status}`;
      throw new Failure(`the cluster refused the change (${reason}); it takes the role cgnat_setup`);
    }
    await refreshStreams(cluster, [streamName('collector', settings.namespace)]);
  }
}
