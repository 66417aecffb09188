import type { Row } from '../../../values/csv/rows.ts';
import { cellOf } from '../../../values/csv/table.ts';
import { isEmpty, type Shape, shapeOf } from './contents.ts';
import { type Heading, headingOf, isIpPort } from './headers.ts';
import type { Role } from './picks.ts';

export interface Column extends Heading {
  readonly index: number;
  readonly title: string;
  /** Its first cells that hold anything, and what they look like. */
  readonly sample: readonly string[];
  readonly shapes: readonly Shape[];
}

export type Roles = Partial<Record<Role, Column>>;

const SAMPLE_SIZE = 40;

export const has = ({ shapes }: Column, ...wanted: Shape[]): boolean => shapes.some((shape) => wanted.includes(shape));
export const mostly = ({ shapes }: Column, ...wanted: Shape[]): boolean =>
  shapes.filter((shape) => wanted.includes(shape)).length * 2 > shapes.length;

export function columnsOf(header: readonly string[], rows: readonly Row[]): Column[] {
  return header.map((title, index): Column => {
    const sample: string[] = [];
    for (const row of rows) {
      const cell = cellOf(row, { index });
      if (!isEmpty(cell) && sample.push(cell.normalize('NFKC')) === SAMPLE_SIZE) break;
    }
    const heading = headingOf(title);
    const column = { ...heading, index, title: title.trim(), sample, shapes: sample.map(shapeOf) };
    const all = (pattern: RegExp): boolean => sample.length > 0 && sample.every((cell) => pattern.test(cell));
    if (isIpPort(title) && mostly(column, 'number')) return { ...column, kind: 'port' };
    // "UTC" over anything but times is about their zone.
    if (/^\W*(utc|gmt)\W*$/i.test(title) && sample.length > 0 && !has(column, 'instant', 'clock', 'date'))
      return { ...column, kind: 'zone' };
    if (heading.kind === 'when' && !heading.dateOnly && all(/^\d\d?\.[0-5]\d\.[0-5]\d$/))
      return { ...column, shapes: ['clock'] };
    return !heading.kind && all(/^[ap]$/i) && headingOf(header[index - 1] ?? '').kind === 'when'
      ? { ...column, kind: 'ampm' }
      : column;
  });
}
