import type { TableSpec } from '../../values/csv/table.ts';

export type Role =
  'address' | 'port' | 'protocol' | 'timestamp' | 'date' | 'time' | 'half' | 'zone' | 'destination' | 'destinationPort';

const ADDRESS = '(ip(v[46])?(addr(ess)?|adresse)?|addr(ess)?|(adresse|direccion|endereco|indirizzo)ip)((and)?port)?';
const PORT = '(port|porta|puerto|poort)(number|num|no|nr|nummer)?';
const TIMESTAMP =
  '(timestamp|date(and)?time|timedate|zeitstempel|zeitpunkt|datum(und)?(uhr)?zeit|fechay?hora|datae?h?ora|horodatage)';
const DATE = '(date|datum|fecha|data|day|tarih)';
const TIME = '(time(ofday)?|(uhr)?zeit|heure|hora|ora|tijd|saat)';
const PUBLIC = '(public|external|outside|translated|nat|postnat)(source|src)?';
const SOURCE = '(source|src|quell|client|remote)';
const FAR = '(dest(ination|ino)?|dst|ziel|target|server|victim)';
/** The far end, the inside, and dates of the paperwork: never what is asked about. */
const OTHER =
  '(?!.*(dest|dst|ziel|target|server|victim|private|inside|internal|mail|mac|postal|request|receiv|report|due|birth|zone))';

const whole = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(`^(?:${pattern})$`));

export const REQUEST_TABLE: TableSpec<Role> = {
  headers: {
    destination: whole(`${FAR}${ADDRESS}|${ADDRESS}(de)?${FAR}`, FAR),
    destinationPort: whole(`${FAR}${PORT}|${PORT}(de)?${FAR}|dport|dpt`),
    address: whole(
      `${PUBLIC}${ADDRESS}`,
      `${SOURCE}?${ADDRESS}`,
      `${OTHER}(?!.*(sh|z)ip$).*ip(v[46])?(addr(ess)?)?(port)?`,
      `${OTHER}ip.*`,
    ),
    port: whole(
      `${PUBLIC}${PORT}`,
      `${SOURCE}?${PORT}|sport|spt`,
      `${OTHER}(?!.*(ip|addr|address|and|trans|sup|ex|im|pass|^d)port)(.*${PORT}|${PORT}.*)`,
    ),
    protocol: whole('(ip|transport|l4)?(proto(col[eo]?|koll|collo)?)|transport'),
    timestamp: whole(
      `${TIMESTAMP}|at|when|ts|utc|gmt|(unix|epoch)(time(stamp)?|seconds|ms|millis)?`,
      `${OTHER}.*${TIMESTAMP}.*`,
    ),
    date: whole(DATE, `${OTHER}(?!.*${TIMESTAMP})(.*date|date.*)`),
    time: whole(TIME, `${OTHER}(?!.*${TIMESTAMP})(.*time|time.*)`),
    half: whole('ampm|meridiem'),
    zone: whole('.*(timezone|zeitzone).*|zone|tz|(time|tz)?offset|fuso(horario)?|fuseau(horaire)?|zonahoraria'),
  },
  suffices: ({ address, timestamp, date, time }) => Boolean(address && (timestamp || date || time)),
  needs: 'the columns ip and time (or date and time), and optionally port, protocol and timezone',
};
