import type { Cluster } from '../cluster/connect.ts';
import { hasStatus, isUnsupported } from '../cluster/error.ts';
import type { Settings } from '../config/schema.ts';
import { codeOf, Failure, messageOf } from '../errors.ts';
import { checkLeases } from './accounts.ts';
import { checkArchive } from './archive.ts';
import { checkBackingIndices } from './cluster/backing.ts';
import { checkDisk, checkShards } from './cluster/capacity.ts';
import { checkClock } from './cluster/clock.ts';
import { checkCoverage } from './cluster/coverage.ts';
import { checkHolds } from './cluster/holds.ts';
import { checkLifecycle, checkWriteIndices } from './cluster/rollover.ts';
import { checkCluster, checkPrivileges, checkTls } from './connection.ts';
import { checkExporters } from './exporters.ts';
import { type Finding, problem, skipped } from './finding.ts';
import { checkNotices } from './losses.ts';
import { checkCertificates } from './machine/certificates.ts';
import { checkCollector } from './machine/collector.ts';
import { checkBacklog, checkConfig, checkDataDir, checkDeadLetters, checkSocketBuffer } from './machine.ts';
import { checkPolicies, checkRetention } from './retention.ts';
import { checkStatements } from './statements.ts';
import { checkTemplates } from './templates.ts';

type Check = (settings: Settings, cluster: Cluster) => readonly Finding[] | Promise<readonly Finding[]>;

export interface Result extends Finding {
  readonly check: string;
}

const BEFORE: Record<string, Check> = {
  config: checkConfig,
  certificates: checkCertificates,
  'data directory': checkDataDir,
  'socket buffers': checkSocketBuffer,
  collector: checkCollector,
};
const CONNECTION: Record<string, Check> = { cluster: checkCluster, TLS: checkTls };
const ON_CLUSTER: Record<string, Check> = {
  privileges: checkPrivileges,
  clock: checkClock,
  templates: checkTemplates,
  policies: checkPolicies,
  retention: checkRetention,
  archive: checkArchive,
  lifecycle: checkLifecycle,
  'write indices': checkWriteIndices,
  indices: checkBackingIndices,
  shards: checkShards,
  disk: checkDisk,
  exporters: checkExporters,
  statements: checkStatements,
  coverage: checkCoverage,
  leases: checkLeases,
  holds: checkHolds,
};
const AFTER: Record<string, Check> = { backlog: checkBacklog, 'dead letters': checkDeadLetters };

/** Follows the way of the data. A problem stops no later check, unless it is that the cluster cannot be reached. */
export async function* examine(settings: Settings, cluster: Cluster): AsyncGenerator<Result> {
  async function* run(checks: Record<string, Check>): AsyncGenerator<Result> {
    for (const [check, perform] of Object.entries(checks)) {
      const findings = await (async () => perform(settings, cluster))().catch(asFindings);
      yield* findings.map((finding) => ({ check, ...finding }));
    }
  }
  yield* run(BEFORE);
  const unreachable = await cluster.engine().then(
    () => undefined,
    (error: Error & { type?: string }) => error,
  );
  if (unreachable) {
    const failed = unreachable.type === 'TLS' ? 'TLS' : 'cluster';
    yield { check: failed, ...problem(unreachable.message) };
    for (const check of Object.keys(ON_CLUSTER)) yield { check, ...skipped('it needs the cluster') };
  } else {
    yield* run({ ...CONNECTION, ...ON_CLUSTER });
  }
  yield* run({ notices: () => checkNotices(settings, unreachable ? undefined : cluster), ...AFTER });
}

function asFindings(error: unknown): Finding[] {
  if (hasStatus(error, 403))
    return [skipped('this account may not look; the current role cgnat_setup from deploy/roles/ may')];
  if (isUnsupported(error)) return [skipped('this cluster lacks the API for it')];
  if (error instanceof Failure || codeOf(error)) return [problem(messageOf(error))];
  throw error;
}
