import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type * as OpenSearch from '@opensearch-project/opensearch';
import type { Dispatcher, Pool } from 'undici';
import { allCreated } from './bulk.ts';
import type { Engine } from './engine.ts';

/** A request, ready to go. */
export interface Call {
  readonly method: string;
  readonly path: string;
  readonly querystring: Record<string, string>;
  readonly body?: object | undefined;
  /** NDJSON, sent byte for byte. */
  readonly bulkBody?: Buffer | undefined;
  readonly headers: Record<string, string>;
}

export interface Reply {
  readonly statusCode?: number | null | undefined;
  readonly body?: unknown;
}

/** Resolves with a reply of any status. It makes one attempt: a client's own retries would hide faults from ours. */
export type Client = (call: Call, signal: AbortSignal) => Promise<Reply>;

/** The engine's own client for one node. Only the one that is needed is loaded, as each takes a while. */
export async function openClient(engine: Engine, url: string, pool: Pool): Promise<Client> {
  const client = await (engine.name === 'elasticsearch' ? elasticsearch : opensearch)(url, pool);
  return (call, signal) =>
    client(call, signal).catch((error: Error & { meta?: Reply }) => {
      if (error.name === 'ResponseError' && error.meta) return error.meta;
      throw error;
    });
}

/** Either client's serializer, which skips parsing the usual bulk reply. */
function quick<Class>(Serializer: Class): Class {
  return class extends (Serializer as new () => { deserialize(text: string): unknown }) {
    override deserialize(text: string): unknown {
      return allCreated(text) ?? super.deserialize(text);
    }
  } as Class;
}

async function elasticsearch(url: string, pool: Pool): Promise<Client> {
  const { Client, Serializer, Transport } = await import('@elastic/elasticsearch');
  /** Plain JSON suits 7.17, 8 and 9 alike, where the client's versioned media types suit only its own major. */
  class AnyVersion extends Transport {
    constructor(options: ConstructorParameters<typeof Transport>[0]) {
      const json = 'application/json';
      const vendoredHeaders = { jsonContentType: json, ndjsonContentType: 'application/x-ndjson', accept: json };
      // The engine is known by now, and this check would fail a write that has landed if a proxy drops a header.
      super({ ...options, vendoredHeaders, productCheck: undefined });
    }
  }
  const { transport } = new Client({
    node: url,
    Transport: AnyVersion,
    Serializer: quick(Serializer),
    agent: () => pool,
    maxRetries: 0,
  });
  return ({ headers, ...params }, signal) => transport.request(params, { headers, signal, meta: true });
}

/** The package's entry also loads some 500 files of API methods, which takes a sixth of a lookup's time. */
function openSearchPart<Part>(name: string): Part {
  return createRequire(import.meta.url)(`@opensearch-project/opensearch/lib/${name}.js`);
}

function opensearch(url: string, pool: Pool): Client {
  const Connection = openSearchPart<typeof OpenSearch.Connection>('Connection');
  const ConnectionPool = openSearchPart<typeof OpenSearch.ConnectionPool>('pool/ConnectionPool');
  const Serializer = quick(openSearchPart<typeof OpenSearch.Serializer>('Serializer'));
  const Transport = openSearchPart<typeof OpenSearch.Transport>('Transport');
  const errors = openSearchPart<typeof OpenSearch.errors>('errors');
  type Request = InstanceType<typeof Connection>['request'];
  /** The client's own connection uses node:http, and waits for ever on a reply that stalls after its headers. */
  class OverUndici extends Connection {
    override request(...[params, callback]: Parameters<Request>): ReturnType<Request> {
      const { method, path, headers } = this.buildRequestObject(params);
      const abort = new AbortController();
      pool
        .request({ method, path, headers, body: params.body, signal: abort.signal } as Dispatcher.RequestOptions)
        .then(
          ({ body, ...head }) => callback(null, Object.assign(body, head) as unknown as IncomingMessage),
          (error: Error) =>
            callback(new errors.ConnectionError(error.message || String(error), undefined as never), null),
        );
      return { abort: () => abort.abort() } as ReturnType<Request>;
    }
  }
  const emit = (): boolean => false;
  const connectionPool = new ConnectionPool({ Connection: OverUndici, agent: false as never, emit });
  connectionPool.addConnection(url);
  const transport = new Transport({
    connectionPool,
    serializer: new Serializer(),
    emit,
    maxRetries: 0,
    // `OverUndici` heeds no timeout but the signal's, and nothing sniffs.
    requestTimeout: 0,
    sniffEndpoint: '',
  });
  return async ({ headers, ...params }, signal) => {
    signal.throwIfAborted();
    const request = transport.request(params, { headers });
    // `abort` returns the request, whose rejection a listener must not hand on.
    signal.addEventListener('abort', () => void request.abort());
    return await request;
  };
}
