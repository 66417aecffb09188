import type { Message, Origin } from '../../decode/wire/message.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { Entry } from '../journal/entry.ts';

/** What the receiver writes in the journal. The numbers are part of the data directory's format. */
export const ENTRY = {
  /** An origin, then the message. */
  message: 1,
  /** An origin whose connection has closed. */
  closed: 2,
  /** Nothing: the collector has started, so every earlier connection is gone. */
  started: 3,
  /** A notice, as JSON. */
  notice: 4,
  /** An origin, then a RADIUS Accounting-Request that has been checked, without its authenticator. */
  accounting: 5,
  /** Nothing: the clock has been set, so the time since the entry before did not pass. */
  stepped: 6,
} as const;

const TRANSPORTS = ['udp', 'tcp'] as const;

/** Transport (1), port (2), the address's length (1), the address as text. */
export function encodeOrigin({ transport, address, port }: Origin): Buffer {
  return Buffer.from([transport === 'udp' ? 0 : 1, port >> 8, port & 0xff, address.length, ...Buffer.from(address)]);
}

/** For a `message` or `accounting` entry, or a `closed` one, whose message is empty. */
export function messageIn({ payload, time }: Entry): Message {
  const end = 4 + (payload[3] as number);
  const origin = {
    transport: TRANSPORTS[payload[0] as 0 | 1],
    address: payload.toString('latin1', 4, end),
    port: payload.readUInt16BE(1),
  };
  return { origin, receivedAt: time, bytes: payload.subarray(end) };
}

export function encodeNotice(notice: Notice): Buffer {
  return Buffer.from(JSON.stringify(notice));
}

export function noticeIn({ payload }: Entry): Notice {
  return JSON.parse(payload.toString());
}
