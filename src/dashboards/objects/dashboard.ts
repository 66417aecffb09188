import type { Board } from '../model.ts';
import { idOf, type SavedObject, searchSource, type Target, titleOf } from './object.ts';
import { guideObject, type Place, panelObject } from './panels.ts';

const GRID_COLUMNS = 48;
const REFRESH_MS = 60_000;

interface Cell {
  readonly object: SavedObject;
  /** With none, the panel has no title bar. */
  readonly title?: string | undefined;
  readonly grid: { x: number; y: number; w: number; h: number };
}

/** A dashboard, after the panels and searches that belong to it. */
export function boardObjects(target: Target, board: Board): SavedObject[] {
  const place = { target, board };
  const cells = layOut(place);
  const searches = (board.searches ?? []).map((search) => panelObject(place, search));
  return [...cells.map((cell) => cell.object), ...searches, dashboard(place, cells)];
}

function layOut(place: Place): Cell[] {
  const { guideHeight, rows } = place.board;
  const cells: Cell[] = [{ object: guideObject(place), grid: { x: 0, y: 0, w: GRID_COLUMNS, h: guideHeight } }];
  let y = guideHeight;
  for (const [h, ...row] of rows) {
    let x = 0;
    for (const [w, panel] of row) {
      const title = panel.type === 'controls' ? undefined : panel.title;
      cells.push({ object: panelObject(place, panel), title, grid: { x, y, w, h } });
      x += w;
    }
    y += h;
  }
  return cells;
}

function openingTime({ from, query }: Board): object | undefined {
  if (from) return { timeFrom: from, timeTo: 'now', refreshInterval: { pause: false, value: REFRESH_MS } };
  // Both products restore the refresh and the range apart, so this pauses the one and keeps the user's other.
  return query ? { refreshInterval: { pause: true, value: 0 } } : undefined;
}

function dashboard({ target, board }: Place, cells: readonly Cell[]): SavedObject {
  // For the older form, Kibana's migrations add each panel's type and prefix its reference.
  const current = target.flavour === 'kibana-9';
  const panels = cells.map(({ object, title, grid }, index) => ({
    ...(current ? { type: object.type } : { version: '7.10.0' }),
    panelIndex: String(index),
    panelRefName: `panel_${index}`,
    gridData: { ...grid, i: String(index) },
    title,
    embeddableConfig: { hidePanelTitles: title === undefined },
  }));
  const time = openingTime(board);
  return {
    type: 'dashboard',
    id: idOf(target, board.name),
    attributes: {
      title: titleOf(target, board.title),
      description: board.description,
      panelsJSON: JSON.stringify(panels),
      optionsJSON: JSON.stringify({ useMargins: true, hidePanelTitles: false }),
      timeRestore: time !== undefined,
      ...time,
      version: 1,
      ...searchSource(board.query),
    },
    references: cells.map(({ object: { type, id } }, index) => ({
      name: `${current ? `${index}:` : ''}panel_${index}`,
      type,
      id,
    })),
  };
}
