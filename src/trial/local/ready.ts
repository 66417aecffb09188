import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../errors.ts';

const START_TIMEOUT_MS = 300_000;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Waits until the node has joined a cluster whose shards can be used, or asks for credentials. */
export async function untilReady(url: string, signal?: AbortSignal): Promise<void> {
  for (const deadline = Date.now() + START_TIMEOUT_MS; Date.now() < deadline; await sleep(250)) {
    signal?.throwIfAborted();
    const status = await fetch(`${url}/_cluster/health?wait_for_status=yellow&timeout=1s`, {
      signal: AbortSignal.timeout(5000),
    }).then(
      (reply) => reply.status,
      () => 0,
    );
    if (status === 200 || status === 401) return;
  }
  throw new Failure(`the local node at ${url} did not start in ${START_TIMEOUT_MS / 1000} s; check the machine's load`);
}
