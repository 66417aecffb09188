import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Sink {
  readonly url: string;
  /** Documents acknowledged, but for the collector's own notices. */
  readonly events: number;
  close(): void;
}

const NOTICE = Buffer.from('"_index":"logs-cgnat.collector-');
const CREATED = '{"create":{"status":201}}';

/** A cluster that only acknowledges, on loopback, in this process. */
export async function startSink(): Promise<Sink> {
  let events = 0;
  const bulk = async (request: IncomingMessage): Promise<string> => {
    const chunks: Buffer[] = await request.toArray();
    const items = chunks.reduce((lines, chunk) => lines + occurrences(chunk, 0x0a), 0) / 2;
    // The sink shares the machine with what is measured, so it searches for notices only where there is prose.
    const hasProse = chunks.some((chunk) => chunk.includes(0x20));
    // Coverage has none, and comes in requests of its own.
    const isCoverage = chunks[0]?.subarray(0, 64).includes(NOTICE);
    events += items - (hasProse || isCoverage ? occurrences(Buffer.concat(chunks), NOTICE) : 0);
    return `{"errors":false,"items":[${Array(items).fill(CREATED)}]}`;
  };
  const server = createServer(async (request, response) => {
    const path = decodeURIComponent(new URL(request.url ?? '', 'http://sink').pathname);
    const reply = path === '/_bulk' ? await bulk(request).catch(() => '') : JSON.stringify(describe(path));
    response.setHeader('content-type', 'application/json').end(reply);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    get events() {
      return events;
    },
    close: () => server.close().closeAllConnections(),
  };
}

function describe(path: string): object {
  if (path === '/') return { version: { number: '3.6.0', distribution: 'opensearch' } };
  const names = /^\/_data_stream\/(.+)/.exec(path)?.[1]?.split(',');
  return names
    ? { data_streams: names.map((name) => ({ name, indices: [{ index_name: `.ds-${name}-000001` }] })) }
    : {};
}

function occurrences(body: Buffer, value: number | Buffer): number {
  let count = 0;
  for (let at = body.indexOf(value); at >= 0; at = body.indexOf(value, at + 1)) count++;
  return count;
}
