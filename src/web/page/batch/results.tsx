import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { BatchStatus } from '../../batches/job.ts';
import type { Row, RowVerdict } from '../../batches/row.ts';
import { call, type ProblemBody, problemIn } from '../api.ts';
import { Alert } from '../parts/alert.tsx';
import { Table } from '../parts/table.tsx';
import { Verdict } from '../parts/verdict.tsx';
import { number } from '../words.ts';
import { answerColumns } from './rows.tsx';

const PAGE = 50;

/** A batch's rows, by verdict and a page at a time. */
export function Results({ path, batch }: { path: string; batch: BatchStatus }): JSX.Element {
  const [{ verdict, offset }, show] = useState<{ verdict?: RowVerdict; offset: number }>({ offset: 0 });
  const [{ rows = [], problem }, setPage] = useState<{ rows?: Row[]; problem?: ProblemBody }>({});
  const total = verdict ? batch.verdicts[verdict] : batch.done;
  const last = Math.min(total, offset + PAGE);
  useEffect(() => {
    const leaving = new AbortController();
    call<{ rows: Row[] }>(
      'GET',
      `${path}/rows?verdict=${verdict ?? ''}&offset=${offset}&limit=${PAGE}`,
      undefined,
      leaving.signal,
    ).then(setPage, (error: unknown) => leaving.signal.aborted || setPage({ problem: problemIn(error) }));
    return () => leaving.abort();
  }, [verdict, offset, last]);

  return (
    <>
      <fieldset class="tallies" aria-label="Rows by verdict">
        <button type="button" aria-pressed={!verdict} onClick={() => show({ offset: 0 })}>
          <b>{number(batch.done)}</b> <span class="verdict">All rows</span>
        </button>
        {(Object.keys(batch.verdicts) as RowVerdict[]).map((each) => (
          <button
            key={each}
            type="button"
            aria-pressed={each === verdict}
            onClick={() => show({ verdict: each, offset: 0 })}
          >
            <b>{number(batch.verdicts[each])}</b> <Verdict verdict={each} />
          </button>
        ))}
      </fieldset>
      <Alert problem={problem} />
      {rows.length > 0 && <Table label="Answers" columns={answerColumns(batch.case)} items={rows} />}
      <div class="heading">
        <p class="hint" role="status">
          {total === 0
            ? `No such rows${batch.state === 'running' ? ' yet' : ''}.`
            : `Rows ${number(offset + 1)} to ${number(last)} of ${number(total)}.`}
        </p>
        {total > PAGE && (
          <div class="actions">
            <button type="button" disabled={offset === 0} onClick={() => show({ verdict, offset: offset - PAGE })}>
              Previous
            </button>
            <button type="button" disabled={last === total} onClick={() => show({ verdict, offset: last })}>
              Next
            </button>
          </div>
        )}
      </div>
    </>
  );
}
