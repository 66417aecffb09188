import { formatAddress } from '../../values/address/address.ts';
import type { SimulatedMessage } from '../simulate/exporter.ts';

export interface DemoQuestion {
  readonly ip: string;
  readonly port: number;
  readonly at: number;
  readonly subscriber: string;
}

/** The middle of a long session that ended. */
export function demoQuestion(messages: readonly SimulatedMessage[]): DemoQuestion {
  const events = messages.flatMap((message) => message.events);
  const ended = events.find(
    ({ time, session }) => time - session.start > 30_000 && session.subscriber.type === 'nat44',
  );
  if (!ended) throw new Error("the demo's traffic has no long session");
  const { subscriber, publicPort, start } = ended.session;
  return {
    ip: formatAddress(subscriber.publicIp),
    port: publicPort,
    at: Math.round((start + ended.time) / 2000) * 1000,
    subscriber: formatAddress(subscriber.address),
  };
}
