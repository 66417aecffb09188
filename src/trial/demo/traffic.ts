import { HEADER_LENGTH, IPFIX, NETFLOW_V9, readHeader, type Version } from '../../decode/wire/message.ts';
import { accounting, type SimulatedRequest } from '../simulate/accounting.ts';
import { exportMessages, type SimulatedMessage } from '../simulate/exporter.ts';
import { withIncident } from '../simulate/incidents.ts';
import { DEFAULT_TRAFFIC } from '../simulate/traffic.ts';

const MINUTES = 10;
const RATE = 50;
export const WRONG_CLOCK_MS = 45_000;

export interface DemoTraffic {
  readonly messages: readonly SimulatedMessage[];
  /** What the subscribers' router reports of them. */
  readonly requests: readonly SimulatedRequest[];
  /** How many events were left out on purpose. */
  readonly lost: number;
}

/**
 * The ten minutes before `now` on two devices, exported at `now`. So that there is something to account for, the first
 * (IPFIX) loses a message and has one damaged, and the clock of the second (NetFlow v9) is wrong. Halfway
 * through, a pool of the first runs out of ports.
 */
export function demoTraffic(now: number, exporters: 1 | 2 = 2): DemoTraffic {
  const count = MINUTES * 60 * RATE;
  const options = {
    ...DEFAULT_TRAFFIC,
    count,
    rate: RATE,
    start: now - MINUTES * 60_000,
    subscribers: 2000,
    exporters,
  };
  const events = [...withIncident('exhausted', options)];
  const exported = (exporter: number, version: Version, exportTime: number): SimulatedMessage[] => {
    const own = events.filter((event) => event.session.subscriber.exporter === exporter);
    return Array.from(exportMessages(own, { version, firstAddress: '127.0.0.1' }), (message) => {
      setExportTime(message.bytes, exportTime);
      return { ...message, receivedAt: now };
    });
  };
  const first = exported(0, IPFIX, now);
  const middle = first.findIndex((message, index) => index > first.length / 2 && message.events.length > 1);
  const [dropped] = first.splice(middle, 1) as [SimulatedMessage];
  const damaged = { ...dropped, bytes: dropped.bytes.subarray(0, HEADER_LENGTH[IPFIX] - 1), events: [] };
  return {
    messages: [...first, damaged, ...exported(1, NETFLOW_V9, now + WRONG_CLOCK_MS)],
    requests: [...accounting(options)],
    lost: dropped.events.length,
  };
}

/** The messages as exported at the moment each is taken, each device's clock as right or wrong as before. */
export function* exportedNow({ messages }: DemoTraffic): Generator<SimulatedMessage> {
  for (const message of messages) {
    const exportTime = readHeader(message.bytes)?.exportTime ?? 0;
    setExportTime(message.bytes, exportTime + Date.now() - message.receivedAt);
    yield message;
  }
}

function setExportTime(bytes: Buffer, time: number): void {
  const header = readHeader(bytes);
  if (header) bytes.writeUInt32BE(Math.floor(time / 1000), HEADER_LENGTH[header.version] - 12);
}
