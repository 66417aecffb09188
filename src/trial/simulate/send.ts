import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Message, Origin } from '../../decode/wire/message.ts';
import { Failure, messageOf } from '../../errors.ts';

export interface Target {
  readonly transport: 'udp' | 'tcp';
  readonly host: string;
  readonly port: number;
}

export interface SendOptions<Sent> {
  /** When a message is due, in ms after the first was sent. */
  dueAt(message: Sent): number;
  sent?(message: Sent): void;
  readonly signal?: AbortSignal;
}

interface Link {
  send(bytes: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** Sends each origin's messages from a socket of its own, bound to the origin's address if that is on loopback. */
export async function sendMessages<Sent extends Message>(
  messages: Iterable<Sent>,
  target: Target,
  options: SendOptions<Sent>,
): Promise<void> {
  const links = new Map<Origin, Link>();
  let began: number | undefined;
  let count = 0;
  try {
    const { address, family } = await resolveHost(target.host);
    for (const message of messages) {
      began ??= performance.now();
      const wait = began + options.dueAt(message) - performance.now();
      if (wait >= 1) await setTimeout(wait);
      else if (++count % 256 === 0) await setImmediate();
      if (options.signal?.aborted) break;
      let link = links.get(message.origin);
      if (!link) {
        const local =
          address.startsWith('127.') && message.origin.address.startsWith('127.') ? message.origin.address : undefined;
        link = await (target.transport === 'udp' ? openUdp : openTcp)(address, family, target.port, local);
        links.set(message.origin, link);
      }
      await link.send(message.bytes);
      options.sent?.(message);
    }
  } catch (error) {
    throw new Failure(
      `cannot send to ${target.host} port ${target.port}: ${messageOf(error)}; check that a collector listens there`,
    );
  } finally {
    await Promise.all(Array.from(links.values(), (link) => link.close()));
  }
}

/** A collector listens on IPv4 unless told otherwise, while "localhost" may name IPv6 first. */
export function resolveHost(host: string): Promise<{ address: string; family: number }> {
  return lookup(host, { order: 'ipv4first' });
}

async function openUdp(address: string, family: number, port: number, local: string | undefined): Promise<Link> {
  const socket = createSocket(family === 4 ? 'udp4' : 'udp6');
  await once(socket.bind(0, local), 'listening');
  return {
    // Unconnected, as a device's is: a collector that is down is no error.
    send: (bytes) =>
      new Promise((resolve, reject) =>
        socket.send(bytes, port, address, (error) => (error ? reject(error) : resolve())),
      ),
    close: () => new Promise((resolve) => socket.close(resolve)),
  };
}

async function openTcp(host: string, _family: number, port: number, localAddress: string | undefined): Promise<Link> {
  const socket = connect({ host, port, localAddress });
  await once(socket, 'connect');
  // Each write's callback reports the same error.
  socket.on('error', () => {});
  return {
    send: (bytes) =>
      new Promise((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve()))),
    close: () =>
      new Promise((resolve) => (socket.destroyed ? resolve() : socket.once('close', () => resolve()).destroySoon())),
  };
}
