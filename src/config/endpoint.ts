import { isIPv6 } from 'node:net';

// Apart from the settings, so that the receiving thread need not load their parser.

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface Listener extends Endpoint {
  readonly protocol: 'udp' | 'tcp' | 'tls' | 'radius';
}

export const DEFAULT_METRICS: Endpoint = { host: '127.0.0.1', port: 9739 };

export function formatEndpoint({ host, port }: Endpoint): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function formatListener(listener: Listener): string {
  return `${listener.protocol}://${formatEndpoint(listener)}`;
}

export function parseEndpoint(value: string, defaults: Partial<Endpoint>): Endpoint | undefined {
  const match = /^(?:\[([^\]]+)\]|([\w.-]*))(?::(\d{1,5}))?\/?$/.exec(value);
  if (!match || (match[1] !== undefined && !isIPv6(match[1]))) return undefined;
  const host = match[1] ?? (match[2] || defaults.host);
  const port = match[3] === undefined ? defaults.port : Number(match[3]);
  return host !== undefined && port !== undefined && port <= 65_535 ? { host, port } : undefined;
}
