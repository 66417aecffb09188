import type { JSX } from 'preact';
import type { DayCoverage } from '../../../inquiry/coverage/days.ts';
import type { CoverageReply } from '../../api/periods.ts';
import { useKept } from '../links.ts';
import { Caveats, GapItem } from '../parts/caveats.tsx';
import { count, percent } from '../words.ts';

const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];
const DATE = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });
const MONTH = new Intl.DateTimeFormat('en-GB', { month: 'long', year: 'numeric', timeZone: 'UTC' });

/** The more is missing, the louder the colour. */
function stateOf({ complete_share, unproven_share }: DayCoverage): [state: string, label: string] {
  const logged = complete_share + unproven_share;
  if (logged === 0) return ['lost', 'No log'];
  const label = complete_share > 0 ? percent(complete_share).replace('under ', '<') : 'Unproven';
  return [complete_share === 1 ? 'whole' : logged < 0.9 ? 'error' : 'partial', label];
}

/** How much of a day the period has, unless that is all of it. */
function partOf({ whole, start, end }: DayCoverage): string {
  if (whole) return '';
  const minutes = Math.floor((Date.parse(end) + 1 - Date.parse(start)) / 60_000);
  const parts = [minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`, minutes % 60 > 0 && `${minutes % 60}\u00a0min`];
  return parts.filter(Boolean).join(' ') || '<1\u00a0min';
}

/** One NAT's calendar. A day, when chosen, narrows the list of gaps on the screen. Paper has them all. */
export function ExporterDays({ coverage }: { coverage: CoverageReply['exporters'][number] }): JSX.Element {
  const { title, complete_share, days } = coverage;
  const [date, choose] = useKept(`day of ${title}`, '');
  const chosen = days.find(({ day }) => day === date);
  const gaps = coverage.gaps.filter(({ start, end }) => !chosen || (start <= chosen.end && end >= chosen.start));
  const cell = (each: DayCoverage): JSX.Element => {
    const [[state, label], part, date] = [stateOf(each), partOf(each), new Date(each.day)];
    return (
      <button
        key={each.day}
        type="button"
        class={part ? `${state} in-part` : state}
        style={{ gridColumn: String(date.getUTCDay() || 7) }}
        title={each.day}
        aria-pressed={each === chosen}
        onClick={() => choose(each === chosen ? '' : each.day)}
      >
        <span>{DATE.format(date)}</span> <b>{label}</b>{' '}
        {part && <span>{`${state === 'lost' ? 'in' : 'of'} ${part}`}</span>}
      </button>
    );
  };
  return (
    <section class="exporter stack">
      <div class="heading">
        <h3>{title}</h3>
        <p class="muted">
          {percent(complete_share)} of the period complete, {count(coverage.gaps.length, 'gap')}
        </p>
      </div>
      {[...new Set(days.map(({ day }) => day.slice(0, 7)))].map((month) => (
        <div key={month} class="days">
          <h4>{MONTH.format(new Date(month))}</h4>
          {WEEKDAYS.map((name) => (
            <span key={name} class="hint" aria-hidden="true">
              {name}
            </span>
          ))}
          {days.filter(({ day }) => day.startsWith(month)).map(cell)}
        </div>
      ))}
      <p class="hint screen" role="status">
        {chosen &&
          `${chosen.day}${chosen.whole ? '' : `, only the ${partOf(chosen)} in the period`}: ${percent(chosen.complete_share)} complete, ${count(gaps.length, 'gap')}.${chosen.unproven_share > 0 ? ` For ${percent(chosen.unproven_share)} there are records, and nothing proves that they are all.` : ''}`}
      </p>
      {gaps.length > 0 && (
        <div class="screen">
          <Caveats gaps={gaps} />
        </div>
      )}
      <div class="printed">
        <ul>
          {coverage.gaps.map((gap, index) => (
            <GapItem key={index} gap={gap} />
          ))}
        </ul>
      </div>
    </section>
  );
}
