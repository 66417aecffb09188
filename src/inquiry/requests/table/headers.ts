import { wordsOf } from '../../../values/fold.ts';

/** What a header says that its column is, in English, Spanish, Portuguese, Italian, French or German. */
export interface Heading {
  readonly kind?: 'address' | 'port' | 'protocol' | 'when' | 'ampm' | 'zone' | undefined;
  /** Whose it is. `aside` is the inside of a network, or the paperwork; `other` is a word that we do not know. */
  readonly side: 'public' | 'source' | 'plain' | 'other' | 'far' | 'aside';
  /** It may be the end of a period. */
  readonly end: boolean;
  readonly dateOnly: boolean;
  /** Its words but those for its kind, folded. */
  readonly rest: string;
}

const MAX_LENGTH = 120;
const pattern = (words: string, start = '', end = ''): RegExp =>
  new RegExp(`${start}(?:${words.trim().split(/\s+/).join('|')})${end}`);
const word = (words: string): RegExp => pattern(words, '\\b', '\\b');

/** Run-together headers are parted at these. */
const STEMS =
  /^(source|src|quell|dest(?:ination)?|dst|ziel|target|server|victim|client|remote|public|private|nat|postnat|local|attacker|start|end|[sd](?=p(?:or)?t$))(ip.*|addr.*|adresse|port.*|pt|time|date|zeit|datum)$/;

const AMPM = /\b(a ?m (or )?p ?m|meridi(em|an|ano))\b/;
const ZONE =
  word(`time.?zones? zeitzone tz [fh]uso fuseau zona.horaria (utc|gmt|time|tz).?(offset|diff\\w*) decalage daylight
  summer.?time sommerzeit zeitverschiebung`);
const PROTOCOL = /^((ip|transport|l ?4) ?)?(proto(col[eo]?|koll|collo)?|prot)$|^transport$/;
const ADDRESS = word(`ip(v|s)?(addr(ess)?|adresse|port)? addr(ess(es)?)? adresse direccion endereco indirizzo
  \\w+[^sz\\W](?<!sh|tr|sk|ch|sl|cl|fl)ip(addr(ess)?)?`);
const PORT = word(
  '(ports?|porta|portas|puertos?|poort)(number|num|no|nr|nummer)? pt \\w*(tcp|udp|absender|nutzer)port',
);
const DATE = word('\\w*(?<!up|vali|candi|man)dates? \\w*datum fecha data day tag dia jour giorno tarih');
const CLOCK =
  word(`\\w*(?<!up|life|run|down)time(stamp|ofday|date)?s? \\w*zeit(stempel|punkt|raum)? heures? horas? horario ora orario
  horodatage tijd saat dataora datahora fechahora ts when epoch unix seen period[eo]? periodo timeframe`);
const ONLY_WHEN =
  /^(\w+ (at|start|end)|(first|last) (found|detected|observed|attempt)|at|utc|gmt|from|to|until|till|start|end|begin|von|bis|beginn|ende|desde|hasta|inicio|fi[mn]|termino|ate|debut|inizio|fine|dal(le)?|al(le)?)$/;
const END =
  word(`end(e|ed|ing|time|date)? until till to last latest recent stop(ped)? finish(ed)? log.?(out|off) disconnect\\w* bis hasta fi[mn] final
  termino ate fine al alle desconex\\w+`);

const FAR =
  word(`dest\\w* dst d ziel\\w* target\\w* server servidor serveur victim\\w* vitima vittima opfer cible alvo objetivo attacked service
  listening scanned honeypot`);
const INSIDE =
  word(`privat\\w* privad[oa] privee? inside intern\\w{0,2} lan local pre.?nat e?mail mac postal street home billing reporter
  reporting referr?er sensor proxy forwarded`);
const PAPERWORK =
  word(`request(ed)? receiv\\w+ report(ed|ing)? due birth dob deadline letter issued? sent printed generated exported filed reply
  expir\\w* cert(ificate)? allocated response notice notification complaint case court subpoena warrant duration elapsed solicitud solicitacao pedido oficio richiesta demande requisition anfrage\\w* eingang\\w* frist geburts\\w*
  nacimiento nascimento naissance nascita prazo plazo scadenza dauer duracion duracao duree durata`);
const PUBLIC = word('public[oa]? publique pubblic[oa] offentliche?r? extern\\w{0,2} outside translated nat postnat');
const SOURCE =
  word(`source src s quell\\w* client\\w? remot[eoa] attack(er|ing) suspect offend(er|ing) orig(en|em|ine?|inating) sorgente
  absender angreifer logic(al|[oa])`);
const PLAIN = word('v \\d+ and or y e et und de del di da do du d of the no nr num number nummer numero n tcp udp');
const OF_KIND = new RegExp([ADDRESS, PORT, DATE, CLOCK, PLAIN].map(({ source }) => source).join('|'), 'g');

const START = word(
  `start(ed|ing)? begin(s|ning)? began from since von ab beginn anfang desde inicio inicial debut inizio dal(le)?`,
);
/** An end that says more than "end" has a start of its own. */
const PAIRS = [
  [word('first initial earliest'), word('last latest recent')],
  [word('log.?(in|on) connect\\w* conex\\w+'), word('log.?(out|off) disconnect\\w* desconex\\w+')],
] as const;

/** Whether two times are the ends of one period. */
export function arePair(from: Heading, to: Heading): boolean {
  if (from.end || !to.end) return false;
  const [opening, closing] = PAIRS.find(([, end]) => end.test(to.rest)) ?? [];
  if (!opening || !closing) return START.test(from.rest) || from.side === 'plain' || from.rest === to.rest;
  return opening.test(from.rest) && from.rest.replace(opening, '') === to.rest.replace(closing, '');
}

const KNOWN =
  word(`infring\\w+ unauthori[sz]ed abus\\w+ offen\\w+ attack(er|ing)? suspect source src client remote public user visitor sender
  subscriber your reported used id origin\\w* orig(em|en|ine) quell\\w* logic(al|[oa]) incident event activity connection login access
  upload download attempt detect(ed|ion) observ(ed|ation) found monitored scan arrival infraction tat first last initial recent latest
  start end from to until at on l s am pm zone tz`);

/** Whether each of its words is known to be about the event. "Time of ban" and "Blocked port" may not be. */
export function isKnown({ kind, rest }: Heading): boolean {
  return kind !== undefined && rest.split(' ').every((each) => each === '' || KNOWN.test(each));
}

/** "IP port" holds both, or the port alone: only its values show which. */
export const isIpPort = (title: string): boolean => headingOf(title).kind === 'address' && /port/i.test(title);

const remembered = new Map<string, Heading>();

export function headingOf(header: string): Heading {
  if (header.length > MAX_LENGTH) return { side: 'other', end: false, dateOnly: false, rest: '' };
  if (remembered.size > 10_000) remembered.clear();
  if (!remembered.has(header)) remembered.set(header, readHeading(header));
  return remembered.get(header) as Heading;
}

function readHeading(header: string): Heading {
  const partOf = (text: string): string =>
    wordsOf(
      text
        .replace(/\bd['’]/gi, '')
        .replace(/IPv(?=[46])/gi, 'ip ')
        .replace(/IP(?=[A-Z][a-z])/g, 'ip '),
    )
      .map((each) => each.replace(STEMS, '$1 $2'))
      .join(' ');
  // In W3C logs, s- is the server and c- the client.
  const all = partOf(header.replace(/^s-/, 'server ').replace(/^c-/, 'client '));
  // Brackets say whose a column is, or how it is written, but not what it is.
  const bare = partOf(header.replace(/[([].*/s, '')) || all;
  const kind = kindOf(bare, header);
  const timed = kind === undefined || kind === 'when' || kind === 'zone' || kind === 'ampm';
  const rest = wordsOf(bare.replace(OF_KIND, ''))
    .filter((each) => !/^(utc|gmt)$/.test(each))
    .join(' ');
  const sides = timed
    ? ([['aside', PAPERWORK.test(bare) && !/^request(ed)? time/.test(bare)]] as const)
    : ([
        ['aside', INSIDE.test(all)],
        ['far', FAR.test(all)],
        ['public', PUBLIC.test(all)],
        ['source', SOURCE.test(all)],
      ] as const);
  return {
    kind,
    side: sides.find(([, fits]) => fits)?.[0] ?? (rest === '' ? 'plain' : 'other'),
    end: END.test(bare) || /\((end|to|until|bis|fin)\)/i.test(header),
    dateOnly: DATE.test(bare) && !CLOCK.test(bare),
    rest,
  };
}

function kindOf(words: string, header: string): Heading['kind'] {
  if (PROTOCOL.test(words)) return 'protocol';
  const others = (known: RegExp): string => words.replace(known, '');
  const timed = (text: string): boolean => CLOCK.test(text) || DATE.test(text);
  // "Time AM/PM" and "Date/time/time zone" hold the time.
  if (AMPM.test(words)) return timed(others(AMPM)) ? 'when' : 'ampm';
  if (ZONE.test(words))
    return DATE.test(words) || /\b(with|incl\w*|and|mit|con|com|avec)\b/.test(words) ? 'when' : 'zone';
  if (/^(zone|zona|offset)$/.test(words)) return 'zone';
  if (timed(words) && !/^(ip|port)\b/.test(words)) return 'when';
  const [address, port] = [ADDRESS.test(words), PORT.test(words)];
  // "IP:port" holds both; "IP source port" only the port.
  if (address && (!port || /[:/&+,]| (and|und|y|e|et) /i.test(header) || /\b(ip|address) port$/.test(words)))
    return 'address';
  if (port) return 'port';
  if (/^(source|src|destination|dest|dst|target|victim|attacker|client|ziel|quelle|rhost)$/.test(words))
    return 'address';
  return timed(words) || ONLY_WHEN.test(words.replace(/ (utc|gmt)\b.*/, '')) ? 'when' : undefined;
}
