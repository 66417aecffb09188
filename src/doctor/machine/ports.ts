import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { endianness } from 'node:os';
import { cannotListen } from '../../collect/receive/inputs.ts';
import { formatListener, type Listener } from '../../config/endpoint.ts';
import { type Settings, settingsSchema } from '../../config/schema.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { type Finding, problem, warning } from '../finding.ts';

const ANY = ['0.0.0.0', '::'];
const TCP_LISTEN = '0A';

/** What would keep a collector from starting. `used` is whether one has run with this data directory. */
export async function portFindings({ listen, metrics }: Settings, used: boolean): Promise<Finding[]> {
  const usual = settingsSchema.parse({}).listen.map(formatListener);
  const wanted = [...listen, ...(metrics && metrics !== 'off' ? [{ protocol: 'tcp' as const, ...metrics }] : [])];
  const findings: Finding[] = [];
  for (const listener of wanted) {
    const url = formatListener(listener);
    const error = await obstacleTo(listener).catch((reason: unknown) => reason);
    if (!error) continue;
    const { message } = cannotListen(url, error);
    // With no settings at all, the holder is most likely the very collector that doctor was not pointed at.
    findings.push(used || !usual.includes(url) ? problem(message) : warning(message));
  }
  return findings;
}

/** Taking the port to try it could swallow a datagram, or fail a collector that is just starting. */
async function obstacleTo({ protocol, host, port }: Listener): Promise<Error | undefined> {
  const { address } = await lookup(host, { order: 'ipv4first' });
  if (!ANY.includes(address)) {
    const server = createServer();
    await once(server.listen(0, address), 'listening');
    server.close();
  }
  const holders = await holdersOf(protocol === 'tcp' || protocol === 'tls' ? 'tcp' : 'udp', port);
  const own = canonicalAddress(address) ?? address;
  const covers = (wide: string, other: string): boolean =>
    wide === other || wide === '::' || (wide === '0.0.0.0' && !other.includes(':'));
  const taken = holders.some((holder) => covers(holder, own) || covers(own, holder));
  return taken ? Object.assign(new Error(), { code: 'EADDRINUSE' }) : undefined;
}

/** The addresses that sockets hold the port on, from proc_net(5). Other systems than Linux show none. */
async function holdersOf(transport: 'tcp' | 'udp', port: number): Promise<string[]> {
  const tables = [transport, `${transport}6`].map((name) => readFile(`/proc/net/${name}`, 'latin1').catch(() => ''));
  const rows = (await Promise.all(tables)).join('').matchAll(/^ *\d+: (\w+):(\w{4}) \S+ (\w\w) /gm);
  return [...rows].flatMap(([, hex = '', own = '', state]) => {
    if (port === 0 || Number.parseInt(own, 16) !== port || (transport === 'tcp' && state !== TCP_LISTEN)) return [];
    const bytes = Buffer.from(hex, 'hex');
    if (endianness() === 'LE') bytes.swap32();
    const text = bytes.length === 4 ? bytes.join('.') : bytes.toString('hex').replace(/(.{4})(?!$)/g, '$1:');
    return canonicalAddress(text) ?? [];
  });
}
