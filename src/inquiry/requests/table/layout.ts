import { type Row, rowsOf } from '../../../values/csv/rows.ts';
import { cellOf, firstRows, MAX_TITLE_ROWS, SEPARATORS } from '../../../values/csv/table.ts';
import { isAddress } from './contents.ts';
import { headingOf } from './headers.ts';
import type { Picks } from './picks.ts';

/** A table's rows, parted at its header. */
export interface Layout {
  readonly separator?: string;
  readonly titles: readonly Row[];
  readonly header: Row;
  readonly body: readonly Row[];
}

const MAX_HEADER_CELLS = 500;

export const holdsAddress = (row: Row): boolean => row.cells.some((_, index) => isAddress(cellOf(row, { index })));

export function kindsIn({ cells }: Row): Set<string> {
  return new Set(cells.slice(0, MAX_HEADER_CELLS).flatMap((cell) => headingOf(cell).kind ?? []));
}

/** Of the first rows, the one that names the most kinds of column; among equals, one with requests right below. */
function bestHeader(rows: readonly Row[], picks: Picks): { row: Row; score: number } | undefined {
  const scored = rows.slice(0, MAX_TITLE_ROWS + 1).flatMap((row, index) => {
    if (row.cells.length < 2 || holdsAddress(row)) return [];
    const kinds = kindsIn(row);
    const next = rows[index + 1];
    const leads = next !== undefined && holdsAddress(next);
    if (!leads && !(kinds.has('address') && kinds.has('when'))) return [];
    return { row, score: kinds.size + picks.countIn(row.cells) + (leads ? 0.5 : 0) };
  });
  const [best] = scored.sort((a, b) => b.score - a.score);
  // A second table is not the header of the first.
  return (
    scored
      .filter(
        ({ row, score }) =>
          score >= 2 &&
          best &&
          row.line < best.row.line &&
          score % 1 > 0 &&
          kindsIn(row).has('when') &&
          kindsIn(row).has('address'),
      )
      .at(0) ?? best
  );
}

function parted(rows: readonly Row[], header: Row): Layout {
  return {
    titles: rows.filter(({ line }) => line < header.line),
    header,
    // Files that were joined repeat their header.
    body: rows.filter(
      ({ line, cells }) =>
        line > header.line && !header.cells.every((title, index) => cells[index]?.trim() === title.trim()),
    ),
  };
}

export function layoutOfRows(rows: readonly Row[], picks: Picks): Layout | undefined {
  const best = bestHeader(rows, picks);
  return best && parted(rows, best.row);
}

export function layoutOfText(text: string, picks: Picks): Layout | undefined {
  const [best] = SEPARATORS.flatMap((separator) => {
    const header = bestHeader(firstRows(text, separator), picks);
    return header ? { separator, ...header } : [];
  }).sort((a, b) => b.score - a.score || a.row.line - b.row.line);
  return best && { separator: best.separator, ...parted([...rowsOf(text, best.separator)], best.row) };
}
