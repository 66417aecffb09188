import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { CREATE, created, dataSet, message, templateSet } from '../test/support/wire.ts';
import { settledCount, startCollector } from './support/collector.ts';
import { expectAll, peakMegabytes, whole } from './support/measure.ts';
import { startSink } from './support/sink.ts';
import { benchMessages, type CountedMessage, sendAt } from './support/traffic.ts';

const LIMIT_MB = 300;
const RATE = 300_000;
/** In messages of 30, this many records are just under the 64 MB that may wait for a template. */
const WAITING_RECORDS = 1_080_000;

/** The collector's peak memory while a backlog builds up with the cluster down, and while it is then delivered. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const million = quick ? 200_000 : 1_000_000;
  const rows = [
    await measure('simulated traffic', benchMessages({ count: million }), million),
    await measure('simulated traffic', benchMessages({ count: 10 * million }), 10 * million),
    await measure('waiting for one template', templateLast(), WAITING_RECORDS),
  ];
  console.table(rows.map((row) => ({ ...row, records: whole(row.records) })));
  const [small, large] = rows.map((row) => row['peak MB']) as [number, number];
  console.log(`ten times the backlog takes ${(large / small).toFixed(2)} times the memory`);
  if (rows.some((row) => row['peak MB'] >= LIMIT_MB)) throw new Error(`memory reached ${LIMIT_MB} MB`);
}

async function measure(backlog: string, messages: readonly CountedMessage[], records: number) {
  const sink = await startSink();
  const gate = await closedGate(Number(new URL(sink.url).port));
  const collector = await startCollector(gate.url, { transport: 'tcp' });
  try {
    // Over TCP, so that a busy machine cannot shrink the backlog by dropping datagrams.
    await sendAt(messages, collector.port, RATE, 'tcp');
    await setTimeout(1000);
    const whileDown = peakMegabytes(collector.pid);
    gate.open();
    expectAll('cgnat collect', await settledCount(() => sink.events, records, 15_000), records);
    return {
      backlog,
      records,
      'MB while down': Math.round(whileDown),
      'peak MB': Math.round(peakMegabytes(collector.pid)),
    };
  } finally {
    await collector.stop();
    gate.close();
    sink.close();
  }
}

/** Resets every connection until it is opened, and then passes them on to a port on loopback. */
async function closedGate(port: number) {
  let open = false;
  const server = createServer((socket) => {
    if (open) pipeline(socket, connect(port, '127.0.0.1'), socket, () => {});
    else socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    open: () => {
      open = true;
    },
    close: () => server.close(),
  };
}

function templateLast(): CountedMessage[] {
  const origin = { transport: 'udp', address: '127.0.0.1', port: 1 } as const;
  const data = dataSet(256, CREATE, ...Array.from({ length: 30 }, (_, index) => created({ port: 1024 + index })));
  return Array.from({ length: WAITING_RECORDS / 30 + 1 }, (_, index) => {
    const sequence = index * 30;
    const bytes = message([sequence < WAITING_RECORDS ? data : templateSet(256, CREATE)], { sequence });
    return { origin, receivedAt: 0, bytes, eventsBefore: sequence };
  });
}
