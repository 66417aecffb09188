import { createSocket, type Socket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';
import { replyTo, sign } from '../../decode/radius/packet.ts';
import { Failure } from '../../errors.ts';
import { requestOf, type SimulatedRequest } from './accounting.ts';
import { resolveHost } from './send.ts';

const IDENTIFIERS = 256;
/** Replies come in bursts, and Linux counts about a kilobyte for each. */
const REPLY_BUFFER_BYTES = IDENTIFIERS * 2048;
const RETRY_MS = 2000;
const ATTEMPTS = 4;

export interface ClientOptions {
  readonly secret: string;
  /** When a request is due, in ms from now. */
  dueAt(request: SimulatedRequest): number;
  /** How many may be unanswered at once. */
  readonly window?: number;
  answered?(request: SimulatedRequest): void;
  readonly signal?: AbortSignal;
}

interface Pending {
  readonly request: SimulatedRequest;
  readonly packet: Buffer;
  sentAt: number;
  attempts: number;
}

/** Sends each request until it is answered, as a router does. Gives how many were answered, and how often one went again. */
export async function sendAccounting(
  requests: Iterable<SimulatedRequest>,
  { host, port }: { readonly host: string; readonly port: number },
  { dueAt, window = 128, answered, signal, ...options }: ClientOptions,
): Promise<{ answered: number; retries: number }> {
  const { address, family } = await resolveHost(host);
  const secret = Buffer.from(options.secret);
  const totals = { answered: 0, retries: 0 };
  /** By slot: a socket's number, then an identifier. */
  const pending = new Map<number, Pending>();
  const free = Array.from({ length: window }, (_, slot) => slot);
  const sockets = Array.from({ length: Math.ceil(window / IDENTIFIERS) }, (_, index) =>
    createSocket({ type: family === 4 ? 'udp4' : 'udp6', recvBufferSize: REPLY_BUFFER_BYTES })
      .on('error', () => {})
      .on('message', (reply) => {
        const slot = index * IDENTIFIERS + (reply[1] ?? 0);
        const sent = pending.get(slot);
        if (!sent || !reply.equals(replyTo(sent.packet, secret))) return;
        pending.delete(slot);
        free.push(slot);
        totals.answered++;
        answered?.(sent.request);
      }),
  );
  const transmit = (slot: number, sent: Pending): void => {
    [sent.sentAt, sent.attempts] = [performance.now(), sent.attempts + 1];
    (sockets[Math.floor(slot / IDENTIFIERS)] as Socket).send(sent.packet, port, address);
  };
  const waitUntil = async (done: () => boolean): Promise<void> => {
    while (!done() && !signal?.aborted) {
      await sleep(pending.size > 0 ? 1 : 10);
      for (const [slot, sent] of pending) {
        if (performance.now() - sent.sentAt < RETRY_MS) continue;
        if (sent.attempts === ATTEMPTS) {
          throw new Failure(
            `no RADIUS reply from ${host} port ${port}; check that it listens, and that the secret is the same`,
          );
        }
        totals.retries++;
        transmit(slot, sent);
      }
    }
  };
  try {
    const began = performance.now();
    for (const request of requests) {
      const due = began + dueAt(request);
      await waitUntil(() => free.length > 0 && performance.now() >= due);
      if (signal?.aborted) break;
      const slot = free.pop() as number;
      const delay = Math.max(0, Math.floor((Date.now() - request.time) / 1000));
      const packet = sign(requestOf([...request.attributes, ['Acct-Delay-Time', delay]], slot % IDENTIFIERS), secret);
      const sent = { request, packet, sentAt: 0, attempts: 0 };
      pending.set(slot, sent);
      transmit(slot, sent);
    }
    await waitUntil(() => pending.size === 0);
    return totals;
  } finally {
    for (const socket of sockets) socket.close();
  }
}
