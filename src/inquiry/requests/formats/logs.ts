import type { Notice } from './notice.ts';
import { ADDRESS, CLOCK, hasStamp, STAMP } from './spellings.ts';

// A log's line is partly its visitor's: a URL, a user's name, a browser's. So each pattern is tied to the start or the
// end of the line, whichever the visitor cannot reach.

const { raw } = String;
const TIME = `(?<time>${STAMP})`;
const SOURCE = `(?<address>${ADDRESS})`;
const PORT = raw`(?<port>\d{1,5})`;
const WITH_PORT = raw`\[?${SOURCE}\]?(?::${PORT})?`;
const FAR = raw`(?<destination>[\w.:]+?)`;
const FAR_PORT = raw`(?<destinationPort>\d{1,5})`;
/** What syslog puts between the time and the program. */
const HOST = raw`:? (?:\S+ ){0,2}?`;
const RELAYED = raw`(?:${STAMP}${HOST}[\w./-]*(?:\[\d+\])?: )?`;
const SSHD = raw`${TIME}${HOST}sshd(?:-\w+)?(?:\[\d+\]:|:| \d+ - -) (?:error: |fatal: |message repeated \d+ times: \[ )?`;
const SSHD_END = raw`(?: ssh2(?:: \w[\w-]* SHA256:\S+)?)?(?: \[preauth\])?\]?$`;

interface Grammar {
  readonly name: string;
  /** Its groups have the names of a notice's fields. */
  readonly pattern: RegExp;
  /** For a format that is always in one. */
  readonly zone?: string | undefined;
}

const grammar = (name: string, source: string, zone?: string): Grammar => ({
  name,
  pattern: new RegExp(`^${source}`),
  zone,
});

const GRAMMARS: readonly Grammar[] = [
  // The virtual host comes first in some formats. As an address, only a web port tells it from a proxy's client.
  grammar(
    'web access',
    raw`${RELAYED}(?:(?:[\w.-]*[a-z]\.?(?::\d+)?|[\d.]+:(?:80|443)) )?${WITH_PORT} - (?:\S+ )?\[${TIME}\] `,
  ),
  grammar(
    'Apache error',
    raw`${RELAYED}\[${TIME}\] (?:\[[^\]]*\] ){1,3}?(?:\(\d+\)[\w ]+: )?\[(?:client|remote) ${WITH_PORT}\]`,
  ),
  grammar(
    'nginx error',
    raw`${RELAYED}${TIME} \[\w+\] \d+#\d+: (?!.*, client: .*, client: ).*, client: ${SOURCE}, server: `,
  ),
  // Its default fields. The first address and the port are the server's.
  grammar(
    'IIS',
    raw`(?<time>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) (?:W3SVC\d+ (?:\S+ )?)?${ADDRESS} [A-Z]+ /\S* \S+ \d+ \S+ ${SOURCE} `,
    'UTC',
  ),
  grammar('HAProxy', raw`${RELAYED}${SOURCE}:${PORT} \[${TIME}\] [\w.~/-]+[ :]`),
  grammar(
    'AWS load balancer',
    raw`(?:(?:https?|h2|grpcs|wss?) )?(?<time>\S+Z) \S+ ${SOURCE}:${PORT} \S+ -?[\d.]+ -?[\d.]+ `,
  ),
  grammar('AWS load balancer', raw`tls [12]\.0 (?<time>\S+) net/\S+ \S+ ${SOURCE}:${PORT} `, 'UTC'),
  grammar('sshd', raw`${SSHD}Connection from ${SOURCE} port ${PORT}(?: on ${FAR} port ${FAR_PORT}(?: rdomain \S+)?)?$`),
  grammar(
    'sshd',
    raw`${SSHD}(?:Received disconnect from|Unable to negotiate with|banner exchange: Connection from|ssh_dispatch_run_fatal: Connection from) ${SOURCE}(?: port ${PORT})?: ?`,
  ),
  grammar(
    'sshd',
    raw`${SSHD}(?:Failed|Accepted|Postponed|Invalid user|Illegal user|Did not receive|Bad protocol|maximum auth|PAM: |Timeout before).* from ${SOURCE}(?: port ${PORT})?${SSHD_END}`,
  ),
  grammar(
    'sshd',
    raw`${SSHD}(?:Connection (?:closed|reset) by|Disconnected from|Disconnecting)(?: (?:\w+ )?user .*)? ${SOURCE}(?: port ${PORT})?(?:: [A-Z][a-z ]+)?${SSHD_END}`,
  ),
  grammar(
    'sshd',
    raw`${SSHD}(?:pam_unix\(sshd:auth\):|PAM \d+ more) authentication failures?; .*? ruser= rhost=${SOURCE}(?: |$)`,
  ),
  grammar(
    'BIND',
    raw`${TIME}(?:${HOST}named(?:\[\d+\])?:)? (?:[\w-]+: ){0,2}client (?:@0x[\da-f]+ )?${SOURCE}#${PORT}[: ]`,
  ),
  grammar(
    'tcpdump',
    raw`(?<time>${STAMP}|${CLOCK}|\d{10}\.\d+) (?:rule \S+ \w+ \w+ on \S+ |\S+ +(?:In|Out) +)?(?:IP6? )?(?:\((?:[^()]|\([^()]*\))*\) )?` +
      raw`${SOURCE}(?:\.${PORT})? > ${FAR}(?:(?<=\.\w+\.\w+\.\w+|:\w*)\.${FAR_PORT})?: (?:\[[\w ]+\] )?(?<protocol>UDP|ICMP(?!6)|Flags)?`,
  ),
  grammar(
    'Cisco ASA',
    raw`${TIME}${HOST}(?:: )?(?:%(?:ASA|FTD)-\d-\d+: )?Deny (?:inbound )?(?<protocol>tcp|udp) src [\w-]+:${SOURCE}/${PORT} dst [\w-]+:${FAR}/${FAR_PORT}\b`,
  ),
  // MikroTik's and Snort's lines end so, and many home-made ones.
  grammar(
    'firewall',
    raw`${TIME}:? +(?:- )?(?:[^"]* in:[^"]*, proto (?<protocol>TCP|UDP)(?: \([A-Z,]+\))?, |\[\*\*\] [^"]* \{\w+\} )?${SOURCE}:${PORT} ?[-=]> ?${FAR}:${FAR_PORT}(?![\d.:])`,
  ),
];

/** What firewalls call the fields, in lower case. */
const KEYS: Readonly<Record<string, keyof Notice | 'date' | 'zone'>> = Object.fromEntries(
  Object.entries({
    address: 'src srcip src_ip src-ip source-address source_ip sourceip saddr',
    port: 'spt sport s_port srcport src_port src-port source-port source_port sourceport',
    destination: 'dst dstip dst_ip dst-ip dest_ip destination-address destination_ip daddr',
    destinationPort: 'dpt dport dstport dst_port dst-port dest_port destination-port destination_port',
    protocol: 'proto protocol protocol-id',
    date: 'date',
    time: 'time timestamp rt devtime',
    zone: 'tz timezone',
  } as const).flatMap(([field, keys]) => keys.split(' ').map((key) => [key, field as keyof Notice])),
);
/** Quoted text is passed over whole, so a key inside it is none. */
const PAIR = /(?<=^|[\s|[\]:])([\w-]+)=("(?:[^"\\]|\\.)*"|\S*)|"(?:[^"\\]|\\.)*"/g;
const LEADING_TIME = new RegExp(`^${STAMP}`);
/** What `grep` and syslog's wire format put first. */
const PREFIX = /^\s*(?:(?:(?:[a-z.][\w.-]*)?(?:\/[\w.@-]+)+|[a-z][\w.-]*[._]log[\w.-]*):)?(?:<\d+>(?:1 )?)?/i;
/** The rest of a line that a mailer has wrapped, or tcpdump's second. */
const CONTINUATION = new RegExp(
  raw`^\s*(?:[A-Z]+=|(?:src|dst)\w*=|port\b|from |ssh2|\d{1,5}(?: ssh2|$)|${ADDRESS}(?: port |\.\d+ > | > |$))`,
);
const MAX_LINE_LENGTH = 1 << 13;

export interface LogLine extends Notice {
  readonly line: number;
  /** How many lines of the text it takes. */
  readonly length: number;
  readonly log: string;
  /** The zone that its format, or a field, gives. */
  readonly zone?: string | undefined;
}

export function* logLinesIn(lines: readonly string[]): Generator<LogLine> {
  for (let index = 0; index < lines.length; index++) {
    const first = lines[index] as string;
    if (first.length > MAX_LINE_LENGTH || !/\d:\d\d|\d{10}/.test(first)) continue;
    let length = 1;
    const continues = (next = ''): boolean => CONTINUATION.test(next) && !hasStamp(next);
    while (length < 5 && continues(lines[index + length]?.slice(0, MAX_LINE_LENGTH))) length++;
    const whole = lines.slice(index, index + length).map((line) => line.trim());
    const text = whole.join(' ').replace(PREFIX, '');
    const fields = byGrammar(text) ?? byKeys(text);
    if (!fields) continue;
    yield { ...fields, line: index + 1, length };
    index += length - 1;
  }
}

type Fields = Omit<LogLine, 'line' | 'length'>;

function byGrammar(text: string): Fields | undefined {
  for (const { name, pattern, zone } of GRAMMARS) {
    const fields: Notice | undefined = pattern.exec(text)?.groups;
    if (!fields) continue;
    const protocol = fields.protocol?.replace('Flags', 'tcp');
    return { ...fields, protocol, log: name, zone };
  }
  return undefined;
}

/** netfilter, FortiGate, Sophos, SonicWall, Juniper and CEF. */
function byKeys(text: string): Fields | undefined {
  if (!text.includes('=') || /\bsshd\b[[:-]/.test(text)) return undefined;
  const fields: Record<string, string> = {};
  // netfilter quotes, in brackets, the packet that an ICMP error is about.
  for (const [, key = '', given = ''] of text.replace(/ \[SRC=.*/, '').matchAll(PAIR)) {
    const field = Object.hasOwn(KEYS, key.toLowerCase()) ? KEYS[key.toLowerCase()] : undefined;
    const value = given.replace(/^"(.*)"$|[,;]$/, '$1');
    if (!field || value === '') continue;
    if ((fields[field] ?? value) !== value) return undefined;
    fields[field] = value;
  }
  const { date, time, address, destination, protocol, ...others } = fields;
  const whole =
    date && time ? `${date} ${time}` : /^\d{10}/.test(time ?? '') || hasStamp(time ?? '') ? time : undefined;
  const stamp = whole ?? LEADING_TIME.exec(text)?.[0];
  // SonicWall has address:port:interface, and tcp/https.
  const [source, far] = [address, destination].map((end) => end?.replace(/^([\d.]+:\d+):.*/, '$1'));
  const transport = /^(tcp|udp|icmp|\d+)\b/i.exec(protocol ?? '')?.[0];
  if (!stamp || !source || !far) return undefined;
  // netfilter logs the ports last, so they are what a cut line lacks.
  if (/\bSRC=/.test(text) && !others.port && !/\bPROTO=(?!TCP|UDP)/.test(text)) return undefined;
  return { ...others, address: source, destination: far, protocol: transport, time: stamp, log: 'key=value' };
}
