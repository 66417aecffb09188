import type { ConnectionOptions } from 'node:tls';
import { buildConnector, Pool } from 'undici';
import { type Call, type Client, openClient } from './clients.ts';
import { type Engine, identify } from './engine.ts';
import { ClusterError, noReply, refusal } from './error.ts';

const CONNECT_TIMEOUT_MS = 5000;
const PIECE_BYTES = 16 * 1024;

/** One address of the cluster. */
export class ClusterNode {
  /** Without credentials, so fit for a message. */
  readonly url: string;
  /** When it last failed to serve a request, in epoch ms. */
  failedAt = 0;
  readonly #prefix: string;
  readonly #headers: Record<string, string>;
  readonly #pool: Pool;
  #client: Promise<Client> | undefined;

  constructor(url: URL, authorization: string | undefined, tls: ConnectionOptions) {
    this.#prefix = url.pathname.replace(/\/+$/, '');
    this.url = url.origin + this.#prefix;
    this.#headers = authorization ? { authorization } : {};
    // Each request has one deadline of its own, in place of undici's two.
    const connect = readingInPieces(buildConnector({ ...tls, timeout: CONNECT_TIMEOUT_MS }));
    this.#pool = new Pool(url.origin, { connect, headersTimeout: 0, bodyTimeout: 0 });
  }

  /** Asked with neither client, as the answer chooses between them. */
  async identify(timeoutMs: number): Promise<Engine> {
    const { statusCode, headers, text } = await this.#within(timeoutMs, async (signal) => {
      const reply = await this.#pool.request({
        method: 'GET',
        path: `${this.#prefix}/`,
        headers: this.#headers,
        signal,
      });
      return { ...reply, text: await reply.body.text() };
    });
    return identify(this.url, statusCode, headers['x-elastic-product'] === 'Elasticsearch', text);
  }

  async send(engine: Engine, call: Call, timeoutMs: number): Promise<object> {
    this.#client ??= openClient(engine, this.url, this.#pool);
    const client = await this.#client;
    const headers = { ...call.headers, ...this.#headers };
    const { statusCode, body } = await this.#within(timeoutMs, (signal) => client({ ...call, headers }, signal));
    const what = `${call.method} ${this.url}${call.path}`;
    if (statusCode && statusCode >= 300) throw refusal(what, statusCode, body);
    if (typeof body === 'object' && body !== null) return body;
    throw new ClusterError(`${what} was not answered with JSON; check any proxy in front of the cluster`);
  }

  /** Lets the requests under way end first. */
  retire(): Promise<void> {
    return this.#pool.close();
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }

  async #within<T>(timeoutMs: number, exchange: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), timeoutMs);
    try {
      return await exchange(abort.signal);
    } catch (error) {
      throw noReply(this.url, abort.signal.aborted ? `timed out after ${timeoutMs / 1000} s` : error);
    } finally {
      clearTimeout(timer);
    }
  }
}

/**
 * A larger piece of a reply makes undici's parser grow its WebAssembly memory. That detaches a buffer, after which V8
 * checks for detachment at every typed-array access in the process, and decoding is a tenth slower for good.
 */
function readingInPieces(connect: buildConnector.connector): buildConnector.connector {
  return (options, callback) =>
    connect(options, (...result) => {
      const [, socket] = result;
      if (socket) {
        const read = socket.read.bind(socket);
        socket.read = (size) => read(size ?? (socket.readableLength > PIECE_BYTES ? PIECE_BYTES : undefined));
      }
      callback(...result);
    });
}
