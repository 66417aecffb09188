import type { JSX } from 'preact';
import type { PoolRow, RefusalsReport } from '../../../inquiry/health/report.ts';
import type { Timeline } from '../../../inquiry/health/steps.ts';
import { placed, type Span, ticksOf } from '../lookup/scale.ts';
import { figure, number, utc } from '../words.ts';

const COLOURS = 5;
const MINUTE_MS = 60_000;

/** The largest pools have a colour each, and the rest share one. */
export const colourOf = (place: number): string => `series-${Math.min(place, COLOURS)}`;

/** Each step, cut to the period. */
function spansOf({ from, to, first_step, step_ms }: Timeline, steps: number): { view: Span; spans: Span[] } {
  const view = { from: Date.parse(from), to: Date.parse(to) + 1 };
  const edge = (at: number): number => Math.min(Math.max(Date.parse(first_step) + at * step_ms, view.from), view.to);
  return { view, spans: Array.from({ length: steps }, (_, at) => ({ from: edge(at), to: edge(at + 1) })) };
}

/** Round values from 0 up to at least `most`. */
function levelsTo(most: number): number[] {
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = ([1, 2, 5, 10].find((each) => most / (each * unit) <= 4) ?? 10) * unit;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, at) => at * step);
}

interface RateProps {
  readonly title: string;
  readonly report: RefusalsReport;
  readonly chosen: PoolRow;
  nameOf(pool: PoolRow): string;
}

export function RateChart({ title, report, chosen, nameOf }: RateProps): JSX.Element {
  const { pools } = report;
  const { view, spans } = spansOf(report, chosen.series.length);
  const steps = spans.map((span, at) => {
    // A sliver of a step, at either end of the period, would make a few refusals a tower.
    const minutes = Math.max(span.to - span.from, report.step_ms / 4) / MINUTE_MS;
    const parts = pools
      .map((pool, place) => ({ pool, place, count: pool.series[at] ?? 0 }))
      .filter(({ count }) => count > 0);
    return { span, parts, rate: parts.reduce((sum, { count }) => sum + count, 0) / minutes };
  });
  const levels = levelsTo(Math.max(...steps.map(({ rate }) => rate)));
  const height = (rate: number): string => `${(rate / (levels.at(-1) as number)) * 100}%`;
  const surge = { from: Date.parse(chosen.surge.since), to: Date.parse(chosen.surge.until) };
  const point = (time: number) => ({ left: placed({ from: time, to: time }, view).left });
  const ticks = ticksOf(view);
  return (
    <figure class="timeline rates">
      <figcaption>
        <h3>{title}</h3>
      </figcaption>
      <div aria-hidden="true">
        <div class="axis">
          <span class="flag" style={point(surge.from)}>
            {chosen.surge.steady ? 'First' : 'Since'}
          </span>
        </div>
        <div class="plot">
          {levels.map((level) => (
            <i key={level} class="level" style={{ bottom: height(level) }}>
              <span>{level > 0 && level < 1 ? Number(level.toPrecision(2)) : figure(level)}</span>
            </i>
          ))}
          <i class="allowed" style={placed(surge, view)} />
          {steps.map(({ span, parts, rate }) =>
            parts.length === 0 ? null : (
              <div
                key={span.from}
                class="column"
                style={{ ...placed(span, view), height: height(rate) }}
                title={[
                  `From ${utc(new Date(span.from).toISOString())}`,
                  ...parts.map(({ pool, count }) => `${nameOf(pool)}: ${number(count)}`),
                ].join('\n')}
              >
                {parts.map(({ place, count }) => (
                  <i key={place} class={colourOf(place)} style={{ flexGrow: count }} />
                ))}
              </div>
            ),
          )}
          <i class="asked" style={point(surge.from)} />
        </div>
        <div class="axis">
          {ticks.map(({ at, label }) => (
            <span key={at} class="tick" style={point(at)}>
              {label}
            </span>
          ))}
        </div>
      </div>
    </figure>
  );
}

/** A share over time, from 0 to 1. Where nothing is known, nothing is drawn. */
export function ShareChart({
  timeline,
  series,
}: {
  timeline: Timeline;
  series: readonly (number | null)[];
}): JSX.Element {
  const { view, spans } = spansOf(timeline, series.length);
  const x = (time: number): number => ((time - view.from) / (view.to - view.from)) * 100;
  const runs: string[][] = [];
  for (const [at, value] of series.entries()) {
    const { from, to } = spans[at] as Span;
    if (value === null) continue;
    if ((series[at - 1] ?? null) === null) runs.push([]);
    runs.at(-1)?.push(`${x(from)},${1 - value}`, `${x(to)},${1 - value}`);
  }
  const floor = (point = ''): string => `${point.split(',')[0]},1`;
  return (
    <svg class="shares" viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">
      {runs.map((points) => (
        <g key={points[0]}>
          <polygon points={[floor(points[0]), ...points, floor(points.at(-1))].join(' ')} />
          <polyline points={points.join(' ')} />
        </g>
      ))}
    </svg>
  );
}
