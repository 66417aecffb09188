import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PoolsReport } from '../../../inquiry/health/pools.ts';
import type { RefusalsReport } from '../../../inquiry/health/report.ts';
import type { RefusalKind } from '../../../inquiry/health/surge.ts';
import type { SessionReply } from '../../api/session.ts';
import { call, type ProblemBody, problemIn } from '../api.ts';
import { amend, entriesOf, linkTo, only, type Place, remember, type Values } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { CopyLink } from '../parts/ask-link.tsx';
import { PERIOD, PeriodFields, ZoneField } from '../parts/fields.tsx';
import { Form, Submit } from '../parts/form.tsx';
import { number, period } from '../words.ts';
import { Pools } from './pools.tsx';
import { Cause, Refusals } from './refusals.tsx';

const FIELDS = [...PERIOD, 'timezone'];
const REFRESH_MS = 30_000;
const KINDS = { failures: 'Translation failures', quotas: 'Quota hits' } as const;

type Health = Readonly<Record<RefusalKind, RefusalsReport>> & { readonly pools: PoolsReport };

interface Outcome {
  readonly busy?: boolean;
  readonly reply?: Health | undefined;
  readonly problem?: ProblemBody | undefined;
}

const isLive = ({ last, to }: Values): boolean => (to ? /^now/i.test(to.trim()) : Boolean(last));

/** It opens at once, as an alert's link must. */
export function HealthView({ values: linked, session }: Place & { session: SessionReply }): JSX.Element {
  const first = linked.from || linked.last ? only(FIELDS, linked) : { last: '1h' };
  const [values, setValues] = useState<Values>(first);
  const [asked, setAsked] = useState<Values>(first);
  const [choice, setChoice] = useState<Values>(only(['kind', 'pool', 'exporter'], linked));
  const { busy, reply, problem } = useHealth(asked);

  const ask = (next: Values): void => {
    if (linkTo('', next) !== linkTo('', asked)) remember('health', { ...next, ...choice });
    setAsked({ ...next });
  };
  const onChange = (next: Values): void => {
    setValues(next);
    if (next.last && next.last !== values.last) ask(next);
  };
  const choose = (next: Values): void => {
    amend({ ...asked, ...next });
    setChoice(next);
  };
  // Decided once, so that a refresh never swaps what is being read.
  useEffect(() => {
    if (reply && !choice.kind)
      setChoice({ ...choice, kind: reply.quotas.total > reply.failures.total ? 'quotas' : 'failures' });
  }, [reply]);
  const kind = choice.kind === 'quotas' ? 'quotas' : 'failures';

  return (
    <div class="health stack" aria-busy={busy}>
      <Form
        title="Is the NAT healthy?"
        values={values}
        problem={problem}
        onChange={onChange}
        onSubmit={() => ask(values)}
      >
        <PeriodFields />
        <ZoneField hint="" />
        <Submit busy={busy}>Show</Submit>
      </Form>
      {problem && !FIELDS.includes(problem.field ?? '') && (
        <Alert
          problem={reply ? { ...problem, message: `what is shown is no longer current: ${problem.message}` } : problem}
        />
      )}
      {reply && choice.kind && (
        <>
          <div class="heading">
            <p class="muted" role="status">
              {period(`${reply.pools.from.slice(0, 19)}Z`, `${reply.pools.to.slice(0, 19)}Z`)} UTC.
              {isLive(asked) && ` It refreshes every ${REFRESH_MS / 1000} s.`}
            </p>
            <CopyLink quiet link={linkTo('health', { from: reply.pools.from, to: reply.pools.to, ...choice })}>
              Copy link to this period
            </CopyLink>
          </div>
          <div class="board">
            <div class="stack">
              <fieldset class="tallies" aria-label="Kind of refusal">
                {(Object.keys(KINDS) as RefusalKind[]).map((each) => (
                  <button key={each} type="button" aria-pressed={each === kind} onClick={() => choose({ kind: each })}>
                    <span class="muted">{KINDS[each]}</span>
                    <b>{number(reply[each].total)}</b>
                    {reply[each].pools.map(
                      ({ cause }, at) => at === reply[each].lead && <Cause key={at} cause={cause} />,
                    )}
                  </button>
                ))}
              </fieldset>
              <Refusals
                kind={kind}
                report={reply[kind]}
                choice={choice}
                onChoose={(pool) => choose({ kind, ...pool })}
                mayLookUp={session.may_look_up}
              />
            </div>
            <Pools report={reply.pools} />
          </div>
        </>
      )}
    </div>
  );
}

/** A refresh keeps the last reply until it has the next, and waits while the tab is hidden. */
function useHealth(asked: Values): Outcome {
  const [outcome, setOutcome] = useState<Outcome>({});
  useEffect(() => {
    const stop = new AbortController();
    const { signal } = stop;
    let timer: ReturnType<typeof setTimeout> | undefined;
    async function load(refresh?: string): Promise<void> {
      if (refresh && document.hidden)
        return document.addEventListener('visibilitychange', () => load(refresh), { once: true, signal });
      const query = new URLSearchParams(entriesOf({ ...asked, refresh }));
      const get = <Reply,>(path: string): Promise<Reply> => call('GET', `${path}?${query}`, undefined, signal);
      try {
        const [failures, quotas, pools] = await Promise.all([
          get<RefusalsReport>('failures'),
          get<RefusalsReport>('quotas'),
          get<PoolsReport>('pools'),
        ]);
        if (!signal.aborted) setOutcome({ reply: { failures, quotas, pools } });
      } catch (error) {
        const problem = problemIn(error);
        if (!signal.aborted)
          setOutcome(({ reply }) => ({ reply: problem.code === 'not-permitted' ? undefined : reply, problem }));
        if (problem.field) return;
      }
      if (isLive(asked) && !signal.aborted) timer = setTimeout(load, REFRESH_MS, 'true');
    }
    setOutcome({ busy: true });
    void load();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [asked]);
  return outcome;
}
