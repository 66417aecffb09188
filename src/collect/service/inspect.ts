import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { diskSpace } from '../journal/disk.ts';
import { JournalReader } from '../journal/reader.ts';
import { journalFolder, listSegments } from '../journal/segments.ts';
import { sizeSocketBuffer, socketBufferWarning } from '../receive/socket-buffer.ts';
import { CheckpointFile } from './checkpoint.ts';
import { nearestFolder } from './data-dir.ts';

// For `doctor`. These change nothing, and are safe beside a running collector.

export function freeBytes(dataDir: string): number {
  return diskSpace(nearestFolder(dataDir)).free;
}

export function journalBytes(dataDir: string): number {
  return listSegments(journalFolder(dataDir)).reduce((sum, { start, end }) => sum + end - start, 0);
}

/** What the cluster has not acknowledged, and when the oldest of it was received. */
export function backlog(dataDir: string): { bytes: number; oldest: number | undefined } {
  const folder = journalFolder(dataDir);
  const segments = listSegments(folder);
  const checkpoint = new CheckpointFile(dataDir).read();
  const start = Math.max(segments[0]?.start ?? 0, typeof checkpoint === 'string' ? 0 : checkpoint.position);
  const end = segments.at(-1)?.end ?? 0;
  const first = new JournalReader(folder, start).next(end);
  return { bytes: Math.max(0, end - start), oldest: first && 'time' in first ? first.time : undefined };
}

/** Why a UDP listener would get a smaller buffer than this, with the sysctl that mends it. */
export async function socketBufferProblem(wanted: number): Promise<string | undefined> {
  const socket = createSocket('udp4');
  try {
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    return socketBufferWarning(sizeSocketBuffer(socket, wanted), wanted);
  } finally {
    socket.close();
  }
}
