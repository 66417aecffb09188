import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer as createTlsServer, type TlsOptions, type Server as TlsServer } from 'node:tls';
import type { Listener } from '../../config/endpoint.ts';
import { Framer } from '../../decode/wire/framer.ts';
import type { Intake, Peer } from './intake.ts';

const HANDSHAKE_MS = 10_000;
/** A connection that has sent nothing for this long since it was made gives way when there is no room. */
const MUTE_MS = 5000;
/** Finds an exporter that vanished without closing, as a failed-over device does. */
const KEEPALIVE_MS = 60_000;
/** How long exporters get to finish sending when the collector stops. */
const DRAIN_MS = 1000;
/** A connection that has been read for this long without a pause has caught up, even if it is never idle. */
const CATCH_UP_MS = 60_000;

interface Connection {
  readonly framer: Framer;
  /** Whether data came since the last `poll`. */
  active: boolean;
  /** From when it was first paused until it has caught up, and when it was last seen paused. */
  behind?: { readonly since: number; pausedAt: number } | undefined;
}

/** All TCP and TLS listeners, which share one limit on connections. */
export class TcpInputs {
  readonly #intake: Intake;
  readonly #limit: number;
  readonly #servers: Server[] = [];
  /** It listens nowhere, and is handed the sockets of every TLS listener. */
  #secure: TlsServer | undefined;
  /** Every accepted socket, handshakes included, oldest first. */
  readonly #accepted = new Map<Socket, { readonly address: string; readonly at: number }>();
  readonly #connections = new Map<Socket, Connection>();
  readonly #handshakes = new Set<string>();
  #closing = false;

  constructor(intake: Intake, limit: number) {
    this.#intake = intake;
    this.#limit = limit;
  }

  get count(): number {
    return this.#accepted.size;
  }

  /** When the oldest data that may still be unread was sent. Undefined unless a connection is behind. */
  get behindSince(): number | undefined {
    const times = [...this.#connections.values()].flatMap(({ behind }) => behind?.since ?? []);
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  /** For the handshakes from now on. A new server has new ticket keys, so no session outlives the authority that it had. */
  secure(tls: TlsOptions): void {
    this.#secure = createTlsServer({ ...tls, handshakeTimeout: HANDSHAKE_MS })
      .on('tlsClientError', (_, socket) => socket.destroy())
      .on('secureConnection', (socket) => {
        this.#handshakes.delete(remoteOf(socket));
        this.#read(socket);
      });
  }

  /** Closes the connections of senders that are no longer allowed. */
  dropForbidden(): void {
    for (const [socket, { address }] of this.#accepted) {
      if (this.#intake.allows(address)) continue;
      this.#intake.losses.add('not-allowed', address);
      socket.destroy();
    }
  }

  async listen({ protocol, host, port }: Listener, ipv6Only: boolean): Promise<{ port: number }> {
    const server = createServer({ keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS }, (socket) => {
      const peer = this.#admit(socket);
      if (!peer) socket.destroy();
      else if (protocol === 'tls') this.#handshake(socket, peer);
      else this.#read(socket);
    });
    await once(server.listen({ host, port, ipv6Only }), 'listening');
    // Accepting fails when the process is out of descriptors.
    server.on('error', () => this.#intake.losses.add('connection-limit', undefined));
    this.#servers.push(server);
    return { port: (server.address() as AddressInfo).port };
  }

  /** Resumes connections once the journal has room, and passes on a NetFlow v9 message that nothing followed. */
  poll(): void {
    const now = Date.now();
    for (const [socket, connection] of this.#connections) {
      if (socket.isPaused()) {
        connection.behind ??= { since: now, pausedAt: now };
        connection.behind.pausedAt = now;
        if (!this.#intake.journal.full) socket.resume();
        continue;
      }
      const resumedFor = now - (connection.behind?.pausedAt ?? 0);
      if (resumedFor > (connection.active ? CATCH_UP_MS : DRAIN_MS)) connection.behind = undefined;
      if (connection.active) connection.active = false;
      else connection.framer.flush();
    }
  }

  /** What an exporter has written counts as sent, so each is told of the end and read until it closes too. */
  async close(): Promise<void> {
    this.#closing = true;
    for (const server of this.#servers) server.close();
    const sockets = [...this.#connections.keys()];
    const closed = Promise.all(
      sockets.map((socket) => new Promise((resolve) => socket.resume().end().once('close', resolve))),
    );
    await Promise.race([closed, sleep(DRAIN_MS)]);
    for (const socket of [...sockets, ...this.#accepted.keys()]) socket.destroy();
    await closed;
  }

  #admit(socket: Socket): Peer | undefined {
    socket.on('error', () => {});
    const peer = this.#peerOf(socket);
    if (!peer) return undefined;
    const { address } = peer.origin;
    const refusal = peer.allowed ? !this.#hasRoomFor(address) && 'connection-limit' : 'not-allowed';
    if (refusal) {
      this.#intake.losses.add(refusal, address);
      return undefined;
    }
    this.#accepted.set(socket, { address, at: performance.now() });
    socket.once('close', () => this.#accepted.delete(socket));
    return peer;
  }

  #handshake(socket: Socket, peer: Peer): void {
    const remote = remoteOf(socket);
    let spoke = false;
    this.#handshakes.add(remote);
    // A health check connects and says nothing.
    socket.setTimeout(HANDSHAKE_MS, () => socket.destroy());
    socket.once('readable', () => {
      spoke = socket.readableLength > 0;
      socket.setTimeout(0);
      if (spoke) this.#secure?.emit('connection', socket);
      else socket.destroy();
    });
    socket.once('close', () => {
      if (this.#handshakes.delete(remote) && spoke) this.#intake.losses.add('tls-handshake', peer.origin.address);
    });
  }

  #hasRoomFor(address: string): boolean {
    const all = [...this.#accepted];
    const own = all.filter(([, other]) => other.address === address);
    const rivals = own.length >= this.#limit / 2 ? own : all.length >= this.#limit ? all : undefined;
    if (!rivals) return true;
    // While the journal is full, a connection may have sent what has not been read.
    if (this.#intake.journal.full) return false;
    const mute = rivals.find(([socket, { at }]) => socket.bytesRead === 0 && performance.now() - at >= MUTE_MS)?.[0];
    if (mute) this.#accepted.delete(mute.destroy());
    return mute !== undefined;
  }

  /** Undefined if it has gone already. */
  #peerOf({ remoteAddress, remotePort = 0 }: Socket): Peer | undefined {
    return remoteAddress === undefined ? undefined : this.#intake.peer('tcp', remoteAddress, remotePort);
  }

  #read(socket: Socket): void {
    socket.on('error', () => {});
    const intake = this.#intake;
    const peer = this.#peerOf(socket);
    if (!peer) return;
    const framer = new Framer({
      message: (bytes) => intake.message(peer, bytes, { droppable: this.#closing }),
      skipped: (bytes) => intake.losses.add('bad-framing', peer.origin.address, { bytes }),
    });
    const connection = { framer, active: true };
    this.#connections.set(socket, connection);
    if (intake.journal.full) socket.pause();
    socket.on('data', (chunk: Buffer) => {
      connection.active = true;
      framer.push(chunk);
      if (intake.journal.full && !this.#closing) socket.pause();
    });
    socket.once('close', () => {
      this.#connections.delete(socket);
      framer.end();
      intake.closed(peer);
    });
  }
}

/** All that ties a TLS socket to the one that it wraps. */
function remoteOf({ remoteAddress, remotePort }: Socket): string {
  return `${remoteAddress} ${remotePort}`;
}
