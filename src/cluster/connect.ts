import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Settings } from '../config/schema.ts';
import type { Batch } from '../ecs/batch.ts';
import { UsageError } from '../errors.ts';
import { type Trust, trustOf } from '../seal/keys.ts';
import { BULK_FILTER, type BulkItem, bulkItems } from './bulk.ts';
import { authorization, tlsOptions } from './credentials.ts';
import { type Engine, isAtLeast } from './engine.ts';
import { ClusterError, hasStatus } from './error.ts';
import { ClusterNode } from './node.ts';

export interface ClusterRequest {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** From the first "/", already escaped. */
  readonly path: string;
  readonly query?: Readonly<Record<string, string | number | boolean>>;
  /** JSON, or a Buffer of NDJSON. */
  readonly body?: object;
}

/** How long a node that failed is the last to be tried. */
const REST_MS = 30_000;

/** Makes no request until it is used. */
export function connect(settings: Settings): Cluster {
  return new Cluster(nodesOf(settings), settings);
}

/** With an Authorization header that is not the settings' own, or with none. */
export function connectWith(settings: Settings, headerFor: (url: URL) => string | undefined): Cluster {
  return new Cluster(nodesOf(settings, headerFor), settings);
}

/** Reads the credentials and certificates that the settings name. */
export function nodesOf(settings: Settings, headerFor = (url: URL) => authorization(settings, url)): ClusterNode[] {
  if (!settings.url?.length)
    throw new UsageError('no cluster is named; give --url, CGNAT_URL or "url" in the config file');
  const tls = tlsOptions(settings);
  return settings.url.map((text) => new URL(text)).map((url) => new ClusterNode(url, headerFor(url), tls));
}

/** Elasticsearch or OpenSearch, by any of its nodes. Whatever goes wrong is a ClusterError. */
export class Cluster {
  /** Runs before each bulk request, and stops it by throwing. `prepareForWriting` sets it. */
  beforeWrite: (() => Promise<void>) | undefined;
  /** For each data stream, the index that took its writes when `beforeWrite` last looked. */
  readonly writeIndices = new Map<string, string>();
  #nodes: readonly ClusterNode[];
  readonly #retiring = new Set<ClusterNode>();
  readonly #settings: Settings;
  #engine: Promise<Engine> | undefined;
  #trust: Trust | undefined;
  #turn = 0;

  constructor(nodes: readonly ClusterNode[], settings: Settings) {
    this.#nodes = nodes;
    this.#settings = settings;
  }

  /** Without credentials, so fit for a message or a log. */
  get url(): string {
    return this.#nodes.map((node) => node.url).join(', ');
  }

  /** Whose seals its log must have. It is here so that no reader can be made without it. */
  get trust(): Trust {
    this.#trust ??= trustOf(this.#settings);
    return this.#trust;
  }

  engine(): Promise<Engine> {
    this.#engine ??= this.#onAnyNode((node) => node.identify(this.#settings.request_timeout)).catch((error) => {
      this.#engine = undefined;
      throw error;
    });
    return this.#engine;
  }

  /** Goes to the next node if one does not serve it, so it must be safe to repeat. */
  async request<T>({ method, path, query = {}, body }: ClusterRequest): Promise<T> {
    const engine = await this.engine();
    const querystring = Object.fromEntries(Object.entries(query).map(([key, value]) => [key, String(value)]));
    const call = { method, path, querystring, headers: {}, ...(Buffer.isBuffer(body) ? { bulkBody: body } : { body }) };
    return (await this.#onAnyNode((node) => node.send(engine, call, this.#settings.request_timeout))) as T;
  }

  /** One attempt, with one result for each document, in order. Only a node that refuses to connect is passed over. */
  async bulk(batch: Batch): Promise<BulkItem[]> {
    const engine = await this.engine();
    const { gzip: compress, request_timeout } = this.#settings;
    const bulkBody = compress ? await promisify(gzip)(batch.body, { level: 1 }) : batch.body;
    const querystring: Record<string, string> = { filter_path: BULK_FILTER };
    if (isAtLeast(engine, 'elasticsearch', 8, 13)) querystring.require_data_stream = 'true';
    const headers: Record<string, string> = compress ? { 'content-encoding': 'gzip' } : {};
    const call = { method: 'POST', path: '/_bulk', querystring, headers, bulkBody };
    await this.beforeWrite?.();
    const reply = await this.#onAnyNode(
      (node) => node.send(engine, call, request_timeout),
      (error) => error.type === 'ECONNREFUSED',
    );
    return bulkItems(reply, batch.ends.length);
  }

  /** Later requests go to these nodes, with their credentials. */
  reconnect(nodes: readonly ClusterNode[]): void {
    for (const node of this.#nodes) {
      const gone = (): boolean => this.#retiring.delete(node);
      this.#retiring.add(node);
      node.retire().then(gone, gone);
    }
    [this.#nodes, this.#engine] = [nodes, undefined];
  }

  /** Requests under way fail at once. */
  async close(): Promise<void> {
    await Promise.all([...this.#nodes, ...this.#retiring].map((node) => node.close()));
  }

  async #onAnyNode<T>(
    attempt: (node: ClusterNode) => Promise<T>,
    mayRepeat: (error: ClusterError) => boolean = () => true,
  ): Promise<T> {
    let failure: unknown;
    for (const node of this.#inTurn()) {
      try {
        return await attempt(node);
      } catch (error) {
        if (!(error instanceof ClusterError) || !(error.status === undefined || hasStatus(error, 502, 503, 504)))
          throw error;
        node.failedAt = Date.now();
        if (!mayRepeat(error)) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  #inTurn(): ClusterNode[] {
    const rested = Date.now() - REST_MS;
    const well = this.#nodes.filter((node) => node.failedAt < rested);
    const resting = this.#nodes.filter((node) => node.failedAt >= rested).sort((a, b) => a.failedAt - b.failedAt);
    // Each write follows a check, so a plain count would send all the writes to one of two nodes.
    const first = Math.floor(this.#turn++ / 2) % (well.length || 1);
    return [...well.slice(first), ...well.slice(0, first), ...resting];
  }
}
