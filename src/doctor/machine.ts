import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { openAccounts } from '../accounts/open.ts';
import { packPeriodOf, readArchiving } from '../cluster/archiving.ts';
import type { Cluster } from '../cluster/connect.ts';
import { replayBytes } from '../collect/delivery/replay-files.ts';
import { listenerTls } from '../collect/receive/tls.ts';
import { dataDirProblem } from '../collect/service/data-dir.ts';
import { backlog, freeBytes, socketBufferProblem } from '../collect/service/inspect.ts';
import { openListeners, unknownVariables } from '../config/cautions.ts';
import type { Settings } from '../config/schema.ts';
import { secretFindings } from './accounts.ts';
import { age, bytes, type Finding, ok, orOk, problem, skipped, warning } from './finding.ts';

// The checks of the machine that the collector runs on.

const NEARLY_FULL_BYTES = 256 * 2 ** 20;
/** A running collector is always a second or two behind. */
const BACKLOG_MS = 60_000;

/** The settings have parsed by now; this reads the files that they name. */
export async function checkConfig(settings: Settings): Promise<readonly Finding[]> {
  const findings = [...[...unknownVariables(), ...openListeners(settings)].map(warning), ...secretFindings(settings)];
  listenerTls(settings);
  (await openAccounts(settings, { watch: false, warning: (text) => findings.push(warning(text)) }))?.close();
  return orOk(findings, 'the settings are valid');
}

export function checkDataDir({ data_dir, journal_size }: Settings): readonly Finding[] {
  const unusable = dataDirProblem(data_dir);
  if (unusable) return [problem(unusable)];
  const free = freeBytes(data_dir);
  const state = `${resolve(data_dir)} ${existsSync(data_dir) ? '' : 'does not exist yet, and '}has ${bytes(free)} free`;
  if (free + backlog(data_dir).bytes >= journal_size) return [ok(state)];
  const text = `${state}, less than journal_size (${bytes(journal_size)}); free some space or move --data-dir`;
  return [free < NEARLY_FULL_BYTES ? problem(text) : warning(text)];
}

export async function checkSocketBuffer({ listen, socket_buffer }: Settings): Promise<readonly Finding[]> {
  if (!listen.some(({ protocol }) => protocol === 'udp' || protocol === 'radius'))
    return [skipped('no listener uses UDP')];
  const tooSmall = await socketBufferProblem(socket_buffer);
  return [tooSmall ? warning(tooSmall) : ok(`a UDP listener gets ${bytes(socket_buffer)}`)];
}

export async function checkBacklog(
  { data_dir, namespace, pack_period }: Settings,
  cluster: Cluster,
): Promise<readonly Finding[]> {
  const { bytes: waiting, oldest } = backlog(data_dir);
  if (oldest === undefined) return [ok('nothing is waiting for the cluster')];
  const state = `${bytes(waiting)} waiting, the oldest for ${age(oldest)}`;
  if (Date.now() - oldest < BACKLOG_MS) return [ok(state)];
  const archiving = await readArchiving(cluster, namespace).catch(() => undefined);
  if (archiving?.packs && Date.now() - oldest < BACKLOG_MS + packPeriodOf(archiving, pack_period)) {
    return [ok(`${state}, as sessions wait for their pack`)];
  }
  return [problem(`${state}; start the collector, or read its log if it runs and this does not shrink`)];
}

export function checkDeadLetters({ data_dir }: Settings): readonly Finding[] {
  const refused = replayBytes(data_dir, 'dead-letters');
  const undecoded = replayBytes(data_dir, 'undecoded');
  const findings = [
    refused > 0 &&
      problem(
        `the cluster refused documents (${bytes(refused)}); mend the reason given in ${resolve(data_dir, 'dead-letters')}, then run cgnat replay`,
      ),
    undecoded > 0 &&
      warning(
        `data whose template never came is kept (${bytes(undecoded)}); once the exporter has sent it, run cgnat replay`,
      ),
  ];
  return orOk(
    findings.filter((finding) => finding !== false),
    'none',
  );
}
