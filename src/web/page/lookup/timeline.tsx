import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Candidate } from '../../../inquiry/verdict/answer.ts';
import type { Report } from '../../api/lookups.ts';
import { toleranceOf } from '../words.ts';
import { type Bar, candidateLanes, gapLane, type Lane } from './lanes.ts';
import { lengthOf, placed, type Span, stretched, ticksOf } from './scale.ts';
import { Unbroken } from './unbroken.tsx';

const UNIT_MS = { millisecond: 1, second: 1000, minute: 60_000, day: 86_400_000 } as const;

const KEY: Readonly<Record<Bar['kind'], string>> = {
  held: 'Had the port',
  'held maybe': 'May have had it',
  lease: 'Lease, proven',
  'lease maybe': 'Lease, possible',
  gap: 'Log incomplete',
};

/** Seconds decide a verdict and a lease lasts days, so no one scale shows both. */
function viewsOf(lanes: readonly Lane[], allowed: Span): { views: [string, Span][]; first: number } {
  const bars = lanes.flatMap((lane) => lane.bars);
  const ends = (of: readonly Bar[]): number[] => of.flatMap(({ from, to }) => [from, to]);
  const room = Math.min(Math.max(lengthOf(allowed), 1000), lengthOf(allowed) / 10 + 5000);
  const near = { from: allowed.from - room, to: allowed.to + room };
  const nearest = ({ from, to }: Bar): number => Math.min(Math.max(from, allowed.from), to);
  const holdings = [
    ...ends(bars.filter(({ kind }) => kind.startsWith('held'))),
    ...bars.filter(({ kind }) => kind === 'gap').map(nearest),
  ];
  const all: [string, Span][] = [
    ['Close up', stretched(near, [])],
    ['Holdings', stretched(near, holdings)],
    ['Everything', stretched(near, ends(bars))],
  ];
  const views = all.filter(
    ([, view], index) => lengthOf(view) > (index === 0 ? 0 : 1.02 * lengthOf(all[index - 1]?.[1] ?? view)),
  );
  const [name, whole = near] = views[1] ?? [];
  const decidedNear =
    ends(bars).some((at) => at >= allowed.from && at <= allowed.to) && lengthOf(whole) > 8 * lengthOf(near);
  return { views, first: name === 'Holdings' && !decidedNear ? 1 : 0 };
}

export function Timeline({
  report,
  candidates,
  still,
}: {
  report: Report;
  candidates: readonly Candidate[];
  still?: boolean;
}): JSX.Element {
  const { answer, reading } = report;
  const at = Date.parse(answer.at);
  const asked = { from: at, to: answer.until ? Date.parse(answer.until) : at + UNIT_MS[reading.precision] - 1 };
  const [tolerance, error] = [answer.question.tolerance_ms, answer.clock_error_ms ?? 0];
  // The times shown are the NAT's, so its clock's error widens the band on one side only.
  const allowed = { from: asked.from - tolerance + Math.min(error, 0), to: asked.to + tolerance + Math.max(error, 0) };
  const nobody: Lane[] =
    candidates.length > 0
      ? []
      : [{ kind: 'held', title: 'Nobody found', detail: 'no holding near the time', bars: [] }];
  const lanes = [...candidates.flatMap(candidateLanes), ...nobody, gapLane(answer.gaps)];
  const { views, first } = viewsOf(lanes, allowed);
  const [chosen, choose] = useState<number>();
  const [current, view] = views[chosen ?? (answer.until && answer.gaps.length === 0 ? 0 : first)] ?? ['', allowed];
  const ticks = ticksOf(view);
  const handover = Date.parse(answer.handover ?? '');
  const kinds = new Set(
    lanes.flatMap(({ bars }) => bars.filter((bar) => !isCovered(bar, bars, view)).map(({ kind }) => kind)),
  );
  const isShown = (time: number): boolean => time >= view.from && time <= view.to;
  const point = (time: number) => ({ left: placed({ from: time, to: time }, view).left });

  return (
    <figure class="timeline">
      <figcaption>
        <h3>Timeline (UTC)</h3>
        {views.length > 1 && !still && (
          <fieldset class="segments" aria-label="Scale">
            {views.map(([name], index) => (
              <button key={name} type="button" aria-pressed={name === current} onClick={() => choose(index)}>
                {name}
              </button>
            ))}
          </fieldset>
        )}
      </figcaption>
      <div class="lane" aria-hidden="true">
        <div />
        <div class="axis">
          <span class="flag" style={point((asked.from + asked.to) / 2)}>
            {answer.until ? 'Period asked' : 'Time asked'}
          </span>
        </div>
      </div>
      <ul>
        {lanes.map(({ kind, title, detail, bars }, index) => (
          <li key={index} class={`lane of-${kind}`}>
            <div class="name">
              <b>{title}</b>{' '}
              <span>
                <Unbroken text={detail} />
              </span>
            </div>
            <div class="track" aria-hidden="true">
              {ticks.map((tick) => (
                <i key={tick.at} class="rule" style={point(tick.at)} />
              ))}
              <i class="allowed" style={placed(allowed, view)} />
              {bars
                .filter((bar) => !isCovered(bar, bars, view))
                .map((bar, place) => (
                  <BarShape key={place} bar={bar} view={view} />
                ))}
              <i class="asked" style={placed(asked, view)} />
              {kind === 'held' && isShown(handover) && <i class="handed" style={point(handover)} />}
            </div>
          </li>
        ))}
      </ul>
      <div class="lane" aria-hidden="true">
        <div />
        <div class="axis">
          {ticks.map((tick) => (
            <span key={tick.at} class="tick" style={point(tick.at)}>
              {tick.label}
            </span>
          ))}
        </div>
      </div>
      <p class="key" aria-hidden="true">
        {[...kinds].sort().map((kind) => (
          <span key={kind}>
            <i class={`bar ${kind}`} /> {KEY[kind]}
          </span>
        ))}
        {isShown(handover) && (
          <span>
            <i class="handed" /> Someone else had it
          </span>
        )}
        <span>
          <i class="allowed" /> Tolerance: {toleranceOf(answer)}
        </span>
      </p>
    </figure>
  );
}

/** What is only possible is not drawn where all of it that shows is proven. */
function isCovered(bar: Bar, beside: readonly Bar[], view: Span): boolean {
  const [from, to] = [Math.max(bar.from, view.from), Math.min(bar.to, view.to)];
  return (
    bar.kind.endsWith('maybe') &&
    beside.some((other) => `${other.kind} maybe` === bar.kind && other.from <= from && other.to >= to)
  );
}

/** One that goes on beyond the view ends in a point; one that lies wholly beyond it is only that point. */
function BarShape({ bar, view }: { bar: Bar; view: Span }): JSX.Element {
  const beyond = bar.to < view.from ? 'before' : bar.from > view.to ? 'after' : undefined;
  if (beyond) return <i class={`bar ${bar.kind} ${beyond}`} />;
  const cuts = `${bar.from < view.from ? ' cut-start' : ''}${bar.to > view.to ? ' cut-end' : ''}`;
  return <i class={`bar ${bar.kind}${cuts}`} style={placed(bar, view)} />;
}
