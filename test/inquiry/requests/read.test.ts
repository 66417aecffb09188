import { expect, it } from 'vitest';
import { EXPECTED, PLAIN, read, T } from './batch.ts';

it.each([
  ['a byte-order mark', `\ufeff${PLAIN}`],
  ['UTF-16 with tabs', Buffer.from(`\ufeff${PLAIN.replaceAll(',', '\t')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le').swap16()],
  ['old Mac line ends', PLAIN.replaceAll('\n', '\r')],
  [
    'a title, a separator line and empty rows',
    `sep=;\r\nRequest 7, "urgent;;\r\n;;\r\nIP;Port;Time\r\n;;\r\n203.0.113.7;40123;${T}`,
  ],
  [
    'other spellings, in another order',
    `Time Stamp,Destination Port,Source Port,Dest IP,Source IP Address\n${T},443,40123,198.51.100.1,203.0.113.7`,
  ],
  ['address and port in one', `IP/Port|When\n203[.]0[.]113[.]7:40123|${T}`],
  [
    'date and time in two, with the zone in a header',
    'IP-Adresse;Quellport;Datum;Uhrzeit (MEZ)\n203.0.113.7;40.123;25.03.2026;15:15:07',
  ],
  ['a date with a midnight', 'ip,port,date,time_utc\n203.0.113.7,40123.0,2026-03-25 00:00:00,14:15:07'],
  ['a column of zones', 'ip,port,date/time,time zone\n203.0.113.7,40123,2026-03-25 10:15:07,America/New_York'],
  ['a column of AM and PM', 'ip,port,date,time (UTC+01:00),AM/PM\n203.0.113.7,40123,3/25/2026,3:15:07,PM'],
  ['a date of the request beside the time', `Request date,ip,port,Incident time\n2026-04-01,203.0.113.7,40123,${T}`],
  ['spaces, quotes and text guards', `"IP" , Port ,Time\n\u00a0203.0.113.7\u200b, "=""40123""" ,'${T}`],
  ['a title that looks like a header', `IP requests,Date: 2026-04-01\n${PLAIN}`],
  ['a repeated header', `${PLAIN}ip,port,time\n`],
])('reads %s', async (_, content) => {
  expect((await read(content)).rows).toEqual([EXPECTED]);
});

it('warns of a code page that it had to assume, and takes one that is given', async () => {
  const content = Buffer.from(`ip,time,name\n203.0.113.7,${T},\x80\xb3`, 'latin1');
  expect(await read(content)).toMatchObject({
    requests: [{ cells: { 2: '€³' } }],
    warnings: [expect.stringContaining('--encoding')],
  });
  expect(await read(content, { encoding: 'windows-1250' })).toMatchObject({
    requests: [{ cells: { 2: '€ł' } }],
    warnings: [],
  });
});

it('follows the encoding that is given, whatever else the bytes could be', async () => {
  const { requests } = await read(`ip,time,name\n203.0.113.7,${T},ü`, { encoding: 'windows-1252' });
  expect(requests[0].cells[2]).toBe('Ã¼');
  await expect(read(Buffer.from(PLAIN, 'utf16le'))).rejects.toThrow(/--encoding utf-16le/);
  expect((await read(Buffer.from(PLAIN, 'utf16le'), { encoding: 'utf-16le' })).rows).toEqual([EXPECTED]);
  await expect(read(PLAIN, { encoding: 'klingon' })).rejects.toThrow(/must be a code page/);
});

it('numbers lines through blank ones and wrong quotes, however many there are', async () => {
  const block = `\r\n203.0.113.7,1,${T},"a\r\nb"\r\n\r\n203.0.113.7,2,${T},"open\r\n${`203.0.113.7,3,${T},"c"\r\n`.repeat(300)}`;
  const text = `ip,port,time,note\r\n${block.repeat(3)}`;
  const lines = text.split('\r\n').flatMap((line, index) => (line.startsWith('203') ? index + 1 : []));
  expect((await read(text)).requests.map(({ line, question }) => question && line)).toEqual(lines);
});

it('marks each bad row, with its line, and goes on', async () => {
  const rows = [
    `203.0.113.7,40123,${T},"two\nlines"`,
    `"203.0.113.7,40123,${T},`,
    `203.0.113.7:1,40123,${T},`,
    '203.0.113.7,40123,Wed, 25 Mar 2026 14:15:07 +0000,x',
    '203.0.113.7,40123',
    `203.0.113.7,40123,${T},"ok"`,
  ];
  const result = await read(`ip,port,time,note\n${rows.join('\n')}`);
  const causes = [/no address/, /two ports/, /more cells/, /no time/].map((cause) => expect.stringMatching(cause));
  expect(result.rows).toEqual([EXPECTED, ...causes, EXPECTED]);
  expect(result.requests.map(({ line }) => line)).toEqual([2, 4, 5, 6, 7, 8]);
});

it('does not take a 12-hour clock for a 24-hour one', async () => {
  const batch = (...times) =>
    read(`ip,time\n${times.map((time) => `203.0.113.7,3/25/2026 ${time}\n`).join('')}`, { zone: 'UTC' });
  expect((await batch('2:15:07 PM', '2:15:07')).rows[1]).toMatch(/lacks the AM or PM/);
  expect((await batch(...Array(12).fill('2:15:07'))).warnings).toEqual([expect.stringContaining('24-hour')]);
});

it.each([
  ['', /needs a header row/],
  ['ip,login time,upload time\n', /"login time" and "upload time" could each be the time.*--column/],
  ['PK\u0003\u0004', /damaged/],
])('refuses the file %j', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});
