import type { Settings } from '../../config/schema.ts';
import { systemUser } from '../../inquiry/evidence/asker.ts';
import { openFiles } from '../../inquiry/open/files.ts';
import { type Caller, type Door, openDoor } from './door.ts';
import { requireLoopback } from './exposure.ts';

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
