import { pipelineOptions } from '../../collect/pipeline/options.ts';
import type { Settings } from '../../config/schema.ts';
import type { AuditAction, AuditEntry } from '../evidence/audit.ts';
import type { Note } from '../lookup/answer.ts';
import type { PortRest } from '../lookup/holdings.ts';
import type { Store } from '../search/store.ts';

/** What answers the questions. */
export interface Source {
  readonly store: Store;
  readonly restOf: PortRest;
  /** Logs what was asked, where there is a log, and says what else qualifies the answers. */
  account(action: AuditAction, entries: readonly AuditEntry[]): Promise<{ audited?: boolean; notes: Note[] }>;
  /** For the evidence. */
  describe(): Promise<object>;
}

export type Warning = (text: string) => void;

export function portRestOf(settings: Settings): PortRest {
  const { exporters } = pipelineOptions(settings, 'files');
  return (exporter = '') => exporters.get(exporter).portRestMs;
}
