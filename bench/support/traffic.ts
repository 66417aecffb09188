import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Message } from '../../src/decode/wire/message.ts';
import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { pcapOf } from '../../src/trial/simulate/pcap.ts';
import { sendMessages } from '../../src/trial/simulate/send.ts';
import { DEFAULT_TRAFFIC, type TrafficOptions, traffic } from '../../src/trial/simulate/traffic.ts';

/** 65,000 subscribers on 1,016 public addresses, at the rate of a large ISP, with all 18 templates. */
export const BENCH_TRAFFIC: TrafficOptions = { ...DEFAULT_TRAFFIC, subscribers: 65_000, rate: 38_000 };

export interface CountedMessage extends Message {
  /** How many events the messages before it hold. */
  readonly eventsBefore: number;
}

/** Made before anything is timed: about 50 MB for a million events. The exporters are on loopback. */
export function benchMessages(options: Partial<TrafficOptions>): CountedMessage[] {
  let count = 0;
  const messages = exportMessages(traffic({ ...BENCH_TRAFFIC, ...options }), { firstAddress: '127.0.0.1' });
  return Array.from(messages, ({ origin, receivedAt, bytes, events }) => {
    count += events.length;
    return { origin, receivedAt, bytes, eventsBefore: count - events.length };
  });
}

export async function writeCapture(path: string, messages: readonly Message[]): Promise<void> {
  await pipeline(pcapOf(messages), createWriteStream(path));
}

/** To a port on loopback, at `rate` events a second. Returns the rate reached. */
export async function sendAt(
  messages: readonly CountedMessage[],
  port: number,
  rate: number,
  transport: 'udp' | 'tcp' = 'udp',
): Promise<number> {
  const began = performance.now();
  await sendMessages(
    messages,
    { transport, host: '127.0.0.1', port },
    { dueAt: (message) => (message.eventsBefore * 1000) / rate },
  );
  return ((messages.at(-1)?.eventsBefore ?? 0) * 1000) / (performance.now() - began);
}
