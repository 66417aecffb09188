import { isAssigned } from '../../decode/radius/accounting.ts';
import { textOf } from '../../decode/radius/attributes.ts';
import { type AccountAttribute, TERMINATE_CAUSES } from '../../decode/radius/dictionary.ts';
import { digestOf, type LeaseRecord } from '../../ecs/lease.ts';
import { UsageError } from '../../errors.ts';
import { formatAddress } from '../../values/address/address.ts';
import { formatNetwork, parseNetwork } from '../../values/address/network.ts';
import type { Row } from '../../values/csv/rows.ts';
import {
  type Columns,
  cellOf,
  firstRows,
  isBlank,
  readTable,
  SEPARATORS,
  type TableSpec,
} from '../../values/csv/table.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Router, RouterRule } from '../radius/routers.ts';
import { accountIn, checkWidth, problemOf, SUBSCRIBER_HEADERS, timeIn, vrfIn } from './cells.ts';

const ADDRESSES = ['framedipaddress', 'framedipv6address', 'framedipv6prefix', 'delegatedipv6prefix'] as const;
const ACCOUNTS = {
  'User-Name': 'username',
  'Calling-Station-Id': 'callingstationid',
  'NAS-Port-Id': 'nasportid',
  Class: 'class',
} as const;
const START = /^(acct|session)?(start|begin)(ed)?(at|date|time)?$/;
/** A list of assignments has none of these. */
const OF_SESSIONS = {
  acctsessionid: [/^acctsessionid$/, /^sessionid$/],
  acctsessiontime: [
    /^acctsessiontime$/,
    /^((total)?session(time|duration|length)|(total|online|up)time|timeonline)(sec(ond)?s?)?$/,
  ],
  acctterminatecause: [/^acctterminatecause$/, /^(terminat(e|ion)|disconnect(ion)?)(cause|reason)?$/],
} as const;

/** FreeRADIUS's own names first, then those of the front ends that export its table. */
const HEADERS = {
  framedipaddress: [/^framedipaddress$/, ...SUBSCRIBER_HEADERS.address],
  framedipv6address: [/^framedipv6address$/, /^ipv6(address)?$/],
  framedipv6prefix: [/^(framed)?ipv6prefix$/],
  delegatedipv6prefix: [/^delegated(ipv6)?prefix$/],
  username: [/^username$/, ...SUBSCRIBER_HEADERS.account],
  callingstationid: [/^callingstationid$/],
  nasportid: [/^nasportid$/],
  class: [/^class$/],
  nasipaddress: [/^nasipaddress$/, /^nas(ip)?$/],
  vrf: SUBSCRIBER_HEADERS.vrf,
  acctstarttime: [/^acctstarttime$/, START],
  acctupdatetime: [/^acctupdatetime$/, /^(last(update|seen)|update)(time)?$/],
  acctstoptime: [/^acctstoptime$/, /^(session)?(stop(ped)?|end(ed)?)(at|date|time)?$/],
  ...OF_SESSIONS,
  acctsessiontime: [...OF_SESSIONS.acctsessiontime, /^duration$/],
} as const;

type Name = keyof typeof HEADERS;

const RADACCT: TableSpec<Name> = {
  headers: HEADERS,
  suffices: (columns) =>
    Boolean(columns.acctstarttime && columns.acctstoptime) && ADDRESSES.some((name) => columns[name]),
  needs: "each session's start, stop and address, as in acctstarttime, acctstoptime and framedipaddress",
};

/** Read as the accounts CSV, a session whose Stop was lost would last for ever. */
export function isRadacct(text: string): boolean {
  const marks = [/^acctstarttime$|stoptime$|^(total)?(up|down)loads?$|octets$/, ...Object.values(OF_SESSIONS).flat()];
  return SEPARATORS.flatMap((separator) => firstRows(text.slice(0, 16_384), separator)).some(({ cells }) => {
    const titles = cells.map((cell) => cell.toLowerCase().replace(/\(.*\)|[^a-z]/g, ''));
    return titles.some((title) => START.test(title)) && titles.some((title) => marks.some((mark) => mark.test(title)));
  });
}

export type RowRecord = Omit<LeaseRecord, 'id' | 'action' | 'time'>;

/** A row's `record` is absent if it has a `problem`, or no address. */
export interface SessionRow {
  readonly line: number;
  readonly record?: RowRecord | undefined;
  readonly problem?: string | undefined;
}

/** FreeRADIUS's table of sessions, as a database or a front end exports it with a header. */
export function* sessionsIn(
  text: string,
  name: string,
  rules: TimeRules,
  ruleOf: (router: Router) => RouterRule,
): Generator<SessionRow> {
  const { columns, header, rows } = readTable(text, name, RADACCT);
  for (const row of rows) {
    // psql ends its output with a count.
    if (/^\(\d+ rows?\)$/.test(row.cells.join())) continue;
    try {
      checkWidth(row, header);
      if (row.cells.length <= (columns.acctstoptime?.index ?? 0)) throw new UsageError('it is cut short');
      yield { line: row.line, record: recordOf(row, columns, rules, ruleOf) };
    } catch (error) {
      yield { line: row.line, problem: problemOf(error) };
    }
  }
}

function recordOf(
  row: Row,
  columns: Columns<Name>,
  rules: TimeRules,
  ruleOf: (router: Router) => RouterRule,
): RowRecord | undefined {
  const cell = (name: Name): string | undefined => {
    const text = cellOf(row, columns[name]);
    return isBlank(text) ? undefined : text;
  };
  const networks = ADDRESSES.flatMap((name) => cell(name) ?? []).flatMap((text) => {
    const network = parseNetwork(text);
    if (!network) throw new UsageError(`"${text}" is no address or prefix`);
    return isAssigned(network) ? formatNetwork(network) : [];
  });
  if (networks.length === 0) return undefined;
  const [start, lastSeen, end] = (['acctstarttime', 'acctupdatetime', 'acctstoptime'] as const).map((name) =>
    timeIn(row, columns[name], rules),
  );
  if (start === undefined) throw new UsageError('it has no acctstarttime');
  if (end !== undefined && end < start) throw new UsageError('it ends before it begins');

  // PostgreSQL writes an address with its length.
  const router = parseNetwork(cell('nasipaddress') ?? '');
  const nas = router ? formatAddress(router.address) : cell('nasipaddress');
  const { attributes, vrf, exporters } = ruleOf({ nas });
  const account = accountOf(row, columns, attributes);
  const [sessionId, login] = [cell('acctsessionid'), cell('username')];
  return {
    source: 'radacct',
    key: digestOf('radacct', nas, sessionId ?? [start, networks]),
    sessionId,
    nas,
    start,
    lastSeen: lastSeen !== undefined && lastSeen > start ? lastSeen : undefined,
    end,
    sessionTimeMs: sessionTimeOf(cell('acctsessiontime')),
    cause: causeOf(cell('acctterminatecause')),
    account,
    networks: [...new Set(networks)],
    vrf: vrfIn(row, columns.vrf) ?? vrf,
    exporters,
    login: login && unescaped(login) !== account ? unescaped(login) : undefined,
    callingStation: cell('callingstationid'),
    lineId: cell('nasportid'),
  };
}

/** In seconds, which a spreadsheet may have grouped or given decimals, or as `26:05:00`. */
function sessionTimeOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const plain = text.replace(/[.,]00?$/, '').replace(/(?<=\d)[\s.,'’](?=\d{3}(\D|$))/g, '');
  if (!/^(-?\d{1,10}|\d{1,6}:[0-5]\d:[0-5]\d)$/.test(plain))
    throw new UsageError(`the session time "${text}" cannot be read; export it in seconds`);
  // A server that works it out from a wrong clock can make it negative.
  return (
    Math.max(
      0,
      plain.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0),
    ) * 1000
  );
}

/** By the RFC's name, however it is spelt. */
function causeOf(text: string | undefined): string | undefined {
  const letters = (name = ''): string => name.toLowerCase().replace(/[^a-z]/g, '');
  return TERMINATE_CAUSES.find((name, index) => letters(name) === letters(text) || text === `${index + 1}`) ?? text;
}

function accountOf(row: Row, columns: Columns<Name>, attributes: readonly AccountAttribute[]): string | undefined {
  const chosen = attributes.flatMap((attribute) => {
    const name = ACCOUNTS[attribute as keyof typeof ACCOUNTS] as Name | undefined;
    return name && columns[name] ? name : [];
  });
  if (chosen.length === 0)
    throw new UsageError(`it has no column for ${attributes.join(' or ')}; check radius_account`);
  for (const name of chosen) {
    const text = accountIn(row, columns[name]);
    if (name === 'class' && /^0x([\da-f]{2})+$/i.test(text)) return textOf(Buffer.from(text.slice(2), 'hex'));
    if (text) return unescaped(text);
  }
  return undefined;
}

/** The server's `sql` module writes punctuation that is not in its `safe_characters` as `=2B`. */
function unescaped(text: string): string {
  return text.replace(/=(2[1-9A-C]|3[B-F]|5[B-E]|60|7[B-E])/g, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}
