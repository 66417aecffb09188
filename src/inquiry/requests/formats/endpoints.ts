import { Refusal } from '../../../values/refusal.ts';
import type { Asked } from '../ask.ts';

interface Endpoint {
  readonly ip: string;
  readonly port: string | undefined;
  readonly far: boolean;
}

/** Not a browser's version, as in Chrome/120.0.0.0. */
const IPV4 = /(?<![\w.]|[a-z]\/)(?:\d{1,3}(?:\.|\[\.\])){3}\d{1,3}(?!\w)/gi;
/** As servers, BIND, Cisco, tcpdump and sshd write it, or in the next field of a form. */
const OWN_PORT =
  /^(?:[:#.(]|\/(?=\d{3})|\]:|\]?[\s,;(]{1,8}(?:port|puerto|porta)(?: (?:id|number|no\.?))?[\s:="]{1,40})(\d{1,5})(?![\d:]|\.\d)/i;
const FAR_LABEL =
  /(?:\b(?:dst|dest|destination|target|victim|server|upstream|to|against|our|local)(?:[ _-]?(?:ip|addr|address|host|server)){0,2}|[-=]>|\s>)[\s:="'([]*(?:[a-z]+:\/*)?$/i;
const portLabel = (sides: string): RegExp =>
  new RegExp(`\\b(?:(?:${sides})[ _-]?p(?:or)?t)(?: number)?["']?[\\s:="']{1,40}(\\d+)`, 'gi');
const SOURCE_PORT = portLabel('s|src|source|client|remote|quell|attacker');
const FAR_PORT = portLabel('d|dst|dest|destination|target|victim|server|ziel|local');

export const hasAddress = (text: string): boolean => text.search(IPV4) >= 0;

function only(values: readonly (string | undefined)[], field: 'address' | 'port'): string | undefined {
  const choices = [...new Set(values)].filter((value) => value !== undefined);
  if (choices.length <= 1) return choices[0];
  const message = `the text has several that could be the source ${field} (${choices.slice(0, 10).join(', ')}); give the one that is meant`;
  throw new Refusal(message, { field, code: 'several', choices: choices.slice(0, 10) });
}

/** The two ends of the one connection that a text is about. */
export function endpointsIn(text: string): Asked {
  const all = Array.from(text.matchAll(IPV4), ({ 0: ip, index }): Endpoint => {
    const [before, after] = [text.slice(Math.max(index - 60, 0), index), text.slice(index + ip.length, index + 120)];
    const far =
      FAR_LABEL.test(before) &&
      !/\b(remote|source|client|from|offending|attacking|your)[ _-]?(host|server)[^a-z]*$/i.test(before);
    return { ip: ip.replaceAll('[.]', '.'), port: OWN_PORT.exec(after)?.[1], far };
  });
  const labelled = (label: RegExp): string[] => Array.from(text.matchAll(label), ([, port]) => port as string);
  const near = all.filter(({ far }) => !far);
  const address = only(
    near.map(({ ip }) => ip),
    'address',
  );
  const port = only(
    [...all.filter(({ ip }) => ip === address).map((each) => each.port), ...labelled(SOURCE_PORT)],
    'port',
  );
  const far = all.filter(({ ip }) => ip !== address);
  const farPorts = new Set([...far.flatMap((each) => each.port ?? []), ...labelled(FAR_PORT)]);
  if (address !== undefined && port === undefined) {
    const loose = [
      ...labelled(/\b(?:ports?|puerto|porta)\b[^\d\n]{0,20}\n?\s{0,20}(\d{1,5})\b/gi),
      ...labelled(new RegExp(`${address.replaceAll('.', '\\.')}[\\s,;|"]+(\\d{4,5})(?![\\d./:-])`, 'g')),
    ].filter((each) => !farPorts.has(each));
    if (loose.length > 0) {
      throw new Refusal(
        `the text does not say whether ${loose[0]} is the source's port or the victim's; if it is the source's, write ${address}:${loose[0]}`,
        {
          field: 'port',
          code: 'doubtful-port',
          choices: [...new Set(loose)].slice(0, 10),
        },
      );
    }
  }
  const protocols = new Set(
    Array.from(text.matchAll(/\bproto(?:col)?[\s:="]{1,20}(tcp|udp|icmp|6|17)\b/gi), ([, name]) => name?.toLowerCase()),
  );
  // A server that logs a private address of its own is not known by it to the NAT.
  const seen = new Set(
    far.map(({ ip }) => ip).filter((ip) => !/^(10|127|192\.168|172\.(1[6-9]|2\d|3[01]))\./.test(ip)),
  );
  const sole = (values: ReadonlySet<string | undefined>): string | undefined =>
    values.size === 1 ? [...values][0] : undefined;
  return { address, port, protocol: sole(protocols), destination: sole(seen), destinationPort: sole(farPorts) };
}
