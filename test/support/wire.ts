import { REGISTRY } from '../../src/decode/wire/registry.ts';
import { addressBytes, parseAddress } from '../../src/values/address/address.ts';

// Messages built by hand from RFC 7011 and RFC 3954, apart from the simulator's encoder.

export const T0 = Date.UTC(2026, 2, 1, 10);

const TYPES = new Map(Object.values(REGISTRY).map(([id, type]) => [id, type]));
const SIZES = {
  4: 1,
  229: 1,
  230: 1,
  233: 1,
  136: 1,
  7: 2,
  11: 2,
  227: 2,
  228: 2,
  58: 2,
  361: 2,
  362: 2,
  363: 2,
  364: 2,
};
const SIZE_BY_TYPE = { ipv6: 16, milliseconds: 8, string: 65535, octets: 65535 };

export function uint(value: number | bigint, length: number) {
  return Buffer.from(
    BigInt(value)
      .toString(16)
      .padStart(length * 2, '0')
      .slice(-length * 2),
    'hex',
  ).subarray(0, length);
}

/** `323 8 637/93:24`: element numbers, each with an optional enterprise and length. */
export function parseFields(spec: string) {
  return spec.split(' ').map((item) => {
    const [, enterprise = 0, id, length] = /^(?:(\d+)\/)?(\d+)(?::(\d+))?$/.exec(item);
    return {
      id: Number(id),
      enterprise: Number(enterprise),
      length: Number(length ?? SIZES[id] ?? SIZE_BY_TYPE[TYPES.get(Number(id))] ?? 4),
    };
  });
}

export function set(id: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([uint(id, 2), uint(body.length + 4, 2), body]);
}

export function fieldSpecifiers(spec: string) {
  return Buffer.concat(
    parseFields(spec).flatMap(({ id, enterprise, length }) =>
      enterprise ? [uint(id | 0x8000, 2), uint(length, 2), uint(enterprise, 4)] : [uint(id, 2), uint(length, 2)],
    ),
  );
}

export function templateSet(id: number, spec: string, version = 10) {
  return set(version === 10 ? 2 : 0, uint(id, 2), uint(parseFields(spec).length, 2), fieldSpecifiers(spec));
}

/** Values in field order: numbers, addresses, text or bytes. */
export function record(spec: string, values: (number | bigint | string | Buffer)[]) {
  const fields = parseFields(spec);
  if (fields.length !== values.length) throw new Error(`${values.length} values for ${spec}`);
  return Buffer.concat(
    fields.map(({ length }, index) => {
      const value = values[index];
      if (typeof value === 'number' || typeof value === 'bigint') return uint(value, length);
      const address = typeof value === 'string' && length <= 16 ? parseAddress(value) : undefined;
      const bytes = address === undefined ? Buffer.from(value) : addressBytes(address);
      if (length !== 65535) return Buffer.concat([bytes], length);
      return Buffer.concat([bytes.length < 255 ? uint(bytes.length, 1) : uint(0xff0000 + bytes.length, 3), bytes]);
    }),
  );
}

export function dataSet(id: number, spec: string, ...rows: Parameters<typeof record>[1][]) {
  return set(id, ...rows.map((values) => record(spec, values)));
}

export function message(
  sets: Buffer[],
  { version = 10, time = T0, sequence = 0, domain = 1, uptime = 1_000_000 } = {},
) {
  const body = Buffer.concat(sets);
  const head = version === 10 ? [uint(body.length + 16, 2)] : [uint(sets.length, 2), uint(uptime, 4)];
  return Buffer.concat([
    uint(version, 2),
    ...head,
    uint(Math.floor(time / 1000), 4),
    uint(sequence, 4),
    uint(domain, 4),
    body,
  ]);
}

/** A raw-IP pcap of UDP datagrams. */
export function pcap(datagrams: (Buffer | { bytes: Buffer; address?: string; port?: number; time?: number })[]) {
  const header = Buffer.concat([
    uint(0xa1b2c3d4, 4),
    uint(2, 2),
    uint(4, 2),
    uint(0, 8),
    uint(262144, 4),
    uint(101, 4),
  ]);
  const packets = datagrams.flatMap((item) => {
    const { bytes, address = '192.0.2.1', port = 50000, time = T0 } = Buffer.isBuffer(item) ? { bytes: item } : item;
    const length = bytes.length + 28;
    return [
      ...[uint(Math.floor(time / 1000), 4), uint((time % 1000) * 1000, 4), uint(length, 4), uint(length, 4)],
      ...[uint(0x4500, 2), uint(length, 2), uint(0, 4), uint(0x40110000, 4)],
      ...[addressBytes(parseAddress(address)), addressBytes(parseAddress('192.0.2.200'))],
      ...[uint(port, 2), uint(4739, 2), uint(bytes.length + 8, 2), uint(0, 2), bytes],
    ];
  });
  return Buffer.concat([header, ...packets]);
}

/** F5's NAT44 outbound templates. */
export const CREATE = '323 234 235 8 225 4 7 227 12 11 229 230';
export const DELETE = `${CREATE} 152 161`;

export function created({
  time = T0,
  subscriber = '100.64.0.1',
  vrf = 1,
  publicIp = '203.0.113.1',
  port = 1024,
  protocol = 6,
} = {}) {
  return [time, vrf, 100, subscriber, publicIp, protocol, 40000, port, '198.51.100.1', 443, 1, 1];
}

export function deleted(start: number, session: Parameters<typeof created>[0] = {}) {
  return [...created(session).slice(0, -1), 2, start, (session.time ?? T0) - start];
}
