import type { Network } from '../../values/address/network.ts';
import { VERSION } from '../../version.ts';
import { askHolder } from '../journal/lock.ts';
import type { Validity } from './certificates.ts';
import type { Configuration } from './configuration.ts';
import type { Log, LoggedNotice } from './log.ts';
import type { Health } from './metrics-server.ts';

/** What a running collector tells `doctor`, over the socket that locks its data directory. Members may only be added. */
export interface Status {
  readonly version: string;
  readonly pid: number;
  readonly namespace: string;
  readonly allow: readonly Network[];
  readonly journalSize: number;
  readonly health: Health;
  readonly certificates: readonly Validity[];
  readonly reloadProblem?: string | undefined;
  /** The latest of each kind, whether or not the cluster has them yet. */
  readonly notices: readonly LoggedNotice[];
  readonly errors: readonly { readonly topic: string; readonly text: string; readonly at: number }[];
}

export function statusText(health: Health, { settings, certificates, problem }: Configuration, log: Log): string {
  const status: Status = {
    version: VERSION,
    pid: process.pid,
    namespace: settings.namespace,
    allow: settings.allow,
    journalSize: settings.journal_size,
    health,
    certificates,
    reloadProblem: problem,
    notices: log.notices,
    errors: Array.from(log.errors, ([topic, error]) => ({ topic, ...error })),
  };
  return JSON.stringify(status);
}

/** `mute` is one that is starting, or of the first release. */
export async function askCollector(dataDir: string): Promise<Status | 'absent' | 'hung' | 'mute'> {
  const answer = await askHolder(dataDir, 'collector');
  if (typeof answer === 'string') return answer;
  return answer.text === '' ? 'mute' : JSON.parse(answer.text);
}
