/** Epoch ms. Either end may be infinite. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS = [
  ...[1, 10, 50, 200, 500],
  ...[1, 2, 5, 10, 15, 30].map((each) => each * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((each) => each * MINUTE),
  ...[1, 2, 3, 6, 12].map((each) => each * HOUR),
  ...[1, 2, 7, 14, 30, 90, 365, 3650].map((each) => each * DAY),
];

export const lengthOf = ({ from, to }: Span): number => to - from;

/** The span with these instants in it, and some room at each end. */
export function stretched(span: Span, instants: readonly number[]): Span {
  const finite = instants.filter(Number.isFinite);
  const [from, to] = [
    finite.reduce((a, b) => Math.min(a, b), span.from),
    finite.reduce((a, b) => Math.max(a, b), span.to),
  ];
  return { from: from - (to - from) * 0.08, to: to + (to - from) * 0.08 };
}

/** Round times in UTC, clear of the edges. */
export function ticksOf(view: Span): { at: number; label: string }[] {
  const step = STEPS.find((each) => lengthOf(view) / each <= 6) ?? lengthOf(view);
  const margin = lengthOf(view) * 0.04;
  const [start, end] =
    step >= DAY ? [0, 10] : lengthOf(view) > DAY ? [5, 16] : [11, step >= MINUTE ? 16 : step >= SECOND ? 19 : 23];
  const ticks = [];
  for (let at = Math.ceil((view.from + margin) / step) * step; at <= view.to - margin; at += step)
    ticks.push({ at, label: new Date(at).toISOString().slice(start, end).replace('T', ' ') });
  return ticks;
}

/** Where a span lies in the view, cut to it. */
export function placed({ from, to }: Span, view: Span): { left: string; width: string } {
  const share = (at: number): number => Math.min(100, Math.max(0, ((at - view.from) / lengthOf(view)) * 100));
  return { left: `${share(from)}%`, width: `${share(to) - share(from)}%` };
}
