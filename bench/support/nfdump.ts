import { spawn, spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Cost, costOf, expectAll, scratchFolder } from './measure.ts';
import { type CountedMessage, sendAt } from './traffic.ts';

/** Slow enough that nfcapd loses nothing. */
const LOAD_RATE = 150_000;
const BZIP2 = '2';

async function freeUdpPort(): Promise<number> {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

/** Counts one byte's occurrences over the chunks that it is given. */
export function byteCounter(character: string): { add(chunk: Buffer): void; count: number } {
  const byte = character.charCodeAt(0);
  const counter = {
    count: 0,
    add: (chunk: Buffer): void => {
      for (let at = chunk.indexOf(byte); at >= 0; at = chunk.indexOf(byte, at + 1)) counter.count++;
    },
  };
  return counter;
}

/**
 * The peer. nfcapd stores the messages, and the function returned times `nfdump -o json` on them. nfcapd's
 * own time is not counted against it.
 */
export async function prepareNfdump(messages: readonly CountedMessage[], events: number): Promise<() => Promise<Cost>> {
  const args = ['-r', await captured(messages, LOAD_RATE), '-o', 'json'];
  const objects = byteCounter('{');
  await costOf('nfdump', args, objects.add);
  expectAll('nfdump', objects.count, events);
  return () => costOf('nfdump', args);
}

/** The size of nfcapd's file of the messages, in its smallest form. */
export async function nfdumpBytes(messages: readonly CountedMessage[], events: number): Promise<number> {
  const path = await captured(messages, LOAD_RATE / 10);
  await costOf('nfdump', ['-r', path, '-J', BZIP2]);
  const objects = byteCounter('{');
  await costOf('nfdump', ['-r', path, '-o', 'json'], objects.add);
  expectAll('nfdump', objects.count, events);
  return statSync(path).size;
}

/** Gives the file. */
async function captured(messages: readonly CountedMessage[], rate: number): Promise<string> {
  if (spawnSync('nfdump', ['-V']).error)
    throw new Error('this benchmark needs nfdump; on Debian: apt-get install nfdump');
  const folder = scratchFolder();
  const port = await freeUdpPort();
  const nfcapd = spawn(
    'nfcapd',
    ['-b', '127.0.0.1', '-p', String(port), '-B', '8000000', '-t', '86400', '-w', folder],
    { stdio: 'ignore' },
  );
  await setTimeout(1000);
  await sendAt(messages, port, rate);
  await setTimeout(1000);
  nfcapd.kill('SIGINT');
  await once(nfcapd, 'close');
  return join(folder, readdirSync(folder)[0] ?? '');
}
