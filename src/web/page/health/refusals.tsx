import type { ComponentChildren, JSX } from 'preact';
import type { PoolRow, RefusalsReport } from '../../../inquiry/health/report.ts';
import type { Refused, Talk } from '../../../inquiry/health/subscribers.ts';
import type { RefusalKind } from '../../../inquiry/health/surge.ts';
import type { Values } from '../links.ts';
import { AskLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Table, useSome } from '../parts/table.tsx';
import { count, figure, number, share, utc } from '../words.ts';
import { colourOf, RateChart } from './charts.tsx';

const CAUSES: Readonly<Record<PoolRow['cause'], readonly [label: string, tone: string]>> = {
  'one-host': ['One host', 'probable'],
  'few-hosts': ['A few hosts', 'probable'],
  'many-hosts': ['Many hosts', 'ambiguous'],
  exhausted: ['Pool exhausted', 'error'],
  fragmented: ['Pool fragmented', 'ambiguous'],
  'address-full': ['Address full', 'error'],
  steady: ['No surge', 'certain'],
  unknown: ['Cause not shown', 'none'],
};
const NOUNS = { failures: 'Failures', quotas: 'Hits' } as const;
/** A history shows the sessions that led up to the first refusal too. */
const BEFORE_MS = 60_000;

export function Cause({ cause }: Pick<PoolRow, 'cause'>): JSX.Element {
  const [label, tone] = CAUSES[cause];
  return <span class={`verdict ${tone}`}>{label}</span>;
}

const nameOf = ({ name }: PoolRow): string => name ?? '(no name sent)';
const natOf = ({ exporters }: PoolRow): string => exporters.map(({ ip, name }) => name ?? ip ?? 'a file').join(', ');
const second = (time: string): string => utc(`${time.slice(0, 19)}Z`);

interface Props {
  readonly kind: RefusalKind;
  readonly report: RefusalsReport;
  /** The `pool` and `exporter` that a link or a click has chosen. */
  readonly choice: Values;
  readonly mayLookUp: boolean;
  onChoose(choice: Values): void;
}

export function Refusals({ kind, report, choice, mayLookUp, onChoose }: Props): JSX.Element {
  const { pools } = report;
  const fits = ({ name, exporters }: PoolRow): boolean =>
    (!choice.pool || choice.pool === name) && (!choice.exporter || exporters.some(({ ip }) => ip === choice.exporter));
  const linked =
    choice.pool || choice.exporter
      ? (pools.find((each) => fits(each) && (choice.pool || each.name === null)) ?? pools.find(fits))
      : undefined;
  const pool = linked ?? pools[report.lead ?? 0];
  const [subscribers, more] = useSome(report.subscribers, 8, 'subscribers');
  const absent =
    !linked && choice.pool ? [{ code: 'absent', message: `Pool ${choice.pool} has none in this period.` }] : [];
  const others = (pool?.other_surges ?? []).map(({ since, until, count: own }) => ({
    code: 'other-surge',
    message: `This pool had another surge, of ${number(own)}, from ${second(since)} to ${second(until)}.`,
  }));
  const caveats = <Caveats notes={[...others, ...report.notes]} />;
  if (!pool) {
    return (
      <article class={`card answer ${report.notes.length > 0 ? 'none' : 'certain'}`}>
        <h2>{report.diagnosis}</h2>
        {caveats}
      </article>
    );
  }
  return (
    <article class={`card answer ${CAUSES[pool.cause][1]}`}>
      <Caveats notes={absent} />
      <header>
        <p class="verdict-line">
          <Cause cause={pool.cause} />
          <span class="hint">On {natOf(pool)}</span>
        </p>
        <h2>{pool.diagnosis}</h2>
      </header>
      <Facts pool={pool} />
      <RateChart title={`${NOUNS[kind]} a minute, by pool (UTC)`} report={report} chosen={pool} nameOf={nameOf} />
      {caveats}
      <section class="stack tight">
        <h3>Pools</h3>
        <Table
          label="Pools"
          items={pools}
          columns={{
            Pool: (each) => (
              <button
                type="button"
                class="quiet pool"
                aria-pressed={each === pool}
                onClick={() => onChoose({ pool: each.name ?? undefined, exporter: each.exporters[0]?.ip })}
              >
                <i class={`swatch ${colourOf(pools.indexOf(each))}`} />
                {nameOf(each)}
              </button>
            ),
            NAT: natOf,
            [NOUNS[kind]]: (each) => number(each.count),
            Subscribers: (each) => number(each.subscribers),
            Cause: ({ cause }) => CAUSES[cause][0],
          }}
        />
      </section>
      {subscribers.length > 0 && (
        <section class="stack tight">
          <h3>{kind === 'quotas' ? 'Who hits a quota most' : 'Who fails most'}</h3>
          <Table<Refused>
            label="Subscribers"
            items={subscribers}
            columns={{
              Subscriber: (each) => <Subscriber of={each} linked={mayLookUp} />,
              Account: accountOf,
              [NOUNS[kind]]: (each) => number(each.count),
              ...(kind === 'quotas' && mayLookUp
                ? { 'Talks to': ({ talks_to }) => talks_to && <TalksTo talk={talks_to} /> }
                : { Pool: ({ pool }) => pool }),
            }}
          />
          {more}
        </section>
      )}
    </article>
  );
}

function Facts({ pool: { surge } }: { pool: PoolRow }): JSX.Element {
  const { since, until, earlier, attempts, usual_per_minute: usual } = surge;
  const fact = (label: string, value: string, detail: ComponentChildren): JSX.Element => (
    <div>
      <dt class="hint">{label}</dt>
      <dd>
        <b>{value}</b> <span class="hint">{detail}</span>
      </dd>
    </div>
  );
  const last = since.slice(0, 10) === until.slice(0, 10) ? second(until).slice(11) : second(until);
  return (
    <dl class="facts">
      {fact(earlier ? 'Since before' : 'Since', second(since).slice(11), `${since.slice(0, 10)}, until ${last}`)}
      {fact(
        'A minute',
        figure(surge.per_minute),
        usual === null ? 'the usual is not known' : `the usual is ${figure(usual)}`,
      )}
      {attempts
        ? fact(
            'Share of attempts',
            share(attempts.share),
            `of ${number(attempts.attempts)} in ${attempts.of === 'pool' ? 'the pool' : 'all pools'}`,
          )
        : fact('Share of attempts', '–', 'no translation is logged')}
      {fact('Subscribers', number(surge.subscribers), count(surge.count, 'refusal'))}
    </dl>
  );
}

function Subscriber({ of: { ip, vrf, realm, first, last }, linked }: { of: Refused; linked: boolean }): JSX.Element {
  const name = [ip, vrf !== undefined && `VRF\u00a0${vrf}`, realm && `realm ${realm}`].filter(Boolean).join(', ');
  const from = new Date(Date.parse(first) - BEFORE_MS).toISOString();
  return linked ? (
    <AskLink view="history" values={{ subscriber: ip, vrf: vrf?.toString(), from, to: last }}>
      {name}
    </AskLink>
  ) : (
    <span>{name}</span>
  );
}

function accountOf({ account, account_verdict, account_contenders = [] }: Refused): string | undefined {
  if (account_verdict === 'ambiguous')
    return `Unclear: ${[...account_contenders, 'another'].slice(0, Math.max(2, account_contenders.length)).join(' or ')}`;
  return account_verdict === 'probable' ? `Probably ${account}` : account;
}

function TalksTo({ talk: { sessions, different_far_ends, far_ends, ports } }: { talk: Talk }): JSX.Element {
  const part = (own: number): string => share(own / sessions);
  const busiest = far_ends.filter((each) => each.count >= sessions / 10).slice(0, 2);
  return (
    <div>
      {ports
        .slice(0, 3)
        .map(
          ({ protocol, port, count }) =>
            `${protocol.toUpperCase()}${port ? `\u00a0${port}` : ''}\u00a0(${part(count)})`,
        )
        .join(', ')}
      <p class="hint">
        {count(different_far_ends, 'far end')} in {count(sessions, 'session')}
        {busiest.map(({ ip, count }) => `; ${ip} has ${part(count)}`)}
      </p>
    </div>
  );
}
