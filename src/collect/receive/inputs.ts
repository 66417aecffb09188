import { lookup } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { formatListener, type Listener } from '../../config/endpoint.ts';
import { codeOf, Failure, messageOf } from '../../errors.ts';
import { connectionLimit } from './descriptors.ts';
import type { Intake } from './intake.ts';
import type { RadiusIntake } from './radius.ts';
import { socketBufferWarning } from './socket-buffer.ts';
import { TcpInputs } from './tcp.ts';
import { type DatagramSink, UdpInput } from './udp.ts';

export interface InputOptions {
  readonly listen: readonly Listener[];
  readonly max_connections: number;
  readonly socket_buffer: number;
  readonly tls: TlsOptions | undefined;
}

export interface Listening {
  /** With the port that was really taken. */
  readonly url: string;
  readonly warning?: string | undefined;
}

const REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop what has it, or choose another',
  EADDRNOTAVAIL: "that is not one of this machine's addresses",
  EACCES: 'a port below 1024 needs CAP_NET_BIND_SERVICE',
  ENOTFOUND: 'no such host name is known',
};

export function cannotListen(url: string, error: unknown): Failure {
  return new Failure(`cannot listen on ${url}: ${REMEDIES[codeOf(error) ?? ''] ?? messageOf(error)}`);
}

/** Every listener. */
export class Inputs {
  readonly tcp: TcpInputs;
  readonly udp: UdpInput[] = [];
  readonly #exports: DatagramSink;
  readonly #radius: RadiusIntake;
  readonly #options: InputOptions;
  readonly #tooFewDescriptors: string | undefined;

  constructor(intake: Intake, radius: RadiusIntake, options: InputOptions) {
    this.#exports = {
      datagram: (bytes, address, port) => intake.datagram(bytes, address, port),
      dropped: (messages, since) => intake.losses.add('socket-buffer', undefined, { messages, since }),
    };
    this.#radius = radius;
    this.#options = options;
    const { limit, warning } = connectionLimit(options.max_connections);
    this.#tooFewDescriptors = warning;
    this.tcp = new TcpInputs(intake, limit);
    if (options.tls) this.tcp.secure(options.tls);
  }

  async listen(): Promise<Listening[]> {
    const listening: Listening[] = [];
    for (const listener of this.#options.listen) {
      try {
        const { address } = await lookup(listener.host, { order: 'ipv4first' });
        listening.push(await this.#open({ ...listener, host: address }));
      } catch (error) {
        throw cannotListen(formatListener(listener), error);
      }
    }
    return listening;
  }

  /** UDP goes last, as what it misses cannot be sent again. */
  async close(): Promise<void> {
    await Promise.all([this.tcp.close(), this.#radius.finish()]);
    await Promise.all(this.udp.map((input) => input.close()));
  }

  async #open(listener: Listener): Promise<Listening> {
    const { listen, socket_buffer } = this.#options;
    // [::] takes IPv4 too, unless that has a listener of its own.
    const ipv6Only = listen.some(
      ({ protocol, host, port }) => protocol === listener.protocol && port === listener.port && isIPv4(host),
    );
    if (listener.protocol === 'tcp' || listener.protocol === 'tls') {
      const { port } = await this.tcp.listen(listener, ipv6Only);
      return { url: formatListener({ ...listener, port }), warning: this.#tooFewDescriptors };
    }
    const input = new UdpInput(listener.protocol === 'radius' ? this.#radius : this.#exports, listener, ipv6Only);
    const { port, bufferBytes } = await input.listen(listener, socket_buffer);
    this.udp.push(input);
    return { url: formatListener({ ...listener, port }), warning: socketBufferWarning(bufferBytes, socket_buffer) };
  }
}
