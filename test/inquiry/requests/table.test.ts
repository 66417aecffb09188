import { expect, it } from 'vitest';
import { readingText } from '../../../src/inquiry/requests/reading.ts';
import { EXPECTED, groundsOf, read, T } from './batch.ts';

const AT = '203.0.113.7,40123';
/** No file below is in this zone, so whatever is dropped shows. */
const TOKYO = { zone: 'Asia/Tokyo' };
const under = (header, cells) => `${header}\n${AT},${cells}\n`;

it.each([
  ['Time (UTC)', '14:15:07'],
  ['Time [GMT]', '14:15:07'],
  ['timestampUTC', '14:15:07'],
  ['time_utc', '14:15:07'],
  ['TIMESTAMP_UTC', '14:15:07'],
  ['Time-UTC', '14:15:07'],
  ['UTC', '14:15:07'],
  ['UTC time', '14:15:07'],
  ['Time in UTC', '14:15:07'],
  ['Time (Z)', '14:15:07'],
  ['Time (UTC–5)', '09:15:07'],
  ['Time (UTC − 05:00)', '09:15:07'],
  ['Time GMT+1', '15:15:07'],
  ['Time (+01:00)', '15:15:07'],
  ['Time (ET)', '10:15:07'],
  ['Time ET', '10:15:07'],
  ['time_et', '10:15:07'],
  ['Time (Pacific)', '07:15:07'],
  ['Eastern Time', '10:15:07'],
  ['Time (CET/CEST)', '15:15:07'],
  ['Time (America/New_York)', '10:15:07'],
  ['Time (W. Europe Standard Time)', '15:15:07'],
  ['Moscow time', '17:15:07'],
  ['Time (Berlin)', '15:15:07'],
  ['Data/Hora (horário de Brasília)', '11:15:07'],
  ['Date et heure (UTC)', '14:15:07'],
  ['Fecha y hora de conexión (UTC-5)', '09:15:07'],
  ['Tatzeit (MEZ)', '15:15:07'],
  ['"Timestamp (UTC, 24h)"', '14:15:07'],
  ['Time (YYYY-MM-DD HH:MM:SS UTC)', '14:15:07'],
  ['Time (time zone: UTC)', '14:15:07'],
  ['Time (local)', '23:15:07'],
  ['Time of upload', '23:15:07'],
  ['Date et heure', '23:15:07'],
  ['Timestamp (ISO 8601)', '23:15:07'],
])('reads the header %s', async (header, clock) => {
  expect((await read(under(`IP,Port,${header}`, `2026-03-25 ${clock}`), TOKYO)).rows).toEqual([EXPECTED]);
});

it.each([
  ['All times are UTC', '14:15:07'],
  ['Note: all timestamps in this document are given in UTC.', '14:15:07'],
  ['Case 2026/114 – times in GMT+1', '15:15:07'],
  ['Time zone:,UTC', '14:15:07'],
  ['Time zone,Europe/Berlin,,Case,114', '15:15:07'],
  ['All times Eastern', '10:15:07'],
  ['All times are Pacific Time', '07:15:07'],
  ['Alle Zeitangaben in MEZ', '15:15:07'],
  ['Todas las horas en UTC-5', '09:15:07'],
  ['Horário de Brasília', '11:15:07'],
  ['Tutti gli orari sono espressi in UTC', '14:15:07'],
  ['Toutes les heures sont en UTC', '14:15:07'],
  [',,(UTC)', '14:15:07'],
  ['Please name the subscriber at the date and time shown, for all the times in the table', '23:15:07'],
  ['All times are local', '23:15:07'],
  ['West Midlands Police\nIP addresses and times of the offences\nDate: 2026-04-01', '23:15:07'],
])('reads the note %j, above the table or below', async (note, clock) => {
  const table = under('IP,Port,Time', `2026-03-25 ${clock}`);
  expect((await read(`${note}\n${table}`, TOKYO)).rows).toEqual([EXPECTED]);
  expect((await read(`${table}\n${note}`, TOKYO)).rows[0]).toEqual(EXPECTED);
});

it.each([
  ['Dirección IP,Puerto de origen,Fecha,Hora,Zona horaria', '25/03/2026,9:15:07 a. m.,UTC-5'],
  ['Endereço IP,Porta lógica,Data,Hora,Fuso horário', '25/03/2026,11:15:07,GMT-3'],
  ['Indirizzo IP,Porta sorgente,Data,Ora,Fuso orario', '25/03/2026,14:15:07,UTC'],
  ['Adresse IP,Port source,Date,Heure,Fuseau horaire', '25/03/2026,15:15:07,Europe/Paris'],
  ['IP-Adresse,Quellport,Tatdatum,Uhrzeit,Zeitzone', '25.03.2026,15:15:07,MEZ'],
  ['IP,Port,Date,Time,,', '3/25/2026,2:15:07,p.m.,UTC'],
  ['IP,Port,Time,Period,TZ', '3/25/2026 2:15:07,PM,GMT Standard Time'],
  ['IP,Port,Date,Time,UTC offset', '2026-03-25 00:00:00,1899-12-30 14:15:07,0'],
  ['IP,Port,Time,UTC +/-', '2026-03-25 11:15:07,-3'],
  ['IP,Port,Time,Reported timezone', '2026-03-25 14:15:07,UTC'],
  ['IP,Port,Date,Time (UTC),X', '3/25/2026,2:15:07,P'],
  ['IP,Port,Data,Ora (UTC)', '25.03.2026,14.15.07'],
  ['c-ip,c-port,s-ip,s-port,created_at', `198.51.100.1,443,${T}`],
  ['IP,Port,Time,All times UTC', '2026-03-25 14:15:07,'],
  ['IP,Port,Time,Address,Date of birth,Duration,Support', `${T},1 High St,1990-01-01,00:05:00,yes`],
  ['srcip,srcport,dstip,dstport,eventTime', `198.51.100.1,443,${T}`],
  ['Source IP,Port,Destination IP,Time', `198.51.100.1,${T}`],
  ['IP (source),Port (source),IP (victim),Port (victim),Last seen', `198.51.100.1,443,${T}`],
  ['Public IP,Public port,Source IP,Source port,Time', `100.64.0.1,5000,${T}`],
  ['IPv4 Address,TCP Port,Incident date,Timestamp', `2026-03-25,${T}`],
])('reads the columns %s', async (header, cells) => {
  expect((await read(under(header, cells), TOKYO)).rows).toEqual([EXPECTED]);
});

it.each([
  ['Date (MM/DD/YYYY)', '03/04/2026'],
  ['Date (mm-dd-yy)', '03-04-26'],
  ['Datum (TT.MM.JJJJ)', '04.03.2026'],
  ['Date (JJ/MM/AAAA)', '04/03/2026'],
  ['Data GG/MM/AAAA', '04/03/2026'],
])('takes the order in %s before the flag', async (header, date) => {
  for (const order of ['dmy', 'mdy']) {
    const { rows } = await read(under(`IP,Port,${header},Time`, `${date},14:00Z`), { order });
    expect(rows).toEqual(['203.0.113.7 40123 2026-03-04T14:00:00.000Z']);
  }
});

const LOCAL = '2026-03-25 14:15:07';

it.each([
  ['unknown-note', under('IP,Port,Time (server)', LOCAL)],
  ['unknown-note', under('IP,Port,Time (NPT)', LOCAL)],
  ['unknown-note', under('IP,Port,Time NPT', LOCAL)],
  ['unknown-note', under('IP,Port,Time (UTC+5.5)', LOCAL)],
  ['unknown-note', under('IP,Port,Time (not UTC)', LOCAL)],
  ['unknown-note', under('IP,Port,Brazil time', LOCAL)],
  ['unknown-note', under('IP,Port,Time (approx.)', T)],
  ['unknown-note', `All times are server time\n${under('IP,Port,Time', LOCAL)}`],
  ['unknown-note', `Time zone: NPT\n${under('IP,Port,Time', LOCAL)}`],
  ['unknown-note', `The clock was an hour fast\n${under('IP,Port,Time', LOCAL)}`],
  ['zone-conflict', `Logins from 2026-03-25 00:00 UTC\n${under('IP,Port,Time', LOCAL)}`],
  ['zone-conflict', `Times were converted from UTC\n${under('IP,Port,Time', LOCAL)}`],
  ['zone-conflict', `All times UTC\n${under('IP,Port,Time (CET)', LOCAL)}`],
  ['zone-conflict', under('IP,Port,Time,Remarks', `${LOCAL},the time is in UTC`)],
  ['zone-conflict', under('IP,Port,Time,Zone', `${LOCAL},\n${AT},${LOCAL},UTC`)],
  ['unknown-note', under('IP,Port,time_npt', LOCAL)],
  ['unknown-note', under('IP,Port,Time PM', '2026-03-25 2:15:07')],
  ['unknown-note', under('IP,Port,Hora (PT)', LOCAL)],
  ['unknown-zone', under('IP,Port,Time,Offset (min)', `${LOCAL},-300`)],
  ['unknown-word', under('IP,Port,Time,Turno', '2026-03-25 2:15:07,tarde')],
  ['ambiguous-zone', under('IP,Port,Time (CST)', LOCAL)],
  ['ambiguous-zone', under('IP,Port,Time (Arabian Standard Time)', LOCAL)],
  ['out-of-season', under('IP,Port,Time (Newfoundland Standard Time)', LOCAL)],
  ['no-half', under('IP,Port,Time (12h)', '2026-03-25 2:15:07')],
  ['doubtful-column', under('IP,Port,Time,Strefa', `${LOCAL},UTC`)],
  ['doubtful-column', under('IP,Case,Target IP,Port,Time', `198.51.100.1,8080,${T}`)],
  ['doubtful-column', under('IP,Портъ,Time', T)],
  ['no-column', under('IP,Port,Czas', T)],
  ['no-column', under('Server IP,Port,Time', T)],
  ['several-columns', under('IP,Port,Date,Incident date,Incident time', '2026-03-09,2026-03-01,14:00:00Z')],
  ['several-columns', under('IP,Port,Time,Upload time', `${T},${T}`)],
  ['several-columns', under('IP,Port,Time,Uploaded', `${T},${T}`)],
  ['several-columns', under('IP,Port,Source port,Time', `5000,${T}`)],
  ['several-columns', under('IP,Port,IP,Port,Time', `198.51.100.1,443,${T}`)],
  ['several', under('IP,Port,Incident date,Timestamp', `2026-03-01,${T}`)],
  ['future', under('IP,Port,Time', '2096-03-25T14:15:07Z')],
])('refuses as %s: %j', async (code, content) => {
  const grounds = await groundsOf(content, TOKYO);
  expect(grounds).toMatchObject({ code });
  // What a refusal offers must settle it.
  const [choice] = grounds.choices ?? [];
  const remedies = { column: { columns: [choice] }, read_as: { readAs: [choice] }, timezone: { zone: choice } };
  if (choice && grounds.setting && !content.includes('IP,Port,IP')) {
    expect((await groundsOf(content, { ...TOKYO, ...remedies[grounds.setting] })).code).not.toBe(code);
  }
});

it('lets a note among the rows cost only the times that it may be about', async () => {
  const { rows } = await read(
    under('IP,Port,Time', `${LOCAL}\nTimes below are UTC\n${AT},${LOCAL}\n${AT},${T}`),
    TOKYO,
  );
  expect(rows).toEqual([
    expect.stringMatching(/mentions UTC/),
    expect.stringMatching(/the note "Times below/),
    EXPECTED,
  ]);
});

it.each([
  ['Myanmar Standard Time', '20:45:07'],
  ['Pacific Standard Time (Mexico)', '07:15:07'],
  ['Newfoundland Daylight Time', '11:45:07'],
])("knows Windows's %s", async (zone, clock) => {
  expect((await read(under('IP,Port,Time,Zone', `2026-03-25 ${clock},${zone}`))).rows).toEqual([EXPECTED]);
});

it('takes columns by header or letter, and refuses a choice that names none', async () => {
  const content = under('IP,Port,IP,Port,Seen,Filed', `198.51.100.1,443,${T},2026-04-01T00:00:00Z`);
  expect((await read(content, { columns: ['address=A', 'port=2', 'time=seen'] })).rows).toEqual([EXPECTED]);
  expect(await groundsOf(content, { columns: ['address=A', 'port=B', 'time=Scene'] })).toMatchObject({
    code: 'unknown-column',
  });
});

it('trusts no swappable date once another contradicts the order', async () => {
  const { rows } = await read(under('IP,Port,Time', `04/03/2026 14:00Z\n${AT},25/03/2026 14:00Z\n${AT},${T}`), {
    order: 'mdy',
  });
  expect(rows).toEqual([expect.stringMatching(/swapped.*line 3/), expect.stringMatching(/does not fit/), EXPECTED]);
});

it.each([
  ['Start time (UTC),End time', '2026-03-25 14:00,2026-03-25 14:10'],
  ['Date,From,To,Zone', '25/03/2026,15:00,15:10,CET'],
  ['Data,Hora início,Hora fim,Fuso', '25/03/2026,11:00,11:10,UTC-3'],
  ['Start date,Start time,End date,End time,TZ', '2026-03-25,14:00,2026-03-25,14:10,UTC'],
  ['Datum,Uhrzeit (MEZ)', '25.03.2026,15:00–15:10'],
  ['First seen,Last seen', '1774447200,1774447800'],
])('reads a period under %s', async (header, cells) => {
  expect((await read(under(`IP,Port,${header}`, cells), TOKYO)).rows).toEqual([
    '203.0.113.7 40123 2026-03-25T14:00:00.000Z 2026-03-25T14:10:00.000Z',
  ]);
});

it('takes the far end, unless it is no address', async () => {
  const content = under(
    'IP,Port,Destination IP,Destination port,Time',
    `198.51.100.1,443,${T}\n${AT},example.com,443,${T}`,
  );
  const { requests } = await read(content);
  expect(requests.map(({ question }) => question.destination)).toEqual([{ ip: '198.51.100.1', port: 443 }, undefined]);
});

it('says which columns and which zone it used', async () => {
  const { tables } = await read(under('IP,Port,Date,Time (ET)', '03/04/2026,14:00'), { order: 'mdy' });
  expect(readingText(tables[0], '--timezone')).toBe(
    'requests.csv (csv): address "IP", port "Port", date "Date", time "Time (ET)"; zone ET (from the header); dates mdy',
  );
});
