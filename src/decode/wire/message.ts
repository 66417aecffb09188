export const IPFIX = 10;
export const NETFLOW_V9 = 9;
export type Version = typeof IPFIX | typeof NETFLOW_V9;

export const HEADER_LENGTH: Readonly<Record<Version, number>> = { [IPFIX]: 16, [NETFLOW_V9]: 20 };
export const SET_HEADER_LENGTH = 4;
export const FIRST_DATA_SET = 256;
export const TEMPLATE_SET: Readonly<Record<Version, number>> = { [IPFIX]: 2, [NETFLOW_V9]: 0 };
export const OPTIONS_TEMPLATE_SET: Readonly<Record<Version, number>> = { [IPFIX]: 3, [NETFLOW_V9]: 1 };

/** Where a message came from. TLS is `tcp`. An IPFIX file names no exporter: its address is empty. */
export interface Origin {
  readonly transport: 'udp' | 'tcp' | 'file';
  /** In canonical spelling. */
  readonly address: string;
  readonly port: number;
}

export function sameOrigin(a: Origin, b: Origin | undefined): boolean {
  return a.transport === b?.transport && a.address === b.address && a.port === b.port;
}

/** One IPFIX or NetFlow v9 message, not yet checked. */
export interface Message {
  readonly origin: Origin;
  /** Epoch ms by the receiver's clock, or a capture's packet time. */
  readonly receivedAt: number;
  readonly bytes: Buffer;
}

export interface Header {
  readonly version: Version;
  /** The length that the message claims; NetFlow v9 claims none, so there it is what arrived. */
  readonly length: number;
  /** Epoch ms, in whole seconds, by the exporter's clock. */
  readonly exportTime: number;
  readonly sequence: number;
  readonly domain: number;
  /** Ms since the exporter started; NetFlow v9 only. */
  readonly uptime: number | undefined;
}

/** RFC 7011 3.1 and RFC 3954 5.1. Undefined if the bytes start with neither. */
export function readHeader(bytes: Buffer): Header | undefined {
  const version = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
  if ((version !== IPFIX && version !== NETFLOW_V9) || bytes.length < HEADER_LENGTH[version]) return undefined;
  const length = version === IPFIX ? bytes.readUInt16BE(2) : bytes.length;
  if (length < HEADER_LENGTH[version]) return undefined;
  const tail = HEADER_LENGTH[version] - 12;
  return {
    version,
    length,
    exportTime: bytes.readUInt32BE(tail) * 1000,
    sequence: bytes.readUInt32BE(tail + 4),
    domain: bytes.readUInt32BE(tail + 8),
    uptime: version === IPFIX ? undefined : bytes.readUInt32BE(4),
  };
}

/** Exporters pad with zeros after templates, records and whole sets. */
export function isPadding(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}

/** Cisco's fixed format: a header of 24 bytes, with the count of its records of 48. */
export function isNetflowV5(bytes: Buffer): boolean {
  return bytes.length > 24 && bytes.readUInt16BE(0) === 5 && bytes.length === 24 + 48 * bytes.readUInt16BE(2);
}
