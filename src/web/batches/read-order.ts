import { readAsChosen } from '../../inquiry/requests/choices.ts';
import { MAX_BATCH_ROWS, readPasted, readRequests } from '../../inquiry/requests/read.ts';
import { readingText } from '../../inquiry/requests/reading.ts';
import type { Batch, ReadOptions } from '../../inquiry/requests/request.ts';
import { formatOf } from '../../inquiry/requests/results.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { Problem } from '../http/problem.ts';
import { defaultsOf, NAMES, rulesOf } from './asking.ts';
import type { Order, Preview } from './messages.ts';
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

export async function readOrder(order: Order): Promise<{ batch: Batch; preview: Preview }> {
  const batch = await readAsChosen({ read_as: order.read_as, column: order.column }, order.choices ?? [], (own) =>
    read({ ...order, ...own }),
  );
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
