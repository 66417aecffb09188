import { resolve } from 'node:path';
import { Heartbeat } from '../../collect/receive/heartbeat.ts';
import { journalBytes } from '../../collect/service/inspect.ts';
import { askCollector, type Status } from '../../collect/service/status.ts';
import type { Settings } from '../../config/schema.ts';
import { VERSION } from '../../version.ts';
import { age, bytes, type Finding, ok, problem, warning } from '../finding.ts';
import { portFindings } from './ports.ts';

const NEARLY_FULL = 0.8;
/** Failures to write are logged again and again while they last. */
const LASTING_MS = 30_000;
const DISK_TOPICS = ['receiver', 'checkpoint', 'dead-letters', 'undecoded'];

export async function statusOf({ data_dir }: Settings): Promise<Status | undefined> {
  const answer = await askCollector(data_dir).catch(() => 'absent');
  return typeof answer === 'string' ? undefined : answer;
}

export async function checkCollector(settings: Settings): Promise<readonly Finding[]> {
  const answer = await askCollector(settings.data_dir);
  if (answer === 'absent') return absent(settings);
  if (answer === 'hung') return [problem('the collector is running but does not answer; read its log, and restart it')];
  if (answer === 'mute')
    return [warning('the collector is starting, or of a release that cannot be asked; restart it if that stays')];
  return running(settings, answer);
}

async function absent(settings: Settings): Promise<Finding[]> {
  const { last } = new Heartbeat(settings.data_dir);
  const ports = await portFindings(settings, last !== undefined);
  const where = resolve(settings.data_dir);
  if (!last)
    return [...ports, warning(`no collector is running with ${where}; start cgnat collect, or give its --data-dir`)];
  const how = last.stopped ? 'was stopped' : 'ended without warning';
  const remedy = 'what exporters send over UDP is lost until it is started';
  return [...ports, problem(`the collector of ${where} is not running: it ${how} ${age(last.aliveAt)} ago; ${remedy}`)];
}

function running({ data_dir, namespace }: Settings, status: Status): Finding[] {
  const { version, pid, health, journalSize, reloadProblem } = status;
  const held = journalBytes(data_dir);
  const lasting = status.errors.filter(({ topic, at }) => DISK_TOPICS.includes(topic) && Date.now() - at < LASTING_MS);
  const findings = [
    health.journal !== 'ok'
      ? problem(`the journal is full or cannot be written, so UDP is lost and TCP must wait: ${health.journal}`)
      : held > journalSize * NEARLY_FULL &&
        warning(
          `the journal is nearly full: ${bytes(held)} of ${bytes(journalSize)}; mend delivery, or raise journal_size`,
        ),
    ...lasting.map(({ text }) => problem(text)),
    health.cluster !== 'ok' &&
      problem(`the collector cannot deliver, and keeps the data in its journal: ${health.cluster}`),
    reloadProblem !== undefined && warning(`the last reload failed, so it runs with older settings: ${reloadProblem}`),
    status.namespace !== namespace &&
      warning(
        `it writes to the namespace ${status.namespace}, and doctor checks ${namespace}; give doctor its --config`,
      ),
    version !== VERSION && warning(`it is release ${version}, and ${VERSION} is installed; restart it`),
  ];
  return [ok(`process ${pid} is ${health.state}`), ...findings.filter((finding) => finding !== false)];
}
