import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { codeOf } from '../../errors.ts';
import { FILE_MODE, filesIn } from './disk.ts';

const ANSWER_MS = 10_000;
const NO_HOLDER = ['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'];

/**
 * Takes a lock in a folder and returns what releases it, or undefined if another process has it. The lock is a
 * listening Unix socket: the kernel ends it with its owner, where a process id could be reused or be another
 * container's. Whoever connects to it gets `answer`.
 */
export async function lock(folder: string, role: string, answer = (): string => ''): Promise<(() => void) | undefined> {
  const fd = openSync(folder, 'r');
  const shortFolder = shortPath(folder, fd);
  const own = `${role}-${randomBytes(4).toString('hex')}.lock`;
  const server = createServer((socket) => {
    socket.on('error', () => {}).end(answer(), () => socket.destroy());
    socket.unref();
  }).unref();
  const release = (): void => {
    server.close();
    closeSync(fd);
  };
  // Listening comes before looking, so of two that start together at least one sees the other.
  await once(server.listen(join(shortFolder, own)), 'listening');
  chmodSync(join(folder, own), FILE_MODE);
  for (const { name, path } of locksIn(folder, role)) {
    if (name === own) continue;
    if (await isLocked(join(shortFolder, name))) {
      release();
      return undefined;
    }
    rmSync(path, { force: true });
  }
  return release;
}

/** What the process that holds the lock answers. It changes nothing. */
export async function askHolder(folder: string, role: string): Promise<{ text: string } | 'absent' | 'hung'> {
  for (const { name } of locksIn(folder, role)) {
    const fd = openSync(folder, 'r');
    const signal = AbortSignal.timeout(ANSWER_MS);
    try {
      return { text: await text(connect({ path: join(shortPath(folder, fd), name), signal })) };
    } catch (error) {
      if (signal.aborted || codeOf(error) === 'EAGAIN') return 'hung';
      if (!NO_HOLDER.includes(codeOf(error) ?? '')) throw error;
    } finally {
      closeSync(fd);
    }
  }
  return 'absent';
}

function locksIn(folder: string, role: string): { name: string; path: string }[] {
  return filesIn(folder, new RegExp(`^${role}-\\w+\\.lock$`));
}

/** A socket's path holds about 100 bytes, and the folder's may be longer. */
function shortPath(folder: string, fd: number): string {
  return existsSync(`/proc/self/fd/${fd}`) ? `/proc/self/fd/${fd}` : folder;
}

async function isLocked(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !NO_HOLDER.includes(codeOf(error) ?? '');
  } finally {
    socket.destroy();
  }
}
