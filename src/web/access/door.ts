import type { Settings } from '../../config/schema.ts';
import { type Asker, systemUser } from '../../inquiry/evidence/asker.ts';
import type { Custody, Watcher } from '../../inquiry/hold/custody.ts';
import { openFiles } from '../../inquiry/open/files.ts';
import type { Inquiry } from '../../inquiry/open/inquiry.ts';
import type { Credentials } from './credentials.ts';
import { requireLoopback } from './site.ts';

/** Someone who may ask. */
export interface Caller {
  /** Whose batches are whose: the same for the same credentials. */
  readonly id: string;
  /** As the audit log names them. */
  readonly name: string;
  /** The name of the API key that they came with. */
  readonly apiKey?: string | undefined;
  /** If not, their role reads only what the Health tab shows. */
  mayLookUp: boolean;
  /** For one request, so that nothing read with these credentials is kept for another. */
  inquiry(asker: Asker, signal?: AbortSignal): Inquiry;
  /** Absent for capture files. */
  custody?(asker: Asker, warning: Watcher['warning']): Custody;
}

/** The way to the records. */
export interface Door {
  readonly records: 'cluster' | 'files';
  /** Set where nobody signs in. */
  readonly anyone?: Caller | undefined;
  /** Asks the cluster who this is, unless it has just said so. `address` is where the credentials were just sent from. */
  admit(credentials: Credentials, address: string | undefined): Promise<Caller>;
  /** Has the cluster asked again before these credentials get anything more. */
  doubt(id: string): void;
  /** Lets go of what has not been used for a while. */
  sweep(): void;
  close(): Promise<void>;
}

/** For records that have no accounts. */
export function openDoor(records: Door['records'], anyone: Caller, close: Door['close']): Door {
  return { records, anyone, admit: async () => anyone, doubt: () => {}, sweep: () => {}, close };
}

/** Reads the files once, and keeps all their records. */
export async function fileDoor(
  settings: Settings,
  paths: readonly string[],
  warning: (text: string) => void,
): Promise<Door> {
  requireLoopback(settings, 'capture files have no accounts');
  const open = await openFiles(settings, paths, 'all', warning);
  // The digests are of the files as they were read, not as they may be later.
  const described = await open().describe();
  const inquiry: Caller['inquiry'] = (_, signal) => ({ ...open(signal), describe: async () => described });
  return openDoor('files', { id: '', name: systemUser(), mayLookUp: true, inquiry }, async () => {});
}
