import type { Allowance } from '../../../values/allowance.ts';
import { asks, type Layout, MAX_COLUMNS } from '../table/layout.ts';
import { fieldText } from './notice.ts';

type Members = [path: string, value: unknown][];

const MAX_DEPTH = 3;
const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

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

/** Its own members if they are enough, since those below are then about other things. */
function membersOf(object: object): Members {
  const own = Object.entries(object).filter(([, value]) => typeof value !== 'object');
  return hasRoles(own) ? own : flattened(object);
}

/** A list, an object that holds one list, or one object. */
function objectsIn(value: unknown): object[] {
  if (Array.isArray(value)) return value.filter(isObject);
  if (!isObject(value)) return [];
  const lists = Object.values(value).filter(
    (each) => Array.isArray(each) && isObject(each[0]) && hasRoles(membersOf(each[0])),
  );
  return lists.length === 1 ? objectsIn(lists[0]) : [value];
}

/** JSON objects as the rows of a table: the whole text, or any of its lines. `lines` are those that it takes. */
export function jsonIn(
  lines: readonly string[],
  name: string,
  allowance: Allowance,
): { layout: Layout; lines: number[] } | undefined {
  // In a letter, a document runs from a line that opens it to the next that closes it.
  const documents: { value: unknown; from: number; to: number }[] = [];
  for (let from = 0, open = -1; from < lines.length; from++) {
    const text = lines[from] as string;
    const value = open < 0 && /[\]}],?\s*$/.test(text) ? parsed(text.replace(/,\s*$/, '')) : undefined;
    if (value) allowance.requireRows(documents.push({ value, from, to: from }), name);
    else if (open < 0 && /^\s*(\[|\[?\s*\{(\s*".*)?)\s*$/.test(text)) open = from;
    else if (open >= 0 && /^[\]}]+\s*$/.test(text)) {
      documents.push({ value: parsed(lines.slice(open, from + 1).join('\n')), from: open, to: from });
      open = -1;
    }
  }
  const whole = documents.some(({ value }) => value) && documents.length === 1 ? undefined : parsed(lines.join('\n'));
  const columns = new Map<string, number>();
  const found = whole ? [{ value: whole, from: 0, to: lines.length - 1 }] : documents.filter(({ value }) => value);
  const body = found.flatMap(({ value, from }) => {
    const objects = objectsIn(value);
    allowance.requireRows(objects.length, name);
    return objects.map((object, index) => {
      const cells: string[] = [];
      for (const [path, member] of membersOf(object)) {
        if (!columns.has(path) && columns.size < MAX_COLUMNS) columns.set(path, columns.size);
        if (columns.has(path)) cells[columns.get(path) as number] = fieldText(member) ?? '';
      }
      return { line: from + 1 + index, cells: Array.from(cells, (cell) => cell ?? '') };
    });
  });
  if (!hasRoles([...columns])) return undefined;
  return {
    layout: { format: 'json', header: [...columns.keys()], body },
    lines: found.flatMap(({ from, to }) => Array.from({ length: to - from + 1 }, (_, index) => from + index + 1)),
  };
}
