import type { JSX } from 'preact';
import type { Fullness, PoolReport, PoolsReport } from '../../../inquiry/health/pools.ts';
import { useSome } from '../parts/table.tsx';
import { count, number, share, utc } from '../words.ts';
import { ShareChart } from './charts.tsx';

const BASES: Readonly<Record<Fullness['basis'], readonly [before: string, meaning: string]>> = {
  measured: ['', 'Measured'],
  partial: ['≥ ', 'Measured, but for older holdings'],
  estimated: ['≈ ', 'Estimated, as no ends are logged'],
};
/** Those of the alerts. */
const toneOf = (part: number): string => (part >= 0.9 ? 'error' : part >= 0.8 ? 'partial' : 'whole');
/** A minute is reported within this. */
const CURRENT_MS = 180_000;

export function Pools({ report }: { report: PoolsReport }): JSX.Element {
  const [pools, more] = useSome(report.pools, 6, 'pools');
  return (
    <section class="card stack pools" aria-labelledby="pools">
      <h2 id="pools">How full are the pools?</h2>
      {pools.length === 0 && (
        <p class="muted">
          No pool's use is logged in this period. It is measured where the collectors' config file has a{' '}
          <code>pools</code> setting.
        </p>
      )}
      {pools.map((pool) => (
        <Pool key={`${pool.name} ${pool.nat}`} pool={pool} report={report} />
      ))}
      {more}
    </section>
  );
}

function Pool({
  pool: { name, nat, latest, growth, series },
  report,
}: {
  pool: PoolReport;
  report: PoolsReport;
}): JSX.Element {
  const title = <h3>{nat ? `${name} on ${nat}` : name}</h3>;
  if (!latest) {
    return (
      <section class="exporter stack tight">
        {title}
        <p class="hint">Only its refusals are logged.</p>
      </section>
    );
  }
  const [before, meaning] = BASES[latest.basis];
  const ports =
    latest.kind === 'blocks' ? `ports, in ${count(latest.blocks ?? 0, 'block')}` : `${latest.kind.toUpperCase()} ports`;
  const old = Math.min(Date.parse(report.to), Date.now()) - Date.parse(latest.at) > CURRENT_MS;
  return (
    <section class={`exporter stack tight ${toneOf(latest.share)}`}>
      <div class="heading">
        {title}
        <b class="share">
          {before}
          {share(latest.share)}
        </b>
      </div>
      <ShareChart timeline={report} series={series} />
      <p class="hint">
        {meaning}
        {old && `, last at ${utc(latest.at)}`}: {number(latest.in_use)} of {number(latest.capacity)} {ports}.{' '}
        {!growth ? (
          'Days left show after two days.'
        ) : growth.days_left === null ? (
          `No growth in ${count(growth.days, 'day')}.`
        ) : (
          <b>
            {count(growth.days_left, 'day')} left at the growth of the last {count(growth.days, 'day')}.
          </b>
        )}
      </p>
      {latest.fullest.length > 0 && (
        <details open={latest.fullest.some((each) => toneOf(each.share) !== 'whole')}>
          <summary>Fullest addresses</summary>
          <ul class="addresses">
            {latest.fullest.map(({ ip, share: part }) => (
              <li key={ip} class={toneOf(part)}>
                <span>{ip}</span>
                <i style={{ '--share': `${part * 100}%` }} />
                <span>{share(part)}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </section>
  );
}
