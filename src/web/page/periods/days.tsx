import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DayCoverage } from '../../../inquiry/coverage/days.ts';
import type { CoverageReply } from '../../api/periods.ts';
import { Caveats } from '../parts/caveats.tsx';
import { count, percent } from '../words.ts';

const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];
const DATE = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

function stateOf({ complete_share, unproven_share }: DayCoverage): [state: string, label: string] {
  if (complete_share === 1) return ['whole', '100%'];
  if (complete_share > 0) return ['partial', percent(complete_share).replace('under ', '<')];
  return unproven_share > 0 ? ['partial', 'Unproven'] : ['empty', 'No log'];
}

/** One NAT's calendar. A day, when chosen, narrows the list of gaps. */
export function ExporterDays({ coverage }: { coverage: CoverageReply['exporters'][number] }): JSX.Element {
  const { title, complete_share, days } = coverage;
  const [chosen, choose] = useState<DayCoverage>();
  const gaps = coverage.gaps.filter(({ start, end }) => !chosen || (start <= chosen.end && end >= chosen.start));
  return (
    <section class="exporter stack">
      <div class="heading">
        <h3>{title}</h3>
        <p class="muted">
          {percent(complete_share)} complete, {count(coverage.gaps.length, 'gap')}
        </p>
      </div>
      <div class="days">
        {WEEKDAYS.map((name) => (
          <span key={name} class="hint" aria-hidden="true">
            {name}
          </span>
        ))}
        {days.map((each) => {
          const [state, label] = stateOf(each);
          const date = new Date(each.day);
          return (
            <button
              key={each.day}
              type="button"
              class={state}
              style={{ gridColumn: String(date.getUTCDay() || 7) }}
              aria-pressed={each === chosen}
              onClick={() => choose(each === chosen ? undefined : each)}
            >
              <span>{DATE.format(date)}</span> <b>{label}</b>
            </button>
          );
        })}
      </div>
      <p class="hint" role="status">
        {chosen &&
          `${chosen.day}: ${percent(chosen.complete_share)} complete, ${count(gaps.length, 'gap')}.${chosen.unproven_share > 0 ? ` For ${percent(chosen.unproven_share)} there are records, and nothing proves that they are all.` : ''}`}
      </p>
      <Caveats gaps={gaps} />
    </section>
  );
}
