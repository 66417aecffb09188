import { readdirSync, statfsSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../errors.ts';

/** The records name subscribers, so only the owner may read them. */
export const FILE_MODE = 0o600;
export const FOLDER_MODE = 0o700;

export function diskSpace(path: string): { free: number; total: number } {
  const { bavail, blocks, bsize } = statfsSync(path);
  // Some network and FUSE file systems report no size at all.
  return blocks === 0 ? { free: Infinity, total: Infinity } : { free: bavail * bsize, total: blocks * bsize };
}

/** In order of name. A folder that is missing has none. */
export function filesIn(folder: string, pattern: RegExp): { name: string; path: string; size: number }[] {
  try {
    return readdirSync(folder)
      .filter((name) => pattern.test(name))
      .sort()
      .flatMap((name) => {
        const path = join(folder, name);
        const stats = statSync(path, { throwIfNoEntry: false });
        return stats ? [{ name, path, size: stats.size }] : [];
      });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/** A new file survives a power cut only once its folder is synced too. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
