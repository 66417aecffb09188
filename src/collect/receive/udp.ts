import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Listener } from '../../config/endpoint.ts';
import { sizeSocketBuffer } from './socket-buffer.ts';

const DRAIN_MS = 500;

export type Send = (bytes: Buffer, address: string, port: number) => void;

export interface DatagramSink {
  datagram(bytes: Buffer, address: string, port: number, send: Send): void;
  /** The kernel has dropped so many since then. */
  dropped(messages: number, since: number): void;
}

export class UdpInput {
  readonly #sink: DatagramSink;
  readonly #socket: Socket;
  #received = 0;
  #kernel: { readonly table: string; readonly inode: string } | undefined;
  #drops = 0;
  #dropsReadAt = Date.now();

  constructor(sink: DatagramSink, { host }: Listener, ipv6Only: boolean) {
    this.#sink = sink;
    this.#socket = createSocket(isIPv6(host) ? { type: 'udp6', ipv6Only } : { type: 'udp4' });
    // A datagram from port 0 cannot be answered, and trying would throw.
    const send: Send = (bytes, address, port) => port > 0 && this.#socket.send(bytes, port, address);
    this.#socket.on('message', (bytes, { address, port }) => {
      this.#received++;
      sink.datagram(bytes, address, port, send);
    });
    // A failed read or reply leaves the socket usable, and a failed bind is reported by `listen`.
    this.#socket.on('error', () => {});
  }

  async listen({ host, port }: Listener, bufferBytes: number): Promise<{ port: number; bufferBytes: number }> {
    const earlier = ownSockets();
    const bound = once(this.#socket, 'listening');
    this.#socket.bind(port, host);
    await bound;
    const table = isIPv6(host) ? '/proc/net/udp6' : '/proc/net/udp';
    const inode = ownSockets().find((each) => !earlier.includes(each) && dropsOf(table, each) !== undefined);
    this.#kernel = inode === undefined ? undefined : { table, inode };
    return { port: this.#socket.address().port, bufferBytes: sizeSocketBuffer(this.#socket, bufferBytes) };
  }

  /** Node cannot ask a socket for its drops, so they come from the kernel's table, which only Linux has. */
  countDrops(): void {
    const drops = this.#kernel && dropsOf(this.#kernel.table, this.#kernel.inode);
    if (drops === undefined) return;
    const messages = (drops - this.#drops) >>> 0;
    if (messages > 0) this.#sink.dropped(messages, this.#dropsReadAt);
    this.#drops = drops;
    this.#dropsReadAt = Date.now();
  }

  /** Reads what is in the socket's buffer first. */
  async close(): Promise<void> {
    const deadline = Date.now() + DRAIN_MS;
    for (let before = -1; before < this.#received && Date.now() < deadline; ) {
      before = this.#received;
      await nextTurn();
      await nextTurn();
    }
    this.countDrops();
    this.#kernel = undefined;
    this.#socket.close();
  }
}

/** The inodes of this process's sockets. */
function ownSockets(): string[] {
  return (
    unlessAbsent(() => readdirSync('/proc/self/fd'))?.flatMap(
      (fd) => /^socket:\[(\d+)/.exec(unlessAbsent(() => readlinkSync(`/proc/self/fd/${fd}`)) ?? '')?.[1] ?? [],
    ) ?? []
  );
}

/** proc_net(5): a row ends in inode, references, pointer and drops. */
function dropsOf(table: string, inode: string): number | undefined {
  const row = new RegExp(` ${inode} +\\d+ +\\w+ +(\\d+) *$`, 'm');
  const drops = row.exec(unlessAbsent(() => readFileSync(table, 'latin1')) ?? '')?.[1];
  return drops === undefined ? undefined : Number(drops);
}

function unlessAbsent<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
