import { expect, it } from 'vitest';
import { parseWhen } from '../../../src/values/time/period.ts';
import { timeRules } from '../../../src/values/time/rules.ts';

const NAMES = { zone: '--timezone', order: '--date-order', readAs: '--read-as' };

/** A line is the text, then any zone and date order, parted by bars. */
const SPELLINGS = {
  '2026-03-25T22:15:07.000Z': `
    2026-03-25T22:15:07Z
    2026-03-25t22:15:07z
    2026-03-25T22:15:07.000Z
    2026-03-25T22:15:07.000000000Z
    2026-03-25T22:15:07+00:00
    2026-03-25T22:15:07-00:00
    2026-03-25T23:15:07+01:00
    2026-03-25T23:15:07+0100
    2026-03-25T23:15:07+01
    2026-03-25T17:15:07-05:00
    2026-03-25 17:15:07-05:00
    2026-03-25 17:15:07-05
    2026-03-25 17:15:07 -0500
    2026-03-25 17:15:07 −05:00
    2026-03-25 17:15:07 –05:00
    2026‑03‑25 17:15:07 UTC–5
    2026–03–25 17:15:07 UTC—05:00
    2026-03-25 17:15:07 UTC - 5
    2026-03-25 17:15:07 GMT-05:00
    2026-03-25 17:15:07 (UTC-05:00)
    2026-03-25 12:15:07-10:00
    2026-03-25 18:45:07 -03:30
    2026-03-26 03:45:07 UTC+5:30
    2026-03-26 04:00:07 +0545 (NPT)
    2026-03-25 23:15:07 +0100 CET
    2026-03-25 23:15:07 CET (UTC+1)
    2026-03-25T23:15:07+01:00[Europe/Berlin]
    2026-03-25 23:15:07 Europe/Berlin
    2026-03-25 19:15:07 Etc/GMT+3
    2026-03-25 22:15:07 (UTC)
    2026-03-25 22:15:07 U.T.C.
    2026-03-25 22:15:07 Zulu
    2026-03-25 22:15:07 UTC±00:00
    2026-03-25 22:15:07 Coordinated Universal Time
    2026-03-25 22:15:07 Greenwich Mean Time
    2026-03-25_22:15:07 | UTC
    2026/03/25 22:15:07 UTC
    2026.03.25 22:15:07 UTC
    20260325T221507Z
    20260325T231507+0100
    20260325231507+0100
    20260325221507 | UTC
    20260325_221507 | UTC
    ２０２６-０３-２５ ２２:１５:０７ UTC
    2026年3月26日 07:15:07 JST
    1774476907
    @1774476907
    1774476907.000
    1774476907000
    1774476907000000
    Wed, 25 Mar 2026 23:15:07 +0100
    Wed, 25 Mar 2026 22:15:07 GMT
    Wednesday, 25-Mar-2026 22:15:07 GMT
    Wed Mar 25 23:15:07 CET 2026
    Wed Mar 25 22:15:07 2026 | UTC
    Wed Mar 25 17:15:07 -0500 2026
    Wed Mar 25 2026 23:15:07 GMT+0100 (Central European Standard Time)
    Wed Mar 25 2026 23:15:07 GMT+0100 (Mitteleuropäische Normalzeit)
    Wed Mar 25 2026 23:15:07 GMT+0100 (Midden-Europese standaardtijd)
    [25/Mar/2026:23:15:07 +0100]
    25-MAR-2026 22:15:07 UTC
    25MAR2026:22:15:07 | UTC
    22:15:07 25/03/2026 UTC
    22:15:07 UTC on 25 March 2026
    March 25th, 2026 at 10:15:07 p.m. UTC
    Wednesday, March 25, 2026 6:15:07 PM EDT
    3/25/2026 6:15:07 PM ET
    3/25/2026 6:15:07PM Eastern Time
    3/25/2026 6:15:07 pm Eastern Daylight Time
    3/25/2026 6:15:07 PM (UTC-05:00) Eastern Time (US & Canada)
    3/25/2026 5:15:07 PM CDT | America/Winnipeg
    3/25/2026 4:15:07 PM CST | America/Mexico_City
    3/25/2026 3:15:07 PM MST | America/Phoenix
    3/25/2026 3:15:07 PM Pacific Daylight Time
    3/25/2026 3:15:07 PM PST/PDT
    3/26/2026 12:15:07 AM | Europe/Athens
    3/25/2026 12:15:07 PM HST
    3/25/26 22:15:07 | UTC | mdy
    25/03/2026 5:15:07 p. m. | America/Bogota
    25/03/2026 5:15:07\u00a0p.\u202fm. | America/Bogota
    25/03/2026 5:15:07 P.M. COT
    26/03/2026 3:45:07 a. m. IST | Asia/Kolkata
    26/03/2026 03:45:07 India Standard Time
    26/03/2026 06:15:07 CST | Asia/Shanghai
    26/03/2026 06:15:07 China Standard Time
    26/03/2026 09:15:07 AUS Eastern Daylight Time
    25.03.2026 23:15:07 MEZ
    25.03.2026, 23:15:07 Uhr | Europe/Berlin
    25. 3. 2026 23:15:07 CET/CEST
    25.03.26 23:15:07 | Europe/Berlin | dmy
    Mi, 25. März 2026 um 23:15:07 Uhr MEZ
    am 25. Mrz. 2026 23:15:07 Mitteleuropäische Zeit
    25.03.2026 23:15:07 W. Europe Standard Time
    25.03.2026 23:15:07 (UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna
    miércoles, 25 de marzo de 2026, 23:15:07 | Europe/Madrid
    25 de marzo de 2026 a las 23:15:07 horas | Europe/Madrid
    25/03/2026 23:15:07 hora de Madrid
    quarta-feira, 25 de março de 2026 às 19:15:07 BRT
    25/03/2026 19h15min07s Horário de Brasília
    25/03/2026 19:15:07 E. South America Standard Time
    mercredi 25 mars 2026 à 23:15:07 heure de Paris
    25/03/2026 23h15m07s Romance Standard Time
    mercoledì 25 marzo 2026 ore 23:15:07 ora italiana
    25/03/2026 23.15.07 | Europe/Rome
    26/03/2026 01:15:07 Moscow time
    2026-03-25 22:15:07 local time | Europe/London`,
  '2026-07-01T13:00:00.000Z': `
    2026-07-01 14:00:00 GMT Daylight Time
    2026-07-01 14:00:00 GMT Standard Time
    2026-07-01 14:00:00 British Summer Time
    2026-07-01 14:00:00 BST | Europe/London
    2026-07-01 14:00 GMT/BST
    2026-07-01 15:00 W. Europe Daylight Time
    2026-07-01 15:00 Central European Summer Time
    2026-07-01 15:00 Central European Daylight Time
    2026-07-01 15:00 (CET/CEST)
    2026-07-01 14:00 CET | +01:00
    1. Juli 2026 15.00 Uhr Mitteleuropäische Sommerzeit
    1er juillet 2026 15h00 | Europe/Paris
    1º luglio 2026 15:00 | Europe/Rome
    01/07/2026 09:00 ET | Asia/Tokyo | dmy
    2026-07-01 10:00 -03:00
    2026-07-01T02:00-11:00`,
};

const rowsOf = (lines) =>
  lines
    .trim()
    .split(/\n\s*/)
    .map((line) => line.split(' | '));
const read = (text, zone?, order?, readAs?) => {
  const { time, until } = parseWhen(text, timeRules(NAMES, zone, order, readAs));
  return [time, ...(until ? [until] : [])].map(({ at }) => new Date(at).toISOString()).join(' ');
};
const groundsOf = (...given) => {
  try {
    return read(...given);
  } catch (error) {
    return error.grounds;
  }
};

it.each(Object.entries(SPELLINGS).flatMap(([instant, lines]) => rowsOf(lines).map((row) => [row, instant])))(
  'reads %j',
  (row, instant) => expect(read(...row)).toBe(instant),
);

it.each(
  rowsOf(`
    2026-03-25 09:00–11:00 | Europe/Berlin
    2026-03-25 09:00-11:00 | Europe/Berlin
    2026-03-25 09:00 - 11:00 CET
    2026-03-25 08:00–10:00 | UTC
    2026-03-25 08:00-10:00 UTC
    2026-03-25 08:00:00-10:00:00Z
    25.03.2026 09:00 Uhr bis 11:00 Uhr MEZ
    25/03/2026 09h00 à 11h00 | Europe/Paris
    between 2026-03-25 08:00 UTC and 2026-03-25 10:00 UTC
    09:00–11:00 25/03/2026 | Europe/Rome
    3/25/2026 4:00 AM to 6:00 AM ET
    3/25/2026 5:00–7:00 PM JST
    2026-03-24 22:00 – 00:00 HST
    2026-03-24 22:00–24:00 HST
    2026-03-25T03:00:00-05:00/2026-03-25T05:00:00-05:00`),
)('reads the period %s', (...row) => {
  expect(read(...row).replace('09:59:59', '10:00:00')).toBe('2026-03-25T08:00:00.000Z 2026-03-25T10:00:00.000Z');
});

it.each(
  rowsOf(`
    ambiguous-zone | 2026-03-01 10:00:00 CST | America/New_York
    ambiguous-zone | 2026-03-01 10:00:00 CST | -05:00
    ambiguous-zone | 2026-03-01 10:00:00 IST | Europe/Berlin
    ambiguous-zone | 2026-07-01 10:00:00 CDT | America/New_York
    ambiguous-zone | 2026-03-01 10:00:00 PST | Asia/Singapore
    ambiguous-zone | 2026-03-01 10:00:00 BST | Europe/Paris
    out-of-season | 2026-07-01 10:00:00 CET | Europe/London
    out-of-season | 2026-07-01 10:00:00 EST | America/Chicago
    out-of-season | 2026-07-01 10:00:00 Eastern Standard Time | America/New_York
    out-of-season | 2026-01-01 10:00:00 GMT Daylight Time
    zone-conflict | 2026-03-01 10:00:00 UTC Europe/Berlin
    zone-conflict | 2026-03-01 10:00:00 +0000 (Pacific Standard Time)
    unknown-word | 2026-03-01 10:00:00 +0100 in the evening
    unknown-word | 2026-03-01 10:00:00 +0100 (approx)
    unknown-word | 2026-03-01 10:00:00 +0100 PM
    unknown-word | 2026-03-01 10:00:00 de la noche | UTC
    unknown-word | 2026-03-01 午後 10:00:00 | UTC
    unknown-word | 2026-03-01 10:00:00 UTC+5.5
    unknown-word | 2026-03-01 10:00:00 (server time) | UTC
    unknown-word | about 2026-03-01 10:00:00Z
    offset-or-period | 2026-03-01 09:00-10:00 | UTC
    offset-or-period | 2026-03-01 23:00-03:00 | UTC
    reversed | 2026-03-01 11:00 to 1:00 | UTC
    no-half | 2026-03-01 11:00 AM to 1:00 | UTC`),
)('refuses as %s: %s', (code, ...row) => {
  expect(groundsOf(...row)).toMatchObject({ code });
});

it.each([
  ['2026-07-01 10:00 CET', ['2026-07-01T08:00:00.000Z', '2026-07-01T09:00:00.000Z']],
  ['2026-03-01 09:00-10:00', ['2026-03-01T09:00:00.000Z 2026-03-01T10:00:00.000Z', '2026-03-01T19:00:00.000Z']],
  ['2026-10-25 02:30 Europe/Berlin', ['2026-10-25T00:30:00.000Z', '2026-10-25T01:30:00.000Z']],
  ['2026-03-01 10:00 (server time)', ['2026-03-01T10:00:00.000Z']],
])('offers choices that settle %s', (text, instants) => {
  const { setting, choices } = groundsOf(text, 'UTC');
  expect(setting).toBe('read_as');
  expect(choices.map((choice) => read(text, 'UTC', undefined, [choice]))).toEqual(instants);
});
