import { type Allowance, tooLarge } from '../../../values/allowance.ts';
import { counted } from '../../../values/counted.ts';
import { headingOf } from '../table/headers.ts';
import { asks, type Layout, MAX_COLUMNS } from '../table/layout.ts';
import { fieldText } from './notice.ts';

type Members = [path: string, value: unknown][];

const MAX_DEPTH = 3;
const MAX_PARTS = 2_000_000;
const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Parsed, three bytes of JSON can take a hundred. */
export function requireFewParts(text: string, name: string): void {
  const part = /[[{]|"\s*:/g;
  for (let parts = 0; part.test(text); )
    if (++parts > MAX_PARTS) throw tooLarge(name, `has more than ${counted(MAX_PARTS, 'list')}, objects and keys`);
}

function parsed(text: string): unknown {
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

function flattened(object: object, prefix = '', depth = 0): Members {
  return Object.entries(object).flatMap(
    ([key, value]): Members =>
      isObject(value) && depth < MAX_DEPTH ? flattened(value, `${prefix}${key}.`, depth + 1) : [[prefix + key, value]],
  );
}

const hasRoles = (members: Members): boolean => asks(members.map(([path]) => path));

const kindOf = ([path]: Members[number]): string | undefined => headingOf(path).kind;

/** `others` are about other things, except for the kinds of value that `members` lack. */
function completed(members: Members, others: Members): Members {
  const kinds = new Set([undefined, ...members.map(kindOf)]);
  return [...members, ...others.filter((member) => !kinds.has(kindOf(member)))];
}

function membersOf(object: object): Members {
  const own = Object.entries(object).filter(([, value]) => typeof value !== 'object');
  return hasRoles(own) ? completed(own, flattened(object)) : flattened(object);
}

/** The rows of a list, of an object that holds one list of events, or of one object. */
function rowsOf(value: unknown, count: (rows: number) => void): Members[] {
  const outer = isObject(value) ? membersOf(value) : [];
  const isEvent = (item: unknown): boolean => {
    const kinds = isObject(item) ? membersOf(item).map(kindOf) : [];
    return kinds.includes('when') && (kinds.includes('address') || kinds.includes('port'));
  };
  const lists = isObject(value)
    ? flattened(value).flatMap(([, each]) => (Array.isArray(each) && isEvent(each[0]) ? [each] : []))
    : [value];
  const list = lists.flat().filter(isObject);
  count(list.length);
  return list.length === 0 ? [outer] : list.map((item) => completed(membersOf(item), outer));
}

/** JSON objects as the rows of a table: the whole text, or any of its lines. `lines` are those that it takes. */
export function jsonIn(
  lines: readonly string[],
  name: string,
  allowance: Allowance,
): { layout: Layout; lines: number[] } | undefined {
  const all = lines.join('\n');
  requireFewParts(all, name);
  // In a letter, a document runs from a line that opens it to the next that closes it.
  const documents: { value: unknown; from: number; to: number }[] = [];
  for (let from = 0, open = -1; from < lines.length; from++) {
    const text = lines[from] as string;
    const value = /[\]}],?\s*$/.test(text) ? parsed(text.replace(/,\s*$/, '')) : undefined;
    if (value) allowance.requireRows(documents.push({ value, from, to: from }), name);
    else if (open < 0 && /^\s*(\[|\[?\s*\{(\s*".*)?)\s*$/.test(text)) open = from;
    else if (open >= 0 && /^[\]}]+\s*$/.test(text)) {
      const outer = parsed(lines.slice(open, from + 1).join('\n'));
      while (outer && (documents.at(-1)?.from ?? -1) > open) documents.pop();
      if (outer) documents.push({ value: outer, from: open, to: from });
      open = -1;
    }
  }
  const whole = parsed(all);
  const columns = new Map<string, number>();
  const found = whole ? [{ value: whole, from: 0, to: lines.length - 1 }] : documents;
  const body = found.flatMap(({ value, from }) =>
    rowsOf(value, (rows) => allowance.requireRows(rows, name)).map((members, index) => {
      const cells: string[] = [];
      for (const [path, member] of members) {
        if (!columns.has(path) && columns.size < MAX_COLUMNS) columns.set(path, columns.size);
        if (columns.has(path)) cells[columns.get(path) as number] = fieldText(member) ?? '';
      }
      return { line: from + 1 + index, cells: Array.from(cells, (cell) => cell ?? '') };
    }),
  );
  if (!hasRoles([...columns])) return undefined;
  return {
    layout: { format: 'json', header: [...columns.keys()], body },
    lines: found.flatMap(({ from, to }) => Array.from({ length: to - from + 1 }, (_, index) => from + index + 1)),
  };
}
