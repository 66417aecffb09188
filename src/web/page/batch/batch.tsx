import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { BatchStatus } from '../../batches/job.ts';
import { API, call, type ProblemBody, problemIn } from '../api.ts';
import { go, linkTo, type Place } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { evidenceName, Handover } from '../parts/evidence.tsx';
import { count, number, utc } from '../words.ts';
import { Results } from './results.tsx';
import { Contents } from './rows.tsx';
import { SameUser } from './same-user.tsx';

const POLL_MS = 500;

export function BatchView({ values: { id = '' } }: Place): JSX.Element {
  const path = `batches/${encodeURIComponent(id)}`;
  const [batch, setBatch] = useState<BatchStatus>();
  const [problem, setProblem] = useState<ProblemBody>();
  useEffect(() => {
    const leaving = new AbortController();
    const poll = async (): Promise<void> => {
      const status = await call<BatchStatus>('GET', path, undefined, leaving.signal).catch(problemIn);
      if (leaving.signal.aborted) return;
      setProblem('id' in status ? status.error : status);
      if ('id' in status) setBatch(status);
      if ('id' in status ? status.state === 'running' : status.code === 'unreachable') setTimeout(poll, POLL_MS);
    };
    void poll();
    return () => leaving.abort();
  }, []);
  const discard = (): Promise<void> =>
    call('DELETE', path).then(
      () => go('requests', {}),
      (error: unknown) => setProblem(problemIn(error)),
    );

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
  const download = (format: string, label: string, name = ''): JSX.Element => (
    <a
      class={format === 'reply' ? 'button primary' : 'button'}
      href={`${API}${path}/download?format=${format}`}
      download={name}
    >
      {label}
    </a>
  );
  return (
    <article class="card stack">
      <div class="heading">
        <div>
          <h1 aria-live="polite">{state === 'done' ? `${count(total - refused, 'request')} answered` : 'Answering'}</h1>
          <p class="muted">
            {batch.case && `Case ${batch.case}. `}
            {expires
              ? `Kept for you until ${utc(expires).slice(11, 16)} UTC.`
              : `${number(done)} of ${count(total, 'row')} done.`}
          </p>
        </div>
        <button type="button" class="quiet" onClick={discard}>
          {state === 'done' ? 'Discard' : 'Stop and discard'}
        </button>
      </div>
      <Alert problem={problem} />
      {state === 'running' && <progress value={done} max={total} aria-label="Rows done" />}
      <Contents contents={batch} />
      {unaudited > 0 && (
        <Caveats
          notes={[{ code: 'not-audited', message: `The audit log is missing ${count(unaudited, 'answer')}.` }]}
        />
      )}
      {evidence && (
        <Handover sealed={evidence}>
          {download('reply', 'Download reply')}
          {download('xlsx', 'Full answers, xlsx')}
          {download('csv', 'Full answers, CSV')}
          {download('evidence', 'Save evidence file', evidenceName(evidence))}
        </Handover>
      )}
      {evidence && (
        <p class="hint">
          Send the reply. The full answers and the evidence list every candidate, so they may name other customers.
        </p>
      )}
      {batch.same_user && <SameUser common={batch.same_user} />}
      <Results path={path} batch={batch} />
    </article>
  );
}
