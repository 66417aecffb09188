import { readFile } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { messageOf, UsageError } from '../errors.ts';
import { type Network, parseNetwork } from '../values/address/network.ts';
import { decodeText, type TextEncoding } from '../values/csv/decode.ts';
import type { Row } from '../values/csv/rows.ts';
import { type Columns, cellOf, isBlank, overruns, readTable, type TableSpec } from '../values/csv/table.ts';
import { parseTime } from '../values/time/parse.ts';
import type { TimeRules } from '../values/time/rules.ts';
import { RecentAccounts } from './recent.ts';
import type { AccountSource } from './source.ts';
import { AccountTable, type Assignment, MAX_NAME_LENGTH } from './table.ts';

type Role = 'address' | 'vrf' | 'account' | 'from' | 'until';

const ACCOUNTS_TABLE: TableSpec<Role> = {
  headers: {
    address: [
      /^(subscriber|private|inside|internal|framed|client)?(ip(v[46])?(addr(ess|esse)?)?|prefix|network|subnet|cidr)$/,
      /^(subscriber|private|inside|internal|ip)?(addr(ess)?|ip)(or)?(prefix)?$/,
    ],
    vrf: [/^(subscriber|inside|ingress)?(vrf|routedomain)(id)?$/],
    account: [
      /^account(name|id|number|no)?$/,
      /^(user(name|id)?|login)$/,
      /^(customer|subscriber)(name|id|number|no)?$/,
      /^name$/,
    ],
    from: [/^(valid|active|effective|assigned|lease)?(from|since|start|begin)(s|ed)?(at|date|time)?$/],
    until: [
      /^(valid|active|effective|assigned|lease)?(until|till|to|through|end|stop|expir(es|y))(s|ed)?(at|date|time)?$/,
    ],
  },
  suffices: ({ address, account }) => Boolean(address && account),
  needs: 'the columns address and account, and optionally vrf, valid_from and valid_until',
};

/** A few ms of work, after which ingest has its turn. */
const ROWS_PER_TURN = 2000;
/** Sizes the table; rows are rarely shorter. */
const ROW_LENGTH = 32;

export interface AccountsFile {
  readonly source: AccountSource;
  readonly rows: number;
  readonly badRows: number;
  /** The first of those, with its line, cause and remedy. */
  readonly firstProblem: string | undefined;
}

export async function readAccounts(path: string, rules: TimeRules, decoding: TextEncoding): Promise<AccountsFile> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the accounts file: ${messageOf(error)}; check the accounts setting`);
  });
  const text = decodeText(bytes, path, decoding);
  const { columns, header, rows } = readTable(text, path, ACCOUNTS_TABLE);
  const unused = header.filter(
    (title, index) => title.trim() && !Object.values(columns).some((each) => each.index === index),
  );
  if (unused.length > 0 && !(columns.vrf && columns.from && columns.until)) {
    decoding.warning(
      `${path}: "${unused.join('", "')}" is not read; if it is a VRF or a time, call it vrf, valid_from or valid_until`,
    );
  }
  const table = new AccountTable(text.length / ROW_LENGTH);
  let [count, badRows] = [0, 0];
  let firstProblem: string | undefined;
  for (const row of rows) {
    const address = cellOf(row, columns.address);
    const network = parseNetwork(address);
    try {
      if (!network) throw new UsageError(`"${address}" is no address or prefix`);
      if (overruns(row, header)) {
        throw new UsageError('it has more cells than the header; put quotes around a name that holds the separator');
      }
      table.add(assignmentOf(network, row, columns, rules));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      badRows++;
      firstProblem ??= `${path} line ${row.line}: ${error.message}`;
      // Passing the row over would hand its address to the owner of a wider prefix.
      if (network) table.add({ network, vrf: undefined, name: '', from: -Infinity, until: Infinity });
    }
    if (++count % ROWS_PER_TURN === 0) await setImmediate();
  }
  if (firstProblem && badRows === count) throw new UsageError(firstProblem);
  table.seal();
  return { source: new RecentAccounts(table), rows: count, badRows, firstProblem };
}

function assignmentOf(network: Network, row: Row, columns: Columns<Role>, rules: TimeRules): Assignment {
  const name = cellOf(row, columns.account);
  if (name.length > MAX_NAME_LENGTH) throw new UsageError(`the account is longer than ${MAX_NAME_LENGTH} characters`);
  const timeOf = (role: 'from' | 'until'): number | undefined => {
    const text = cellOf(row, columns[role]);
    const day = role === 'from' ? 'start' : 'end';
    return isBlank(text) ? undefined : parseTime(text, rules, { day, headerZone: columns[role]?.zone }).at;
  };
  const [from = -Infinity, until = Infinity] = [timeOf('from'), timeOf('until')];
  if (until < from) throw new UsageError('it ends before it begins');
  return { network, vrf: vrfOf(cellOf(row, columns.vrf)), name: isBlank(name) ? '' : name, from, until };
}

function vrfOf(text: string): number | undefined {
  const [digits] = /^\d{1,10}(?=(\.00?)?$)/.exec(text.normalize('NFKC')) ?? [];
  if (Number(digits) < 2 ** 32) return Number(digits);
  if (isBlank(text) || /^(\*|any|all)$/i.test(text)) return undefined;
  throw new UsageError(`the VRF "${text}" is no number; write the id that the NAT logs`);
}
