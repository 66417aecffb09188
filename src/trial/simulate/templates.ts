import type { NatType } from '../../decode/nat/event.ts';
import { IPFIX, type Version } from '../../decode/wire/message.ts';
import { type Field, VARIABLE_LENGTH } from '../../decode/wire/template.ts';
import { B4_ADDRESS, PUBLIC_VRF } from './population.ts';
import type { Session, TrueEvent } from './traffic.ts';

type Kind = 'outbound' | 'inbound' | 'failed' | 'quota';

/** Elements in wire order, from F5's manual. A session's delete template is its create template and 152 161. */
const LAYOUTS: Readonly<Record<NatType, Record<Kind, string>>> = {
  nat44: {
    outbound: '323 234 235 8 225 4 7 227 12 11 229 230',
    inbound: '323 234 235 8 4 7 12 226 11 228 229 230',
    failed: '323 234 8 4 7 12 11 230 284',
    quota: '323 234 8 230 284',
  },
  nat64: {
    outbound: '323 234 235 27 225 4 7 227 226 11 229 230',
    inbound: '323 234 235 8 4 7 12 282 11 228 229 230',
    failed: '323 234 27 4 7 12 11 230 284',
    quota: '323 234 27 230 284',
  },
  dslite: {
    outbound: '323 234 235 8 225 4 7 227 27 12 11 229 230',
    inbound: '323 234 235 8 4 7 12 282 226 11 228 229 230',
    failed: '323 234 8 4 7 27 12 11 230 284',
    quota: '323 234 8 27 230 284',
  },
};

const CODES = {
  'session-created': 1,
  'session-deleted': 2,
  'translation-failed': 10,
  'session-quota-exceeded': 11,
  'port-quota-exceeded': 12,
} as const;

type Value = (session: Session, event: TrueEvent) => number | string | Buffer;

const insideIPv4 = ({ subscriber: { address } }: Session): number =>
  typeof address === 'number' ? address : B4_ADDRESS;

/** Each element's length and value. */
const ELEMENTS: Readonly<Record<number, readonly [length: number, value: Value]>> = {
  4: [1, (session) => session.protocol],
  7: [2, (session) => (session.inbound ? session.remotePort : session.insidePort)],
  8: [4, (session) => (session.inbound ? session.remoteIp : insideIPv4(session))],
  11: [2, (session) => (session.inbound ? session.publicPort : session.remotePort)],
  12: [4, (session) => (session.inbound ? session.subscriber.publicIp : session.remoteIp)],
  27: [16, (session) => session.subscriber.addressBytes],
  152: [8, (session) => session.start],
  161: [4, (session, event) => event.time - session.start],
  225: [4, (session) => session.subscriber.publicIp],
  226: [4, (session) => (session.inbound ? insideIPv4(session) : session.remoteIp)],
  227: [2, (session) => session.publicPort],
  228: [2, (session) => session.insidePort],
  229: [1, (session) => (session.inbound ? 2 : 1)],
  230: [1, (_, event) => CODES[event.action]],
  234: [4, (session) => (session.inbound ? PUBLIC_VRF : session.subscriber.vrf)],
  235: [4, (session) => (session.inbound ? session.subscriber.vrf : PUBLIC_VRF)],
  282: [16, (session) => session.subscriber.addressBytes],
  284: [VARIABLE_LENGTH, (session) => session.subscriber.pool],
  323: [8, (_, event) => event.time],
};

export interface F5Template {
  readonly id: number;
  readonly fields: readonly (Pick<Field, 'id' | 'length'> & { readonly value: Value })[];
}

const TYPES = Object.keys(LAYOUTS) as NatType[];

/** All 18, in the order of `templateIndex`. NetFlow v9 has no variable lengths, so F5 leaves the pool's name out. */
export function f5Templates(version: Version): F5Template[] {
  return Object.values(LAYOUTS)
    .flatMap(({ outbound, inbound, failed, quota }) => [
      outbound,
      `${outbound} 152 161`,
      inbound,
      `${inbound} 152 161`,
      failed,
      quota,
    ])
    .map((layout, index) => ({
      id: 256 + index,
      fields: layout
        .split(' ')
        .map((id) => {
          const [length, value] = ELEMENTS[Number(id)] as readonly [number, Value];
          return { id: Number(id), length, value };
        })
        .filter(({ length }) => version === IPFIX || length !== VARIABLE_LENGTH),
    }));
}

export function templateIndex({ action, session }: TrueEvent): number {
  const code = CODES[action];
  const kind = code > 10 ? 5 : code === 10 ? 4 : (session.inbound ? 2 : 0) + code - 1;
  return TYPES.indexOf(session.subscriber.type) * 6 + kind;
}

/** Returns where the record ends. */
export function writeRecord(template: F5Template, event: TrueEvent, bytes: Buffer, start: number): number {
  let at = start;
  for (const { length, value } of template.fields) {
    const content = value(event.session, event);
    if (typeof content === 'string') {
      const written = bytes.write(content, at + 1);
      at = bytes.writeUInt8(written, at) + written;
      continue;
    }
    if (typeof content !== 'number') bytes.set(content, at);
    else if (length === 8) bytes.writeUIntBE(content, bytes.writeUInt16BE(0, at), 6);
    else bytes.writeUIntBE(content >>> 0, at, length);
    at += length;
  }
  return at;
}
