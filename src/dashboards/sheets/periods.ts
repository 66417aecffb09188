import { keep, running, set, summarise } from './transforms.ts';

// Rows that are an exporter's periods, from `from` until before `to`.

export const FOREVER = 8e15;

/** Periods no further apart than this become one, which has a `number`, and the `longest` of its parts. */
export function merged(apartMs = 0): object[] {
  return [
    running(['exporter'], 'from', { furthest: ['max', 'to'] }),
    running(['exporter'], 'from', { furthestBefore: ['lag', 'furthest'] }),
    ...set({
      apart: `!datum.furthestBefore || datum.from > datum.furthestBefore + ${apartMs} ? 1 : 0`,
      length: 'datum.to - datum.from',
    }),
    running(['exporter'], 'from', { number: ['sum', 'apart'] }),
    summarise(['exporter', 'number'], { from: ['min', 'from'], to: ['max', 'to'], longest: ['argmax', 'length'] }),
    ...set({ id: "datum.exporter + ' ' + datum.number" }),
  ];
}

/** What is left of merged periods without the rows for which `isCut` holds. Each piece has the `id` of its period. */
export function without(isCut: string): object[] {
  return [
    { type: 'fold', fields: ['from', 'to'], as: ['edge', 'time'] },
    ...set({
      step: "datum.edge == 'from' ? 1 : -1",
      cuts: `${isCut} ? datum.step : 0`,
      // Merged periods do not overlap, so the sum of these is the number of the one that is open.
      opens: 'datum.cuts ? 0 : datum.step * datum.number',
    }),
    running(['exporter'], 'time', { open: ['sum', 'opens'], cutting: ['sum', 'cuts'], until: ['lead', 'time'] }),
    keep('datum.open && !datum.cutting && datum.until > datum.time'),
    ...set({ from: 'datum.time', to: 'datum.until', id: "datum.exporter + ' ' + datum.open" }),
  ];
}
