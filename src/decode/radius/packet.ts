import { createHmac, hash, timingSafeEqual } from 'node:crypto';

export const ACCOUNTING_REQUEST = 4;
export const ACCOUNTING_RESPONSE = 5;
/** RFC 5997: a relay asks with it whether a server is alive. */
export const STATUS_SERVER = 12;

/** Code (1), identifier (1), length (2), authenticator (16). */
export const HEADER_BYTES = 20;
const AUTHENTICATOR_AT = 4;
const MAX_BYTES = 4096;
const PROXY_STATE = 33;
const MESSAGE_AUTHENTICATOR = 80;
const ZEROS = Buffer.alloc(16);

/** Visits items of type (1), length (1) and value. Returns false unless they fill the span exactly. */
export function walk(
  bytes: Buffer,
  from: number,
  to: number,
  visit?: (type: number, start: number, end: number) => void,
): boolean {
  let at = from;
  while (at + 2 <= to) {
    const end = at + (bytes[at + 1] as number);
    if (end < at + 2 || end > to) return false;
    visit?.(bytes[at] as number, at + 2, end);
    at = end;
  }
  return at === to;
}

/** The packet in a datagram, less any padding (RFC 2866 3); undefined if it is damaged. The rest here needs a whole one. */
export function packetIn(datagram: Buffer): Buffer | undefined {
  const length = datagram.length < HEADER_BYTES ? 0 : datagram.readUInt16BE(2);
  if (length < HEADER_BYTES || length > Math.min(datagram.length, MAX_BYTES)) return undefined;
  return walk(datagram, HEADER_BYTES, length) ? datagram.subarray(0, length) : undefined;
}

export function authenticatorOf(packet: Buffer): Buffer {
  return packet.subarray(AUTHENTICATOR_AT, HEADER_BYTES);
}

function digest(packet: Buffer, authenticator: Buffer, secret: Buffer): Buffer {
  const input = Buffer.concat([packet, secret]);
  authenticator.copy(input, AUTHENTICATOR_AT);
  return hash('md5', input, 'buffer');
}

/** Fills in the length and the authenticator: a request's, or with `request`, that of its reply. */
export function sign(packet: Buffer, secret: Buffer, request?: Buffer): Buffer {
  packet.writeUInt16BE(packet.length, 2);
  digest(packet, request ? authenticatorOf(request) : ZEROS, secret).copy(packet, AUTHENTICATOR_AT);
  return packet;
}

export function isSignedWith(request: Buffer, secret: Buffer): boolean {
  if (request[0] !== STATUS_SERVER) return timingSafeEqual(digest(request, ZEROS, secret), authenticatorOf(request));
  // Its authenticator is random, and an attribute signs it (RFC 3579 3.2).
  const blanked = Buffer.from(request);
  let given: Buffer | undefined;
  walk(request, HEADER_BYTES, request.length, (type, start, end) => {
    if (type !== MESSAGE_AUTHENTICATOR || end - start !== ZEROS.length) return;
    given = request.subarray(start, end);
    blanked.fill(0, start, end);
  });
  return given !== undefined && timingSafeEqual(createHmac('md5', secret).update(blanked).digest(), given);
}

/** A relay finds its request again by the Proxy-States, which go back in order (RFC 2865 5.33). */
export function replyTo(request: Buffer, secret: Buffer): Buffer {
  const parts = [request.subarray(0, HEADER_BYTES)];
  walk(request, HEADER_BYTES, request.length, (type, start, end) => {
    if (type === PROXY_STATE) parts.push(request.subarray(start - 2, end));
  });
  const reply = Buffer.concat(parts);
  reply[0] = ACCOUNTING_RESPONSE;
  return sign(reply, secret, request);
}
