import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { BatchStatus, ListedBatch } from '../../batches/job.ts';
import { call, problemIn } from '../api.ts';
import { go, linkTo, type Place } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Download, evidenceName, Handover, useFoot } from '../parts/evidence.tsx';
import { type Columns, Table } from '../parts/table.tsx';
import { type Outcome, useRequest } from '../use-question.ts';
import { count, number, utc } from '../words.ts';
import { Results } from './results.tsx';
import { Contents } from './rows.tsx';
import { SameUser } from './same-user.tsx';

const POLL_MS = 500;
const RETRY_MS = 3000;

/** Asks again while something runs, or the server or its cluster is away. That is no use of the session. */
function usePolled<Reply>(path: string, isRunning: (reply: Reply) => boolean): Outcome<Reply> {
  const [outcome, setOutcome] = useState<Outcome<Reply>>({});
  useEffect(() => {
    const leaving = new AbortController();
    async function poll(query: string): Promise<void> {
      try {
        const reply = await call<Reply>('GET', path + query, undefined, leaving.signal);
        setOutcome({ reply });
        if (isRunning(reply)) setTimeout(poll, POLL_MS, '?refresh=true');
      } catch (error) {
        if (leaving.signal.aborted) return;
        const problem = problemIn(error);
        const passes = ['unreachable', 'cluster-failed', 'timed-out', 'busy'].includes(problem.code);
        setOutcome(({ reply }) => ({ reply: passes ? reply : undefined, problem }));
        if (passes) setTimeout(poll, RETRY_MS, '?refresh=true');
      }
    }
    void poll('');
    return () => leaving.abort();
  }, []);
  return outcome;
}

const isRunning = ({ state }: ListedBatch): boolean => state === 'running';
const clockOf = (time: string): string => `${utc(time).slice(11, 16)} UTC`;

const LIST_COLUMNS: Columns<ListedBatch> = {
  Requests: ({ id, names }) => <a href={linkTo('batch', { id })}>{names.join(', ') || 'Pasted text'}</a>,
  Case: (batch) => batch.case,
  Begun: ({ created }) => clockOf(created),
  State: ({ state, done, total }) =>
    state === 'failed'
      ? 'Failed'
      : `${state === 'done' ? 'Finished,' : `Running, ${number(done)} of`} ${count(total, 'row')}`,
  'Kept until': ({ expires }) => expires && clockOf(expires),
};

export function BatchList(): JSX.Element | null {
  const { reply, problem } = usePolled<{ batches: ListedBatch[] }>('batches', ({ batches }) => batches.some(isRunning));
  return reply?.batches.length || problem ? (
    <section class="card stack">
      <h2>Your batches</h2>
      <Alert problem={problem} />
      {reply && <Table label="Your batches" columns={LIST_COLUMNS} items={reply.batches} />}
    </section>
  ) : null;
}

export function BatchView({ values: { id = '' } }: Place): JSX.Element {
  const path = `batches/${encodeURIComponent(id)}`;
  const { reply: batch, problem = batch?.error } = usePolled<BatchStatus>(path, isRunning);
  useFoot(batch?.case);
  const [asking, setAsking] = useState(false);
  const discarding = useRequest<void>();
  const discard = (): void => discarding.run(() => call('DELETE', path).then(() => go('requests')));
  const ask = (): void => {
    discarding.clear();
    setAsking(!asking);
  };

  if (!batch || batch.state === 'failed') {
    return (
      <article class="card stack">
        <h1>{batch ? 'The batch failed, and none of its answers are kept' : 'Batch'}</h1>
        <Alert problem={problem} />
        {problem && <a href={linkTo('requests')}>Begin another</a>}
      </article>
    );
  }
  const { state, done, total, refused, evidence, unaudited, expires } = batch;
  const download = (format: string, label: string, name?: string): JSX.Element => (
    <Download path={`${path}/download?format=${format}`} name={name} primary={format === 'reply'}>
      {label}
    </Download>
  );
  return (
    <article class="card stack batch">
      <div class="heading">
        <div>
          <h1 aria-live="polite">{state === 'done' ? `${count(total - refused, 'request')} answered` : 'Answering'}</h1>
          <p class="muted">
            {batch.case && `Case ${batch.case}. `}
            {expires ? `Kept for you until ${clockOf(expires)}.` : `${number(done)} of ${count(total, 'row')} done.`}
          </p>
        </div>
        <button type="button" class="quiet" aria-expanded={asking} onClick={ask}>
          {state === 'done' ? 'Discard' : 'Stop and discard'}
        </button>
      </div>
      {asking && (
        <div class="caveats heading">
          <p role="alert">Discard this batch? Its answers and its evidence file cannot be got back.</p>
          <div class="actions">
            <button type="button" onClick={ask}>
              Keep it
            </button>
            <button type="button" onClick={discard}>
              Yes, discard it
            </button>
          </div>
        </div>
      )}
      <Alert problem={discarding.problem} lead="It was not discarded." />
      <Alert problem={problem} />
      {state === 'running' && <progress value={done} max={total} aria-label="Rows done" />}
      <Contents contents={batch} />
      {unaudited > 0 && (
        <Caveats
          notes={[{ code: 'not-audited', message: `The audit log is missing ${count(unaudited, 'answer')}.` }]}
        />
      )}
      {/* Printing saves no file here, so the paper has no digest. */}
      {evidence && (
        <div class="stack screen">
          <Handover sealed={evidence}>
            {download('reply', 'Download reply')}
            {download('xlsx', 'Full answers, xlsx')}
            {download('csv', 'Full answers, CSV')}
            {download('evidence', 'Save evidence file', evidenceName(evidence))}
          </Handover>
          <p class="hint">
            Send the reply. The full answers and the evidence list every candidate, so they may name other customers.
          </p>
        </div>
      )}
      {batch.same_user && <SameUser common={batch.same_user} />}
      <Results path={path} batch={batch} />
    </article>
  );
}
