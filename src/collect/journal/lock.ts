import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { codeOf } from '../../errors.ts';
import { FILE_MODE, filesIn } from './disk.ts';

/**
 * Takes a lock in a folder and returns what releases it, or undefined if another process has it. The lock is a
 * listening Unix socket: the kernel ends it with its owner, where a process id could be reused or be another
 * container's.
 */
export async function lock(folder: string, role: string): Promise<(() => void) | undefined> {
  const fd = openSync(folder, 'r');
  // A socket's path holds about 100 bytes, and the folder's may be longer.
  const shortFolder = existsSync(`/proc/self/fd/${fd}`) ? `/proc/self/fd/${fd}` : folder;
  const own = `${role}-${randomBytes(4).toString('hex')}.lock`;
  const server = createServer((socket) => socket.destroy()).unref();
  const release = (): void => {
    server.close();
    closeSync(fd);
  };
  // Listening comes before looking, so of two that start together at least one sees the other.
  await once(server.listen(join(shortFolder, own)), 'listening');
  chmodSync(join(folder, own), FILE_MODE);
  for (const { name, path } of filesIn(folder, new RegExp(`^${role}-\\w+\\.lock$`))) {
    if (name === own) continue;
    if (await isHeld(join(shortFolder, name))) {
      release();
      return undefined;
    }
    rmSync(path, { force: true });
  }
  return release;
}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(codeOf(error) ?? '');
  } finally {
    socket.destroy();
  }
}
