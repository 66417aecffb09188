import { isAssigned } from '../../decode/radius/accounting.ts';
import { textOf } from '../../decode/radius/attributes.ts';
import type { AccountAttribute } from '../../decode/radius/dictionary.ts';
import { digestOf, type LeaseRecord } from '../../ecs/lease.ts';
import { UsageError } from '../../errors.ts';
import { formatAddress } from '../../values/address/address.ts';
import { formatNetwork, parseNetwork } from '../../values/address/network.ts';
import type { Row } from '../../values/csv/rows.ts';
import { type Columns, cellOf, isBlank, readTable, type TableSpec } from '../../values/csv/table.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Router, RouterRule } from '../radius/routers.ts';
import { accountIn, checkWidth, problemOf, timeIn } from './cells.ts';

const ADDRESSES = ['framedipaddress', 'framedipv6address', 'framedipv6prefix', 'delegatedipv6prefix'] as const;
const ACCOUNTS = {
  'User-Name': 'username',
  'Calling-Station-Id': 'callingstationid',
  'NAS-Port-Id': 'nasportid',
  Class: 'class',
} as const;
const NAMES = [
  ...ADDRESSES,
  ...Object.values(ACCOUNTS),
  ...(['acctstarttime', 'acctupdatetime', 'acctstoptime', 'acctterminatecause'] as const),
  ...(['acctsessionid', 'nasipaddress'] as const),
];

type Name = (typeof NAMES)[number];

const RADACCT: TableSpec<Name> = {
  headers: Object.fromEntries(NAMES.map((name) => [name, [new RegExp(`^${name}$`)]])) as Record<Name, RegExp[]>,
  suffices: (columns) =>
    Boolean(columns.acctstarttime && columns.acctstoptime) && ADDRESSES.some((name) => columns[name]),
  needs: 'the columns acctstarttime, acctstoptime and framedipaddress',
};

export function isRadacct(text: string): boolean {
  return /acct[ _-]?start[ _-]?time/i.test(text.slice(0, 8192));
}

export type RowRecord = Omit<LeaseRecord, 'id' | 'action' | 'time'>;

/** A row's `record` is absent if it has a `problem`, or no address. */
export interface SessionRow {
  readonly line: number;
  readonly record?: RowRecord | undefined;
  readonly problem?: string | undefined;
}

/** FreeRADIUS's table of sessions, as any database exports it with a header. */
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
    cause: cell('acctterminatecause'),
    account,
    networks: [...new Set(networks)],
    vrf,
    exporters,
    login: login && unescaped(login) !== account ? unescaped(login) : undefined,
    callingStation: cell('callingstationid'),
    lineId: cell('nasportid'),
  };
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
