import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { readPasted, readRequests } from '../../../src/inquiry/requests/read.ts';
import { EXPECTED, groundsOf, mail, optionsOf, PLAIN, read, summary, T } from './batch.ts';

const zip = (files) =>
  zipSync(
    Object.fromEntries(
      Object.entries(files).map(([name, content]) => [name, typeof content === 'string' ? strToU8(content) : content]),
    ),
  );

const ACNS = `<?xml version="1.0"?>
<Infringement xmlns="http://www.acns.net/ACNS">
<Case><ID>A1</ID></Case>
<Content><Item><TimeStamp>2026-03-01T00:00:00Z</TimeStamp><Title>Salt & Pepper</Title></Item></Content>
<Source><TimeStamp>${T}</TimeStamp><IP_Address>203.0.113.7</IP_Address><Port>40123</Port><Type>BitTorrent</Type></Source>
</Infringement>`;
const XARF_4 = {
  xarf_version: '4.2.0',
  timestamp: T,
  first_seen: '2026-03-01T00:00:00Z',
  source_identifier: '203.0.113.7',
  source_port: 40123,
  protocol: 'smtp',
};
const XARF_3 = { Version: '3', Report: { Date: T, SourceIp: '203.0.113.7', SourcePort: 40123, DestinationPort: 80 } };
const X_ARF =
  '---\nCategory: abuse: bot\nDate: Wed, 25 Mar 2026 15:15:07 +0100\nSource-Type: ipv4\nSource: 203.0.113.7\nPort: 8080\n';
const SHADOWSERVER =
  'timestamp,protocol,src_ip,src_port,src_asn,src_geo,src_region,dst_ip,dst_port,start_time\n"2026-03-25 14:15:07",tcp,203.0.113.7,40123,64500,DE,X,198.51.100.1,80,"2026-03-01 00:00:00"\n';

const SHEET = (rows) =>
  `<worksheet><sheetData>${rows.map((cells) => `<row>${cells.map((cell) => (cell.startsWith('<') ? cell : `<c t="inlineStr"><is><t>${cell}</t></is></c>`)).join('')}</row>`).join('')}</sheetData></worksheet>`;
/** Style 1 is a date, 2 a time with seconds, and 3 both, with none. */
function workbook(sheets, properties = '') {
  const names = Object.keys(sheets);
  const link = (id, type, target) => `<Relationship Id="${id}" Type="x/${type}" Target="${target}"/>`;
  return zip({
    'xl/workbook.xml': `<workbook>${properties}<sheets>${names.map((name) => `<sheet name="${name}" r:id="${name}" ${name === 'Old' ? 'state="hidden"' : ''}/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((name) => link(name, 'worksheet', `${name}.xml`)).join('')}${link('s', 'styles', '/xl/s.xml')}${link('t', 'sharedStrings', 't.xml')}</Relationships>`,
    'xl/s.xml':
      '<styleSheet><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="21"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    'xl/t.xml': '<sst><si><r><t>203.0.</t></r><r><t>113.7</t></r><rPh><t>x</t></rPh></si></sst>',
    ...Object.fromEntries(names.map((name) => [`xl/${name}.xml`, SHEET(sheets[name])])),
  });
}
const cell = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
const CLOCK = (14 * 3600 + 15 * 60 + 7) / 86_400;
const TARGET = ['<c t="s"><v>0</v></c>', cell(40123)];
const LOGINS = [
  ['IP', 'Port', 'Time'],
  [...TARGET, cell(46106 + CLOCK, 3)],
];
const XLSX = workbook({ Cover: [['All times are UTC']], Logins: LOGINS });

it.each([
  ['acns', ACNS],
  ['acns', `Dear desk,\n- ---Start ACNS XML\n${ACNS}\n`.replace(/^/gm, '> ')],
  ['acns', ACNS.replace(/<(\/?)(?=\w)/g, '<$1a:')],
  ['xarf', JSON.stringify(XARF_4)],
  ['xarf', JSON.stringify([XARF_3], null, 2)],
  ['xarf', JSON.stringify({ Version: '3.0.0', Report: { Date: T, Source: { IP: '203.0.113.7', Port: 40123 } } })],
  ['shadowserver', SHADOWSERVER],
  ['xlsx', XLSX],
  ['csv', PLAIN],
])('reads %s alone, packed, and in an e-mail that was forwarded', async (format, content) => {
  const attached = mail('See 198.51.100.9 at 2026-04-01 09:00 CEST.', {
    'a.zip': zip({ a: content }),
    'a.pdf': '%PDF',
  });
  for (const file of [content, gzipSync(content), attached, mail('FYI', { 'b.eml': attached })]) {
    expect(await read(file, { name: 'x', zone: 'Asia/Tokyo' })).toMatchObject({
      rows: [EXPECTED],
      tables: [{ format }],
    });
  }
});

it("never takes X-ARF's port for the source's", async () => {
  const { rows, warnings } = await read(mail('Attack', { 'report.txt': X_ARF, 'logfile.log': 'nothing to see' }), {
    name: 'x',
  });
  expect(rows).toEqual([EXPECTED.replace('40123', 'undefined')]);
  expect(warnings).toEqual(['x/logfile.log was not read as a request']);
});

it("reads a spam report's own fields, and nothing in the spam", async () => {
  const fields =
    'Feedback-Type: abuse\nSource-IP: 203.0.113.7\nSource-Port: 40123\nArrival-Date: Wed, 25 Mar 2026 14:15:07 +0000';
  const file = mail('Spam', { report: fields, 'spam.eml': mail(`198.51.100.9 at ${T}`) });
  expect((await read(file.replace('application/octet-stream', 'message/feedback-report'), { name: 'x' })).rows).toEqual(
    [EXPECTED],
  );
});

it('counts a notice once that is both in a letter and attached', async () => {
  expect((await read(mail(ACNS, { 'notice.xml': ACNS }), { name: 'x' })).rows).toEqual([EXPECTED]);
});

it('applies what the letter says of the times to its attachment', async () => {
  const file = mail('Hello,\nAll times are in UTC.', { 'a.csv': PLAIN.replace('Z', '') });
  expect((await read(file, { name: 'x', zone: 'Asia/Tokyo' })).rows).toEqual([EXPECTED]);
});

it('reads date cells, which have no zone, on every visible sheet', async () => {
  const apart = (day) => [
    ['IP', 'Port', 'Date', 'Time'],
    [...TARGET, cell(day, 1), cell(CLOCK, 2)],
  ];
  const { rows, warnings } = await read(workbook({ A: LOGINS, Old: LOGINS, B: apart(46106) }), { zone: 'UTC' });
  expect([rows, warnings]).toEqual([[EXPECTED, EXPECTED], [expect.stringContaining('"Old" is hidden')]]);
  expect((await read(workbook({ A: apart(44644) }, '<workbookPr date1904="1"/>'), { zone: 'UTC' })).rows).toEqual([
    EXPECTED,
  ]);
  expect(await groundsOf(workbook({ A: LOGINS }))).toMatchObject({ code: 'no-zone', setting: 'timezone' });
});

it('reads a workbook wherever its parts are, and a string that is written twice once', async () => {
  const link = (type, target) =>
    `<Relationships><Relationship Id="a" Type="x/${type}" Target="${target}"/></Relationships>`;
  const file = zip({
    '_rels/.rels': link('officeDocument', 'book.xml'),
    'book.xml': '<workbook><sheets><sheet name="A" r:id="a"/></sheets></workbook>',
    '_rels/book.xml.rels': link('worksheet', 'a.xml'),
    'a.xml': SHEET([LOGINS[0], ['203.0.113.7', '<c t="inlineStr"><v>40123</v><is><t>40123</t></is></c>', T]]),
  });
  expect((await read(file)).rows).toEqual([EXPECTED]);
});

it("reads strict OOXML's dates as it does others", async () => {
  const iso = (value, style) => `<c t="d" s="${style}"><v>${value}</v></c>`;
  const rowsOf = async (...rows) => (await read(workbook({ A: rows }), { zone: 'UTC' })).rows;
  expect(await rowsOf(LOGINS[0], [...TARGET, iso('2026-03-25T14:15:06.99999999', 3)])).toEqual([EXPECTED]);
  expect(
    await rowsOf(['IP', 'Port', 'Date', 'Time'], [...TARGET, iso('2026-03-25T00:00:00', 1), iso('14:15:07', 2)]),
  ).toEqual([EXPECTED]);
  expect(await rowsOf(LOGINS[0], [...TARGET, iso('2026-03-25T00:00:00Z', 1)])).toEqual([
    expect.stringMatching(/no time of day/),
  ]);
  expect(
    await rowsOf(LOGINS[0], [...TARGET, iso('2026-03-04T12:00:00', 3)], [...TARGET, '25/03/2026 14:15:07']),
  ).toEqual([expect.stringMatching(/swapped/), EXPECTED]);
});

it('takes a date cell with no seconds for its whole minute', async () => {
  const { requests } = await read(workbook({ A: [LOGINS[0], [...TARGET, cell(46106.5, 3)]] }), { zone: 'UTC' });
  expect(requests[0].question.time).toMatchObject({ at: Date.UTC(2026, 2, 25, 12), precision: 'minute' });
});

it('refuses date cells that Excel may have made with day and month swapped', async () => {
  const rows = [LOGINS[0], [...TARGET, cell(46085.5, 3)], [...TARGET, '25/03/2026 14:15:07']];
  expect((await read(workbook({ A: rows }), { zone: 'UTC' })).rows).toEqual([
    expect.stringMatching(/swapped/),
    EXPECTED,
  ]);
});

const nested = (depth) => (depth === 0 ? PLAIN : zip({ a: nested(depth - 1) }));
const ZEROS = new Uint8Array(2 << 20);
function understated(bytes) {
  const copy = Buffer.from(bytes);
  copy.writeUInt32LE(100, copy.indexOf('PK\x01\x02') + 24);
  return copy;
}

it.each([
  ['doctype', `<!DOCTYPE a [<!ENTITY x "y">]>${ACNS.replace('A1', '&x;')}`],
  ['doctype', zip({ 'xl/workbook.xml': '<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>' })],
  ['too-large', ACNS.replace('A1', '<a>'.repeat(100))],
  ['too-large', nested(6)],
  ['too-large', zip({ a: ZEROS })],
  ['too-large', gzipSync(ZEROS)],
  ['too-large', workbook({ A: Array(50).fill(['<c r="XFD1"><v>1</v></c>']) })],
  ['too-large', mail('', Object.fromEntries(Array.from({ length: 600 }, (_, index) => [index, ''])))],
  ['damaged', understated(zip({ a: ZEROS }))],
  ['damaged', XLSX.slice(0, 500)],
  ['damaged', ACNS.slice(0, -20)],
  ['damaged', JSON.stringify(XARF_4).slice(0, -5)],
  ['unsupported', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['unsupported', JSON.stringify({ ...XARF_4, xarf_version: '5.0.0' })],
  ['several', ACNS.replace('<Type>', '<Port>80</Port><Type>')],
  ['unreadable', JSON.stringify({ ...XARF_4, source_identifier: 'example.com' })],
  ['unreadable', JSON.stringify({ ...XARF_4, source_port: [1, 2] })],
])('refuses as %s (%#)', async (code, content) => {
  expect(await groundsOf(content, { name: 'x', maxBytes: 1 << 20 })).toMatchObject({ code });
});

it('goes on past a file that it cannot read', async () => {
  const files = Object.entries({ a: ACNS, b: '%PDF', c: PLAIN }).map(([name, text]) => ({
    name,
    bytes: Buffer.from(text),
  }));
  expect(summary(await readRequests(files, optionsOf())).rows).toEqual([
    EXPECTED,
    expect.stringMatching(/b is a PDF/),
    EXPECTED,
  ]);
});

const pasted = (text) => readPasted(text, optionsOf({ zone: 'Asia/Tokyo' })).then(summary);

it.each([
  '203.0.113.7:40123 - - [25/Mar/2026:15:15:07 +0100] "GET / HTTP/1.1" 200 5120 "-" "Chrome/120.0.0.0"',
  `${T} gate sshd[811]: Failed password for root from 203.0.113.7 port 40123 ssh2`,
  '2026-03-25T15:15:07+01:00 fw kernel: IN=eth0 MAC=00:11:22:33:44:55 SRC=203.0.113.7 DST=198.51.100.1 PROTO=TCP SPT=40123 DPT=22',
  'date=2026-03-25 time=15:15:07 tz="+0100" srcip=203.0.113.7 srcport=40123 dstip=198.51.100.1 dstport=443 proto=6',
  '[Wed Mar 25 23:15:07 2026] [error] [client 203.0.113.7:40123] denied',
  'Mar 25 2026 14:15:07 UTC: Deny tcp src outside:203.0.113.7/40123 dst inside:198.51.100.1/22',
  '2026-03-25 23:15:07 IP 203.0.113.7.40123 > 198.51.100.1.22: Flags [S]',
  `${T} 203[.]0[.]113[.]7:40123 -> 198.51.100.1:443`,
  'Dear desk,\n\nIP address: 203.0.113.7\nPort: 40123\nDate: 25/03/2026\nTime (UTC): 14:15:07\n',
  'Source IP: 203.0.113.7\nTarget port: 22\nSource port: 40123\nTimestamp: 2026-03-25 14:15:07\nTime zone: UTC',
  `IP\tPort\tTime\n203.0.113.7\t40123\t${T}`,
  ACNS,
])('reads the pasted %j', async (text) => {
  expect((await pasted(text)).rows).toEqual([EXPECTED]);
});
