import { MAX_BATCH_ROWS, readPasted, readRequests } from '../../inquiry/requests/read.ts';
import { readingText } from '../../inquiry/requests/reading.ts';
import {
  type Batch,
  nameOf,
  type ReadOptions,
  type Request,
  type RequestTable,
} from '../../inquiry/requests/request.ts';
import { formatOf } from '../../inquiry/requests/results.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { Problem } from '../http/problem.ts';
import { defaultsOf, NAMES, rulesOf } from './asking.ts';
import type { Choice, Order, Preview } from './messages.ts';
import { rowOf } from './row.ts';

const SHOWN_ROWS = 10;
const SHOWN_REFUSALS = 5;
const SHOWN_FILES = 50;

function read(order: Order): Promise<Batch> {
  const options: ReadOptions = {
    rules: rulesOf(order),
    defaults: defaultsOf(order, order.usualToleranceMs),
    columns: order.column,
    encoding: order.encoding,
    names: NAMES,
    maxBytes: order.maxBytes,
    maxRows: Math.max(order.maxRows, MAX_BATCH_ROWS),
  };
  return order.text === undefined ? readRequests(order.files, options) : readPasted(order.text, options);
}

/** Wordings and columns add to the wider ones, and come first. Any other choice takes their place. */
function narrowed(order: Order, { file, line, read_as = [], column = [], ...own }: Choice): Order {
  return {
    ...order,
    ...own,
    read_as: [...read_as, ...(order.read_as ?? [])],
    column: [...column, ...(order.column ?? [])],
  };
}

/**
 * A choice may bear on a header or a note as well as on the row, so the batch is read again with it, and only the row or
 * file that it is for is taken from that reading. Those with the same choices share one.
 */
async function readAsChosen(order: Order): Promise<Batch> {
  const { choices = [] } = order;
  const orderFor = ({ file, line }: Choice): Order =>
    [...new Set([0, line ?? 0])]
      .flatMap((level) => choices.filter((each) => each.file === file && (each.line ?? 0) === level))
      .reduce(narrowed, order);
  const keyOf = (choice: Choice): string =>
    JSON.stringify([!choice.line, { ...orderFor(choice), files: 0, text: 0, choices: 0 }]);
  let { tables, warnings } = await read(order);
  for (const alike of groupBy(
    choices.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    keyOf,
  ).values()) {
    const again = await read(orderFor(alike[0]));
    for (const { file, line } of alike) {
      // A workbook that was refused whole comes back as its sheets.
      const isOwn = (table: RequestTable): boolean => nameOf(table) === file || `${table.file}/`.startsWith(`${file}/`);
      const own = again.tables.filter(isOwn);
      const chosen = own.flatMap(({ requests }) => requests.filter((request) => request.line === line));
      const first = tables.findIndex(isOwn);
      if (first < 0 || (line && chosen.length === 0)) {
        const message = `"choices" names ${line ? `line ${line} of ` : ''}${file}, which is not among the requests; remove it`;
        throw new Problem(400, { code: 'unknown-row', field: 'choices', message });
      }
      const swap = (request: Request): Request => (request.line === line && chosen.shift()) || request;
      tables = tables.flatMap((table, index) => {
        if (!isOwn(table)) return [table];
        if (line) return [{ ...table, requests: table.requests.map(swap) }];
        return index === first ? own : [];
      });
      if (!line) warnings = [...new Set([...warnings, ...again.warnings.filter((text) => text.startsWith(file))])];
    }
  }
  return { tables, warnings };
}

export async function readOrder(order: Order): Promise<{ batch: Batch; preview: Preview }> {
  const batch = await readAsChosen(order);
  const { tables, warnings } = batch;
  const rows = tables.flatMap((table) => table.requests.map((request) => ({ table, request })));
  if (rows.length > order.maxRows) {
    const limit = `${counted(rows.length, 'request')}, and a batch may have ${order.maxRows.toLocaleString('en-US')}`;
    const message = `there are ${limit}; split it, or use "cgnat lookup --batch"`;
    throw new Problem(413, { code: 'too-many-rows', field: 'file', message });
  }
  const refused = rows.filter(({ request }) => request.refusal);
  const [drafts, others] = [true, false].map((wanted) =>
    refused.filter(({ request }) => Boolean(request.refusal?.grounds.draft) === wanted),
  );
  const kinds = groupBy(
    others ?? [],
    ({ request }) => `${request.refusal?.grounds.field} ${request.refusal?.grounds.code}`,
  );
  const known = tables.filter(({ format }) => format).slice(0, SHOWN_FILES);
  const preview = {
    total: rows.length,
    refused: refused.length,
    files: known.map((table) => readingText(table, NAMES.zone)),
    warnings: warnings.slice(0, SHOWN_FILES),
    format: formatOf(tables).type,
    rows: rows.slice(0, SHOWN_ROWS).map((row) => rowOf(row, order)),
    refusals: [[...kinds.values()].map(([first]) => first), drafts ?? []].flatMap((some) =>
      some.slice(0, SHOWN_REFUSALS).map((row) => rowOf(row, order)),
    ),
  };
  return { batch, preview };
}
