import { describe, expect, it } from 'vitest';
import { EXPECTED, groundsOf, mail, read, T } from './batch.ts';

const IP = '203.0.113.7';
const NO_PORT = EXPECTED.replace('40123', 'undefined');
const OTHER = '203.0.113.8 40124 2026-03-25T14:15:08.000Z';
const T2 = '2026-03-25T14:15:08Z';
const DRAFT = expect.stringContaining('a person must confirm');
/** No text below is in this zone unless it says none, so whatever is dropped shows. */
const rowsOf = async (text, options = {}) => (await read(text, { name: 'x', zone: 'Asia/Tokyo', ...options })).rows;
const LETTER = (text) =>
  `Hello,\nReport on ${IP}, generated 2026-04-01 09:00:00.\n\n${text}\n\nKind regards\nThe desk, Example CERT`;
const quoted = (text) => text.replace(/^/gm, '> ');

async function expectEverywhere(text, rows) {
  for (const file of [text, LETTER(text), mail(quoted(LETTER(text))), mail('See the file.', { 'a.txt': text })])
    expect(await rowsOf(file, { year: 2026 })).toEqual(rows);
}

describe('log lines', () => {
  it.each([
    `${IP}:40123 - - [25/Mar/2026:15:15:07 +0100] "GET /?sport=1 HTTP/1.1" 200 1 "http://198.51.100.9/?t=${T2}" "src=192.0.2.1"`,
    `/var/log/apache2/access.log:198.51.100.1:443 [${IP}]:40123 - bob [25/Mar/2026:14:15:07 +0000] "GET / HTTP/2.0" 200 1`,
    `[Wed Mar 25 23:15:07.000000 2026] [core:error] [pid 4318:tid 7] [client ${IP}:40123] AH10244: [client 192.0.2.1:1]`,
    `Mar 25 23:15:09 lb haproxy[14389]: ${IP}:40123 [25/Mar/2026:23:15:07.000] http-in static/srv1 10/0/30/69/109 200`,
    `https 2026-03-25T14:15:07.000000Z app/lb/50dc ${IP}:40123 10.0.0.1:80 0.086 0.048 0.037 200 200 0 57 "GET /"`,
    `2026-03-25T14:15:07.000000Z lb ${IP}:40123 - -1 -1 -1 503 0 0 0 "GET /"`,
    `tls 2.0 2026-03-25T14:15:07 net/lb/c6e7 g3d4 ${IP}:40123 172.16.100.185:443 5 2 98 246`,
    `Mar 25 23:15:07 gate sshd[811]: Failed password for invalid user a from 192.0.2.1 port 1 ssh2 from ${IP} port 40123 ssh2`,
    `Mar 25 23:15:07 gate sshd[811]: Failed password for root from ${IP}\nport 40123 ssh2`,
    `${T} gate sshd-session[811]: Disconnected from invalid user 192.0.2.1 ${IP} port 40123 [preauth]`,
    `${T} gate sshd[811]: Connection closed by authenticating user root ${IP} port 40123 [preauth]`,
    `${T} gate sshd[811]: Received disconnect from ${IP} port 40123:11: from 192.0.2.1 port 1 [preauth]`,
    `${T} gate sshd[811]: Connection from ${IP} port 40123 on 198.51.100.1 port 22 rdomain ""`,
    `<38>1 ${T} gate sshd 811 - - Invalid user pi from ${IP} port 40123`,
    `25-Mar-2026 23:15:07.000 queries: info: client @0x7f3a ${IP}#40123 (example.net): query: example.net IN ANY +E (198.51.100.1)`,
    `Mar 25 23:15:07 fw kernel: [812.3] [UFW BLOCK] IN=eth0 OUT= MAC=00:11:22:33:44:55 SRC=${IP} DST=198.51.100.1 LEN=40\nPROTO=TCP SPT=40123 DPT=22`,
    `Apr  1 09:00:00 fw date=2026-03-25 time=15:15:07 tz="+0100" msg="x srcport=1" srcip=${IP} srcport=40123 dstip=198.51.100.1`,
    `2026-03-25T15:15:08+01:00 lb haproxy[1]: ${IP}:40123 [25/Mar/2026:15:15:07.000] fe be/s 1/0/1/1/3 200`,
    `Apr  1 09:00:00 fw CEF:0|V|P|1|100|Scan|5|rt=Mar 25 2026 14:15:07 GMT src=${IP} spt=40123 dst=198.51.100.1 dpt=22`,
    `id=firewall time="2026-03-25 14:15:07 UTC" src=${IP}:40123:X1 dst=198.51.100.1:443:X0 proto=tcp/https`,
    `Mar 25 23:15:07 fw %ASA-4-106023: Deny tcp src outside:${IP}/40123 dst inside:198.51.100.1/22 by access-group "a"`,
    `2026-03-25 23:15:07 input: in:ether1 out:(unknown 0), proto TCP (SYN), ${IP}:40123->198.51.100.1:8080, len 40`,
    `2026-03-25 23:15:07.000000 IP (tos 0x0, ttl 56, proto UDP (17), length 100)\n    ${IP}.40123 > 198.51.100.x.5000: UDP, length 72`,
    `2026:03:25-23:15:07 utm ulogd[1]: id="2001" name="Packet dropped" srcip="${IP}" dstip="198.51.100.1" srcport="40123"`,
    `mar/25/2026 23:15:07 firewall,info input: in:ether1 out:(unknown 0), proto TCP (SYN), ${IP}:40123->198.51.100.1:22, len 60`,
    `03/25/2026-23:15:07.000000  [**] [1:2001219:20] ET SCAN [**] [Priority: 2] {TCP} ${IP}:40123 -> 198.51.100.1:22`,
    `Mar 25 2026 23:15:07: %ASA-6-106015: Deny TCP (no connection) from ${IP}/40123 to 198.51.100.1/443 flags RST`,
    `${T} 192.0.2.1 CEF:0|V|P|1.2.3.4|100|Scan|5|dvc=192.0.2.1 src=${IP} spt=40123 dst=198.51.100.1 suser=a b`,
    `1774448107.000000 eth0  In  IP ${IP}.40123 > 198.51.100.1.22: Flags [S]`,
    `#Software: Microsoft IIS\n#Date: 2026-03-25 00:00:00\n#Fields: date time s-ip s-port c-ip c-port time-taken\n2026-03-25 14:15:07 198.51.100.1 443 ${IP} 40123 5`,
  ])('reads %j', (text) => expectEverywhere(text, [EXPECTED]));

  it.each([
    `${IP} - - [25/Mar/2026:14:15:07 +0000] "GET /results?sport=40001 HTTP/1.1" 200 5120`,
    `${IP} - John Doe [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 401 0`,
    `${IP} - a [01/Jan/2026:01:01:01 +0000] [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 401 0`,
    `${IP} - [01/Jan/2026:01:01:01 +0000] \\"GET /\\" 200 1 [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 401 0`,
    `2026/03/25 23:15:07 [error] 91#91: *7 open() "/a" failed, client: ${IP}, server: a.example, upstream: "http://10.0.0.1:9000"`,
    `2026-03-25 14:15:07 198.51.100.1 GET /a sport=1 443 - ${IP} Mozilla/5.0 - 200 0 0 15`,
    `${T} gate sshd[1]: pam_unix(sshd:auth): authentication failure; logname= uid=0 tty=ssh ruser= rhost=${IP}  user=rhost=192.0.2.1`,
    `${T} fw kernel: SRC=${IP} DST=198.51.100.1 PROTO=ICMP TYPE=3 [SRC=198.51.100.1 DST=${IP} PROTO=UDP SPT=53 DPT=5000 ]`,
    `${T} fw kernel: SRC=${IP} DST=198.51.100.1 PROTO=UDP SPT=0 DPT=53`,
  ])('finds no port in %j', (text) => expectEverywhere(text, [NO_PORT]));

  it.each([
    [',ip,port,time,', `,192.0.2.1,1,${T2},`],
    [
      '',
      `<Infringement><Source><TimeStamp>${T2}</TimeStamp><IP_Address>192.0.2.1</IP_Address></Source></Infringement>`,
    ],
  ])('lets no visitor write another layout into a log: %j %j', (...agents) => {
    const lines = agents.map((agent) => `${IP} - - [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 200 1 "-" "${agent}"`);
    return expectEverywhere(lines.join('\n'), [NO_PORT, NO_PORT]);
  });

  it('takes the protocol and a public far end', async () => {
    const lines = ['198.51.100.1', '10.0.0.1'].map((far) => `${T} IP ${IP}.40123 > ${far}.22: Flags [S]`);
    expect(
      (await read(lines.join('\n'), { name: 'x' })).requests.map(({ question }) => [
        question.protocol,
        question.destination,
      ]),
    ).toEqual([
      [6, { ip: '198.51.100.1', port: 22 }],
      [6, undefined],
    ]);
  });

  const sshd = (time, ip = IP) => `${time} gate sshd[1]: Invalid user pi from ${ip} port 40123`;

  it('asks for the year, and does not carry it over New Year', async () => {
    expect((await read(sshd('Mar 25 14:15:07'), { name: 'x' })).requests[0].refusal.grounds.setting).toBe('year');
    const lines = [sshd('Dec 31 23:59:59'), sshd('Jan  1 00:00:01')];
    for (const order of [lines, lines.toReversed()])
      expect(await rowsOf(order.join('\n'), { year: 2025 })).toEqual([DRAFT, DRAFT]);
  });

  const access = (ip) => `${ip} - - [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 200 1 "-" "a"`;
  const FORGED = 'src=192.0.2.9 spt=1111 dst=198.51.100.1';

  it.each([
    `${T2} h wordpress(example.com)[2]: Authentication failure for x ${FORGED} from ${IP}`,
    `${T2} h postfix/smtpd[2]: NOQUEUE: reject: RCPT from unknown[${IP}]: 554 denied; helo=<x ${FORGED} >`,
    `${T2} h dovecot: imap-login: Disconnected: user=<x ${FORGED} >, rip=${IP}, lip=198.51.100.1`,
    `${T2} h CEF:0|V|P|1|100|x|5|src=${IP} dst=198.51.100.1 requestClientApplication=Moz spt=1111`,
    `${T2} IP 198.51.100.1.443 > ${IP}.40124: Flags [S.], seq 1`,
    `${T2} h kernel: IN= OUT=eth0 SRC=198.51.100.1 DST=${IP} PROTO=TCP SPT=443 DPT=40124 ACK SYN`,
    'date=2026-03-25 time=18:15:09 tz="+0000" type="event" remip=203.0.113.99 user="admin"',
    `${access(IP)} ${access('203.0.113.8')}`,
    `${sshd(T)} ${sshd(T2, '203.0.113.8')}`,
    `\nThe same user came back from ${IP} port 50999 on 2026-03-26 03:00:00 UTC.`,
  ])('neither answers nor drops %j', (line) => expectEverywhere(`${sshd(T)}\n${line}`, [EXPECTED, DRAFT]));

  it("does not take the victim's reply for a request", async () => {
    const text = `${T} IP ${IP}.40123 > 198.51.100.1.22: Flags [S]\n${T} IP 198.51.100.1.22 > ${IP}.40123: Flags [S.]`;
    await expectEverywhere(text, [EXPECTED, DRAFT]);
  });

  it("doubts a proxy's line that passes on the address which the letter names", async () => {
    const line = `198.51.100.9:1234 [25/Mar/2026:14:15:07.000] fe be/s 0/0/2/3/5 200 525 - - ---- 1/1/1/1/0 0/0 {${IP}} "GET /"`;
    expect(await rowsOf(LETTER(line))).toEqual([DRAFT]);
  });

  it('keeps a line of JSON that is cut short', async () => {
    const json = JSON.stringify({ time: T, ip: IP, port: 40123 });
    expect(await rowsOf([json, json.slice(0, -3), json].join('\n'))).toEqual([EXPECTED, EXPECTED, DRAFT]);
  });

  it('keeps a line that it does not know, and one of IPv6', async () => {
    expect(await rowsOf([sshd(T), `${T} gate other: saw ${IP}`, sshd(T, '2001:db8::5')].join('\n'))).toEqual([
      EXPECTED,
      EXPECTED.replace(IP, '2001:db8::5'),
      DRAFT,
    ]);
  });

  it.each([
    ['It began on 2026-03-25 06:00:00 PST, as below.', /mentions PST/],
    ['It began on 2026-03-25\n06:00:00 -0800.', /mentions -0800/],
    ['Please note that our firewall keeps UTC.', /mentions UTC/],
    ['Date seen (UTC): 2026-03-25 14:15:07', /mentions UTC/],
    ['All timestamps are 5 hours behind UTC.', /behind UTC/],
    ['Times are UTC minus 5.', /minus 5/],
    ['Times are not UTC but local.', /not UTC/],
    ['Uhrzeiten in Ortszeit nicht UTC.', /nicht UTC/],
    ['Date/timestamps (far left) are UTC.', EXPECTED],
    ['Note: Local timezone is +0000 (GMT)', EXPECTED],
    ['These are from March 2026. Timestamps in the log below are UTC.', EXPECTED],
  ])('lets no flag override %j', async (note, outcome) => {
    const line = sshd('2026-03-25 14:15:07');
    for (const file of [`${note}\n\n${line}`, mail(note, { 'a.log': line })])
      expect(await rowsOf(file)).toEqual([expect.stringMatching(outcome)]);
  });

  it.each([
    [`Your host ${IP} attacked us.`, '203.0.113.0'],
    [`Source IP: ${IP}`, '198.51.100.1'],
  ])('doubts a line with another address than %j', async (letter, ip) => {
    expect(await rowsOf(`${letter}\n\n${sshd(T, ip)}`)).toEqual([DRAFT]);
  });

  it("reads an X-ARF report's log, and not the summary of a letter", async () => {
    const report = `Date: Wed, 25 Mar 2026 15:15:07 +0100\nSource-Type: ipv4\nSource: ${IP}\nPort: 22\n`;
    expect(await rowsOf(mail('Attack', { 'report.txt': report, 'logfile.log': sshd(T) }))).toEqual([NO_PORT, EXPECTED]);
    expect(await rowsOf(mail('Attack', { 'logfile.log': sshd('2026-03-25 15:15:07'), 'report.txt': report }))).toEqual([
      expect.stringContaining('mentions +0100'),
      NO_PORT,
    ]);
    expect(await rowsOf(`Time: ${T2}\nIP: ${IP}\n\n${sshd(T)}`)).toEqual([EXPECTED]);
  });
});

describe('tables', () => {
  it.each([
    `time                protocol src_ip src_port          dest_ip dest_port\n-----------\nWed Mar 25 23:15:07 2026 TCP   ${IP} 40123 =>    198.51.100.1 3022 `,
    `TIME (UTC)           SRC         SRC-PORT -> DST          DST-PORT SIZE PROT\n2026-03-25 14:15:07  ${IP} 40123 ->    198.51.100.1 22   64 TCP`,
    `Date first seen          Duration Proto      Src IP Addr:Port          Dst IP Addr:Port   Packets    Bytes Flows\n2026-03-25 23:15:07.000     0.000 UDP     ${IP}:40123 ->    198.51.100.1:29750     4096    5.9 M     1`,
    `Timestamp\t\t\tSrcIP\t\tSrcPort\tDstIP\t\tDstPort\n${T} \t${IP}\t40123\t198.51.100.1\t443`,
    `Date UTC    Time UTC  Source IP    Source Port  Remark\n2026-03-25  14:15:07  ${IP}  40123        a long story`,
    `+--+\n| Source | Source port | Time_UTC |\n+--+\n| ${IP} | 40123 | 2026-03-25 14:15:07 |\n+--+`,
    `"asn","ip","timestamp","src_port"\n"64500","${IP}","${T}","40123"`,
    `ts,te,td,sa,da,sp,dp,pr\n2026-03-25 23:15:07,2026-03-25 23:19:00,1,${IP},198.51.100.1,40123,22,TCP`,
    JSON.stringify({
      timestamp: T,
      src_ip: IP,
      src_port: 40123,
      dest_port: 22,
      flow: { start: T2, src_ip: '192.0.2.1' },
    }),
    JSON.stringify({ timestamp: T, ip: IP, connection: { src_port: 40123 } }),
    JSON.stringify({ ip: IP, date: T2, timezone: 'UTC', events: [{ time: '2026-03-25 14:15:07', port: 40123 }] }),
    `Time,Source IP,Port,Destination IP,Port\n${T},${IP},40123,198.51.100.1,443`,
    `IP,Case,IP Port,Time\n${IP},7,40123,${T}`,
    JSON.stringify({ case: 7, events: [{ time: T, source: { ip: IP, port: 40123 } }] }, null, 2),
    JSON.stringify([{ 'time.observation': T2, 'time.source': T, 'source.ip': IP, 'source.port': 40123 }], null, 1),
    JSON.stringify({ ts: 1774448107, 'id.orig_h': IP, 'id.orig_p': 40123, 'id.resp_p': 22 }),
  ])('reads %j', (text) => expectEverywhere(text, [EXPECTED]));

  it.each([
    `Time,Attacker IP,Port\n${T},${IP},22\n${T},${IP},3389`,
    JSON.stringify({ ip: IP, port: 22, timestamp: T }),
  ])("asks whose a service's port is in %j", async (text) => {
    expect(await groundsOf(text, { name: 'x' })).toMatchObject({ code: 'doubtful-column', field: 'port' });
  });

  it("takes a service's port under our own header", async () => {
    expect(await rowsOf(`IP,Port,Time\n${IP},123,${T}`)).toEqual([EXPECTED.replace('40123', '123')]);
  });

  it('lets no open quote swallow rows', async () => {
    const text = `IP,Port,Time,Note\n${IP},40123,${T},"Samsung\n${IP},40124,${T},TV 55"\n${IP},40123,${T},"two\nlines"`;
    expect(await rowsOf(text)).toEqual([expect.stringContaining('close or remove the quote'), EXPECTED]);
  });

  it.each(['{}', '{"Report":1}'])('refuses JSON of countless parts like %s before parsing it', async (first) => {
    await expect(rowsOf(`[${first}${',{}'.repeat(2_000_001)}]`)).rejects.toThrow('objects and keys');
  });

  it('reads a table in HTML, and nothing that a reader does not see', async () => {
    const row = (...cells) => `<tr>${cells.map((cell) => `<td>\n<p class=MsoNormal>${cell}</p></td>`).join('')}</tr>`;
    const html = `<html><head><title>Time: ${T2}</title></head><body><table>${row('IP', 'Port', 'Time')}${row(IP, 40123, T)}</table><p style="display:none">${T2} IP ${IP}.1 > 192.0.2.1.2: UDP</p>`;
    expect(await rowsOf(mail(html).replace('text/plain', 'text/html'))).toEqual([EXPECTED]);
  });

  it("does not take the victim's port for an empty cell's", async () => {
    const text = `Time                  Source IP    Src Port  Dst Port\n${T}  ${IP}  40123     443\n${T}  ${IP}            443\n${T}  ${IP}  40123     443`;
    expect(await rowsOf(text)).toEqual([EXPECTED, NO_PORT, EXPECTED]);
  });

  it('keeps an odd row, reads on, and reads a second table by its own header', async () => {
    const text = `IP,Port,Time (UTC)\n${IP},40123,2026-03-25 14:15:07\nIP missing,,time missing\n${IP},0,${T}\n\nPort,IP,Time (CET)\n40124,203.0.113.8,2026-03-25 15:15:08`;
    await expectEverywhere(text, [EXPECTED, expect.stringContaining('is no address'), NO_PORT, OTHER]);
  });

  it.each([
    ['Created,Last login', undefined],
    ['Start time,Last login', undefined],
    ['Created,Last login', 'time=Created'],
  ])('makes no period of %s', async (header, pick) => {
    const rows = rowsOf(`IP,Port,${header}\n${IP},40123,${T},${T2}`, { columns: pick && [pick] });
    await (pick ? expect(rows).resolves.toEqual([EXPECTED]) : expect(rows).rejects.toThrow(/could each be the time/));
  });

  it.each([
    `Time,Source IP,Port,Destination IP\n${T},${IP},23,198.51.100.1`,
    `Time,Infected IP,Remote IP,Remote Port,Local Port\n${T},${IP},,5555,40123`,
    `Time,IP,Blocked port\n${T},${IP},40000`,
  ])('asks whose the port is in %j', (text) => expect(rowsOf(text)).rejects.toThrow(/the port that is asked about/));
});

describe('records', () => {
  it.each([
    `Notice Date: 2026-04-01T09:00:00Z\nProtocol: BitTorrent\nInfringer's IP Address: ${IP}\nInfringer's Port: 40123\nInitial Infringement Timestamp: ${T}`,
    `Date: 2026-04-01 09:00:00\n\nTitle: A Film\nTimestamp: ${T}\nLast Seen Date: ${T2}\nIP Address: ${IP}\nPort ID: 40123`,
    `  * Source IP: ${IP} (ZZ/Nowhere)\n\n  * Source port: 40123\n\n  * Target port: 22\n\n  * Time (UTC): 2026-03-25 14:15:07`,
    `Date: 25/03/2026 02:15:07PM (UTC +00)\nIP: ${IP}\nIP Port: 40123`,
    `Date Range\n2026-03-01 00:00:00 UTC to 2026-03-31 23:59:59 UTC\nLogins\nIP Address\n${IP}:40123\nTime\n${T}`,
    `IP: ${IP}, Port: 40123, Time: ${T}`,
    `Attacker\nIP: ${IP}\nPort: 40123\nVictim\nIP: 198.51.100.1\nPort: 40000\nTime: ${T}`,
  ])('reads %j', (text) => expectEverywhere(text, [EXPECTED]));

  it.each([
    `Generated\n2026-04-01 09:00:00 UTC\nIp Addresses\nIP Address\n${IP}:40123\nTime\nMeta Platforms Business Record Page 2\n2026-03-25 14:15:07 UTC\nIP Address\n203.0.113.8:40124\nTime\n2026-03-25 14:15:08 UTC`,
    `Date Range 2026-03-01 00:00:00 UTC to 2026-03-31 23:59:59 UTC\nIP Address ${IP}:40123\nTime ${T}\nIP Address 203.0.113.8:40124\nTime ${T2}`,
    `Date: ${T}\nIP: ${IP}:40123\nEvent: login\nCountry: ZZ\n\nDate: ${T2}\nIP: 203.0.113.8:40124\nEvent: logout`,
  ])('reads several in %j', (text) => expectEverywhere(text, [EXPECTED, OTHER]));

  it('keeps an address whose record has no time', async () => {
    expect(await rowsOf(`IP: ${IP}:40123\nTime: ${T}\n\nIP: 203.0.113.9\n`)).toEqual([EXPECTED, DRAFT]);
  });
});

describe('all else is a draft', () => {
  it.each([
    `We saw ${IP}:40123 attack us on March 25, 2026 at 10:15:07 a.m. EDT. Please act.`,
    `${IP},40123,${T}`,
    `${T} ${IP}:40123 198.51.100.1:443`,
    `1774448107 - 03/25/2026 14:15:07 Host: ${IP}/${IP} Port: 40000 TCP Blocked`,
    `198.51.100.1 ${IP} - - [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 200 1`,
    `2026/03/25 14:15:07 [error] 9#9: *7 open() "/, client: 192.0.2.1, server: " failed, client: ${IP}, server: a`,
    `${T} gate app: login of "x src=192.0.2.1 dst=198.51.100.1" from ${IP}`,
    `${T} fw kernel: SRC=${IP} DST=198.51.100.1 LEN=40 PROTO=TCP`,
    `Source IP: 203.0.113.0/24\nTime: ${T}`,
    `Source IP: ${IP}\nPort: 3389\nTime: ${T}`,
    `IP: ${IP}\nTime of ban: ${T}`,
    `IP: ${IP}\nTime: ${T}\nUploaded: ${T2}`,
    `IP: ${IP}\nTime: ${T}\nLog:\n${IP}:40123 > 10.0.0.1:22`,
    `Date: ${T}\n\nIP: ${IP}`,
    `Date: ${T2}\nIP: ${IP}\n\nWe saw it yesterday at 14:15:07 UTC.`,
    `10.0.0.1 - - [25/Mar/2026:14:15:07 +0000] "GET / HTTP/1.1" 200 1 "-" "x" "${IP}"`,
    `${T} fw src=${IP} srcprt=40123 dst=198.51.100.1`,
    `IP: 203.0.113.9\nTime: ${T}\nIP: ${IP}\nTime: ${T2}\nIP: 203.0.113.8`,
    `FYI\n\nFrom: a@example.org\nDate: Wed, 25 Mar 2026 14:15:07 +0000\nSubject: Abuse\nIP: ${IP}`,
    `Our trap got this.\n\nReceived: from a (a [${IP}])\n\tby mx; Wed, 25 Mar 2026 14:15:07 +0000`,
    mail('Your customer attacked us.'),
  ])('%j', async (text) => {
    const { requests } = await read(text, { name: 'x', zone: 'UTC' });
    expect(requests).toMatchObject([{ refusal: { grounds: { code: 'unconfirmed' } } }]);
  });

  it('has the values that might be meant', async () => {
    const text = `On 1 April 2026 we write.\nHost ${IP}:40123 hit 198.51.100.1 on port 22 at 2026-03-25 15:15:07 CET.`;
    expect((await read(text, { name: 'x' })).requests[0].refusal.grounds.draft).toEqual({
      text,
      addresses: [IP, '198.51.100.1'],
      ports: ['40123', '22'],
      times: ['1 April 2026', '2026-03-25 15:15:07 CET'],
      zones: ['CET'],
    });
  });
});

it.each([
  ['rows', `ip,port,time\n${`${IP},40123,${T}\n`.repeat(200)}`, /past 100 rows/],
  ['log lines', `${T} IP ${IP}.1 > 192.0.2.1.2: UDP\n`.repeat(101), /past 100 rows/],
  ['lines', 'a\n'.repeat(501), /more than 500 lines/],
  ['columns', `ip,time${',x'.repeat(499)}\n${IP},${T}`, /more than 500 columns/],
  ['cells', `ip,time\n${`${IP},${T}${','.repeat(50_000)}x\n`.repeat(90)}`, /4,000,000 cells/],
])('refuses too many %s', (_, text, cause) => expect(rowsOf(text, { maxRows: 100 })).rejects.toThrow(cause));

it('passes over the commas that pad each row', async () => {
  const { rows, tables } = await read(`ip,port,time\n${IP},40123,${T}\n`.replaceAll('\n', `${','.repeat(16_000)}\n`));
  expect([rows, tables[0].header.length < 20]).toEqual([[EXPECTED], true]);
});
