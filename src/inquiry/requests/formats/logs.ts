import { mergeNotes, NO_NOTES } from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { PRIVATE } from '../ask.ts';
import type { Desk, RequestTable } from '../request.ts';
import { isAddress } from '../table/contents.ts';
import type { Drafting } from './draft.ts';
import { hinting, type Letter } from './letter.ts';
import { type Notice, noticeTable } from './notice.ts';
import { ADDRESS, ADDRESSES, CLOCK, hasStamp, STAMP, zonesIn } from './spellings.ts';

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
  /** Finds an entry that has lost the line break before it. */
  readonly another: RegExp;
  /** For a format that is always in one. */
  readonly zone?: string | undefined;
}

const grammar = (name: string, source: string, zone?: string): Grammar => ({
  name,
  pattern: new RegExp(`^${source}`),
  another: new RegExp(source),
  zone,
});

const GRAMMARS: readonly Grammar[] = [
  // The virtual host comes first in some formats. As an address, only a web port tells it from a proxy's client.
  // A user's name may hold a time, but no bare quote.
  grammar(
    'web access',
    raw`${RELAYED}(?:(?:[\w.-]*[a-z]\.?(?::\d+)?|[\d.]+:(?:80|443)) )?${WITH_PORT} - ` +
      raw`(?:(?!\d+ )(?:""|(?:[^"\\]|\\.){1,256}?) )??\[${TIME}\] (?:"|(?!.*\[${STAMP}\]))`,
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
  grammar('HAProxy', raw`${TIME}${HOST}haproxy\[\d+\]: Connect from ${SOURCE}:${PORT} to `),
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
  grammar(
    'Cisco ASA',
    raw`${TIME}${HOST}(?:: )?%(?:ASA|FTD)-\d-\d+: (?:Deny|Inbound|Deny inbound) (?<protocol>TCP|UDP) (?:\(no connection\) |connection denied )?from ${SOURCE}/${PORT} to ${FAR}/${FAR_PORT}\b`,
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
const QUOTED = raw`"(?:[^"\\]|\\.)*"`;
const ALL_QUOTED = new RegExp(QUOTED, 'g');
/** Quoted text is passed over whole, so a key inside it is none. */
const PAIR = new RegExp(raw`(?<=^|[\s|[\]:])([\w-]+)=(${QUOTED}|${STAMP}|\S*)|${QUOTED}`, 'g');
/** What is before the pairs, where a host or a version may look like an address. */
const HEADERS = new RegExp(raw`^(?:\[?${STAMP}\]?:? [^\s=]+ ){1,2}|\b(?:CEF|LEEF):[\d.]+(?:\|[^|=]*){4,6}\|`, 'g');
/** Keys whose address is known not to be the client's. */
const OTHER_END = /tran|nat|xlat|dvc|dev|^fw|^orig|gate|^gw|sensor|dst|dest|server|host_?name/i;
/** Keys whose value is the visitor's own words. */
const FREE_TEXT = /user|agent|client_?app|^ua$|helo|subject/i;
const SYN_ACK = /Flags \[S\.E?\]|\b(?:SYN[ ,]ACK|ACK SYN)\b/;
const LEADING_TIME = new RegExp(raw`(?<=^\[?)${STAMP}`);
/** What `grep` and syslog's wire format put first. */
const PREFIX = /^\s*(?:(?:(?:[a-z.][\w.-]*)?(?:\/[\w.@-]+)+|[a-z][\w.-]*[._]log[\w.-]*):)?(?:<\d+>(?:1 )?)?/i;
/** The rest of a line that a mailer has wrapped, or tcpdump's second. */
const CONTINUATION = new RegExp(
  raw`^\s*(?:[A-Z]+=|(?:src|dst)\w*=|port\b|from |ssh2|\d{1,5}(?: ssh2|$)|${ADDRESS}(?: port |\.\d+ > | > |$))`,
);
const FORWARDED = new RegExp(`(?<= "|[{|])${ADDRESS}(?=[",|}])`, 'g');
const MAX_LINE_LENGTH = 1 << 13;
const MAX_ENTRY_LENGTH = 1 << 9;

export interface LogLine extends Notice {
  readonly line: number;
  /** How many lines of the text it takes. */
  readonly length: number;
  readonly log: string;
  /** The zone that its format, or a field, gives. */
  readonly zone?: string | undefined;
  /** The time that the line begins with, which may be syslog's. */
  readonly leading?: string | undefined;
  /** Addresses that are a header's whole value, as X-Forwarded-For's is. They only ever raise a doubt. */
  readonly forwarded?: readonly string[] | null;
  readonly synAck?: boolean;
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
    yield {
      ...fields,
      line: index + 1,
      length,
      leading: LEADING_TIME.exec(text)?.[0],
      forwarded: text.match(FORWARDED),
      synAck: /^(tcp|6)$/i.test(fields.protocol ?? '') && SYN_ACK.test(text),
    };
    index += length - 1;
  }
}

type Fields = Omit<LogLine, 'line' | 'length'>;

function byGrammar(text: string): Fields | undefined {
  for (const { name, pattern, another, zone } of GRAMMARS) {
    const fields: Notice | undefined = pattern.exec(text)?.groups;
    if (!fields) continue;
    const { time = '' } = fields;
    const after = text.slice(text.indexOf(time) + time.length).replace(ALL_QUOTED, '""');
    if (hasStamp(after) && another.test(after.slice(0, MAX_ENTRY_LENGTH))) return undefined;
    const protocol = fields.protocol?.replace('Flags', 'tcp');
    return { ...fields, protocol, log: name, zone };
  }
  return undefined;
}

/** netfilter, FortiGate, Sophos, SonicWall, Juniper and CEF. */
function byKeys(text: string): Fields | undefined {
  // What follows sshd's name or a web request may be a visitor's words.
  if (!text.includes('=') || /\bsshd\b[[:-]|^[^="]*\b[A-Z]{3,7} \//.test(text)) return undefined;
  const fields: Record<string, string> = {};
  const unknown: [key: string, value: string][] = [];
  // netfilter quotes, in brackets, the packet that an ICMP error is about.
  const pairs = text.replace(/ \[SRC=.*/, '');
  let open = false;
  for (const [, key = '', given = ''] of pairs.matchAll(PAIR)) {
    const field = Object.hasOwn(KEYS, key.toLowerCase()) ? KEYS[key.toLowerCase()] : undefined;
    const value = given.replace(/^"(.*)"$|[,;]$/, '$1');
    if (!field) unknown.push([key, value]);
    open ||= fields.address !== undefined && FREE_TEXT.test(key) && !given.startsWith('"');
    if (!field || value === '') continue;
    if (open && field === 'port' && !fields.port) return undefined;
    if ((fields[field] ?? value) !== value) return undefined;
    fields[field] = value;
  }
  const { date, time, address, destination, protocol, ...others } = fields;
  const own = [
    date && time && `${date} ${time}`,
    time,
    ...unknown.flatMap(([key, value]) => (/time|date|^start$/i.test(key) ? value : [])),
  ];
  const stamp = own.find((each = '') => hasStamp(each) || /^1\d{9}/.test(each)) ?? LEADING_TIME.exec(text)?.[0];
  // SonicWall has address:port:interface, and tcp/https.
  const [source, far] = [address, destination].map((end) => end?.replace(/^([\d.]+:\d+):.*/, '$1'));
  const transport = /^(tcp|udp|icmp|\d+)\b/i.exec(protocol ?? '')?.[0];
  if (!stamp || !source || !(far || others.port)) return undefined;
  // If the line names a client in another way too, then that client may have written the pairs.
  const elsewhere = [
    pairs.replace(HEADERS, '').replace(PAIR, ''),
    ...unknown.flatMap(([key, value]) => (isAddress(value) && !OTHER_END.test(key) ? value : [])),
  ];
  const ends = [source, far].map((end) => end?.replace(/(?<=\.\d+):\d+$/, ''));
  if (
    elsewhere
      .join(' ')
      .match(ADDRESSES)
      ?.some((each) => !ends.includes(each))
  )
    return undefined;
  const mayBePort = ([key, value]: [string, string]): boolean => /p(or|r)?t/i.test(key) && /^\d+$/.test(value);
  if (!others.port && unknown.some(mayBePort)) return undefined;
  // netfilter logs the ports last, so they are what a cut line lacks.
  if (/\bSRC=/.test(text) && !others.port && !/\bPROTO=(?!TCP|UDP)/.test(text)) return undefined;
  return { ...others, address: source, destination: far, protocol: transport, time: stamp, log: 'key=value' };
}

export function logTable(
  logged: readonly LogLine[],
  file: string,
  letter: Letter,
  desk: Desk,
  draft: Drafting,
): RequestTable {
  // One server's logs share a clock, so a zone that some lines have is not overridden for the others.
  const stamps = logged.flatMap(({ time, leading }) => [time, leading]).join('\n');
  const notes = mergeNotes(letter.notes, hinting(zonesIn(substituted(stamps, desk.rules))));
  // HAProxy's own time has no zone, but syslog's before it may, and show that it is on the same clock.
  const minuteOf = (stamp = ''): string | undefined => /(?<!\d)\d\d:\d\d(?=:)/.exec(stamp)?.[0];
  const sameClock = logged.some(({ time, leading }) => time !== leading && minuteOf(time) === minuteOf(leading));
  const doubtIn = logDoubts(logged, letter, desk);
  const notices = logged.map((entry): Notice => {
    const { line, length, time = '', leading = '', zone, log } = entry;
    const doubt = doubtIn(entry);
    if (doubt) return { ...entry, refusal: draft(line - 1, line - 1 + length, doubt) };
    if (zone && log !== 'key=value')
      return {
        ...entry,
        context: { notes: mergeNotes({ ...NO_NOTES, zones: [{ name: zone, from: 'format' }] }, letter.notes) },
      };
    const relayed = sameClock && time !== leading && zonesIn(time).length === 0 ? zonesIn(leading)[0] : undefined;
    return { ...entry, context: { notes, zone: zone ?? relayed } };
  });
  const logs = [...new Set(logged.map(({ log }) => log))].join(', ');
  return noticeTable({ format: 'log', columns: { address: logs }, notices }, file, desk);
}

/** Says of each line in turn why it may not be what its layout makes of it, if there is a reason. */
function logDoubts(
  logged: readonly LogLine[],
  { mentioned, accused }: Letter,
  { rules }: Desk,
): (entry: LogLine) => string | undefined {
  const named = new Set(mentioned);
  const networks = new Set(mentioned.map((address) => address.replace(/\d+$/, '0')));
  const flows = new Set<string>();
  const isYearless = (time = ''): boolean => !/(?<![+.\d])(?<!\d-)20\d\d/.test(time);
  const hasMonth = (month: RegExp): boolean => logged.some(({ time = '' }) => month.test(time) && isYearless(time));
  const passesNewYear = hasMonth(/o[ck]t|nov|de[cz]/i) && hasMonth(/jan|feb|m[aä]r/i);
  return ({ address: given = '', port, destination = '', destinationPort, time, forwarded, synAck }) => {
    const address = given.replace(/^::ffff:|(?<=\.\d+):\d+$/, '');
    if (PRIVATE.test(address)) return "has a private address, which may be a proxy's";
    if (!named.has(address) && forwarded?.some((each) => named.has(each)))
      return "has a client that may be a proxy's address";
    if (!named.has(address) && networks.has(address)) return 'has its address masked';
    if (accused.length > 0 && !named.has(address)) return `has another address than the ${accused[0]} that is reported`;
    const answers = synAck || flows.has([destination, destinationPort, address, port].join());
    if (answers && !(named.has(address) && !named.has(destination))) return 'is the reply to an earlier packet';
    flows.add([address, port, destination, destinationPort].join());
    return passesNewYear && isYearless(time) && rules.year ? 'has no year, in a log that passes New Year' : undefined;
  };
}
