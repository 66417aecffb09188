import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { BatchStatus } from '../../batches/job.ts';
import type { Row, RowVerdict } from '../../batches/row.ts';
import { call } from '../api.ts';
import { useKept } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { Table } from '../parts/table.tsx';
import { Verdict } from '../parts/verdict.tsx';
import { Pager } from '../periods/pager.tsx';
import { useRequest } from '../use-question.ts';
import { count, number } from '../words.ts';
import { answerColumns } from './rows.tsx';

const PAGE = 50;

/** A batch's rows, by verdict and a page at a time. */
export function Results({ path, batch }: { path: string; batch: BatchStatus }): JSX.Element {
  const [{ verdict, offset }, show] = useKept<{ verdict?: RowVerdict; offset: number }>('rows', { offset: 0 });
  const request = useRequest<{ rows: Row[] }>();
  const rows = request.reply?.rows ?? [];
  const total = verdict ? batch.verdicts[verdict] : batch.done;
  const last = Math.min(total, offset + PAGE);
  const load = (): void =>
    request.run((signal) =>
      call('GET', `${path}/rows?verdict=${verdict ?? ''}&offset=${offset}&limit=${PAGE}`, undefined, signal),
    );
  useEffect(load, [verdict, offset, last]);

  return (
    <>
      <fieldset class="tallies screen" aria-label="Rows by verdict">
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
      {rows.length < batch.total && (
        <p class="printed">
          <b>
            This printout has only {number(rows.length)} of the batch’s {count(batch.total, 'row')}
            {verdict && (
              <>
                , from those marked <Verdict verdict={verdict} />
              </>
            )}
            .
          </b>{' '}
          The downloads have them all.
        </p>
      )}
      <Alert problem={request.problem} onRetry={load} />
      <Pager
        onPrevious={offset > 0 && (() => show({ verdict, offset: offset - PAGE }))}
        onNext={last < total && (() => show({ verdict, offset: last }))}
      >
        {total === 0
          ? `No such rows${batch.state === 'running' ? ' yet' : ''}.`
          : `Rows ${number(offset + 1)} to ${number(last)} of ${number(total)}.`}
      </Pager>
      {rows.length > 0 && <Table label="Answers" columns={answerColumns(batch, rows)} items={rows} />}
    </>
  );
}
