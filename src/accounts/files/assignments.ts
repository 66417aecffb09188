import { UsageError } from '../../errors.ts';
import { type Network, parseNetwork } from '../../values/address/network.ts';
import type { Row } from '../../values/csv/rows.ts';
import { type Columns, cellOf, readTable, type TableSpec } from '../../values/csv/table.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Assignment } from '../table.ts';
import { accountIn, checkWidth, problemOf, type Reading, SUBSCRIBER_HEADERS, timeIn, vrfIn } from './cells.ts';

type Role = 'address' | 'vrf' | 'account' | 'from' | 'until';

const ACCOUNTS_TABLE: TableSpec<Role> = {
  headers: {
    ...SUBSCRIBER_HEADERS,
    from: [/^(valid|active|effective|assigned|lease|acct|session)?(from|since|start|begin)(s|ed)?(at|date|time)?$/],
    until: [
      /^(valid|active|effective|assigned|lease|acct|session)?(until|till|to|through|end|stop|expir(es|y))(s|ed)?(at|date|time)?$/,
    ],
  },
  suffices: ({ address, account }) => Boolean(address && account),
  needs: 'the columns address and account, and optionally vrf, valid_from and valid_until',
};

/** A row of the accounts CSV. One with a `problem` names nobody, as passing it over would hand its address to the owner of a wider prefix. */
export interface AssignmentRow {
  readonly line: number;
  readonly assignment: Assignment | undefined;
  readonly problem?: string;
}

/** With `strict`, a column that might limit the rows and is not read is a UsageError, and otherwise a warning. */
export function* assignmentsIn(
  text: string,
  name: string,
  { rules, ignored, warning }: Reading,
  { strict }: { strict: boolean },
): Generator<AssignmentRow> {
  const { columns, header, rows } = readTable(text, name, ACCOUNTS_TABLE);
  const unread = header
    .map((title, index) => ({ title: title.trim(), index }))
    .filter(
      ({ title, index }) => !ignored.includes(title) && !Object.values(columns).some((each) => each.index === index),
    );
  const titles = unread.flatMap(({ title }) => title || []);
  const suspects = strict && !(columns.from && columns.until) ? unread : [];
  for (const row of rows) {
    const dated = suspects.find((column) => looksLikeTime(cellOf(row, column), column.title));
    if (dated) {
      throw new UsageError(
        `${name}: the column "${dated.title || dated.index + 1}" holds times (line ${row.line}) and is not understood; ` +
          'if it limits the rows call it valid_from or valid_until, and if not, list it in accounts_ignore',
      );
    }
    yield readRow(row, header, columns, rules);
  }
  if (titles.length > 0 && !(columns.vrf && columns.from && columns.until)) {
    warning(
      `${name}: "${titles.join('", "')}" is not read; if it is a VRF or a time, call it vrf, valid_from or valid_until`,
    );
  }
}

const DATE =
  /(?<![\d.])(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{4}|\d\d))(?![\d]|[-/.]\d)|\b(?:\d\d?[ -]\p{L}{3,9}\.?|\p{L}{3,9} \d\d?,?)[ -](?:\d\d:|(?:19|20)\d\d\b)/u;
const TIME_TITLE =
  /valid|ltig|start|stop|begin|expir|until|since|from|date|dat[aeu]|time|fecha|(\b|_)(end|to|ab|bis|von|at|on)(\b|_)/i;
const NUMBER_TITLE = /phone|msisdn|tel|id\b|number|\bn[or]\b|octets|bytes/i;

/** By its look, or for a bare number (epoch, 20260301, a spreadsheet's serial), by its header too. */
function looksLikeTime(text: string, title: string): boolean {
  if (!/^\d+(\.\d+)?$/.test(text)) return text.length < 48 && DATE.test(text);
  const epoch = /^(1[2-9]|20)\d{8}(\d{3})?(\.|$)/.test(text);
  return TIME_TITLE.test(title)
    ? epoch || /^(\d{5}|\d{8}|\d{14})(\.|$)/.test(text)
    : epoch && !NUMBER_TITLE.test(title);
}

function readRow(row: Row, header: readonly string[], columns: Columns<Role>, rules: TimeRules): AssignmentRow {
  const address = cellOf(row, columns.address);
  const network = parseNetwork(address);
  try {
    if (!network) throw new UsageError(`"${address}" is no address or prefix`);
    checkWidth(row, header);
    return { line: row.line, assignment: assignmentOf(network, row, columns, rules) };
  } catch (error) {
    const nobody = network && { network, vrf: undefined, name: '', from: -Infinity, until: Infinity };
    return { line: row.line, assignment: nobody, problem: problemOf(error) };
  }
}

function assignmentOf(network: Network, row: Row, columns: Columns<Role>, rules: TimeRules): Assignment {
  const name = accountIn(row, columns.account);
  const from = timeIn(row, columns.from, rules, 'start') ?? -Infinity;
  const until = timeIn(row, columns.until, rules, 'end') ?? Infinity;
  if (until < from) throw new UsageError('it ends before it begins');
  return { network, vrf: vrfIn(row, columns.vrf), name, from, until };
}
