import type { JSX } from 'preact';
import type { BatchStatus } from '../../batches/job.ts';
import type { Contents as BatchContents } from '../../batches/messages.ts';
import type { Row } from '../../batches/row.ts';
import { Unbroken } from '../lookup/unbroken.tsx';
import { AskLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import type { Columns } from '../parts/table.tsx';
import { Verdict } from '../parts/verdict.tsx';
import { givenOf, number, sentence, whenOf } from '../words.ts';
import { DraftForm } from './draft.tsx';

const lineOf = ({ line }: Row): JSX.Element => <span class="unbroken">{line || '–'}</span>;

/** Pasted text has no file to name. */
const placeOf = (row: Row): JSX.Element => (
  <div>
    {lineOf(row)} {row.file !== 'the text' && <div class="hint file-name">{row.file}</div>}
  </div>
);

export const QUESTION_COLUMNS: Columns<Row> = {
  Line: placeOf,
  Address: ({ reading }) => reading && <span class="unbroken">{reading.target}</span>,
  'As given': ({ reading, cells = [], file }) =>
    reading ? givenOf(reading) : cells.filter(Boolean).join(', ') || file,
  'Read as': ({ reading }) => (reading ? <b>{whenOf(reading)}</b> : <Verdict verdict="error" />),
};

export function answerColumns({ case: reference, names, files }: BatchStatus, rows: readonly Row[]): Columns<Row> {
  return {
    ...(rows[0]?.sighting !== undefined && { Sighting: ({ sighting }: Row) => sighting }),
    Line: names.length > 1 || files.length > 1 ? placeOf : lineOf,
    Verdict: ({ verdict }) => verdict && <Verdict verdict={verdict} />,
    Address: ({ reading, question, cells = [], file }) =>
      reading ? (
        <AskLink view="lookup" values={{ ...question, case: reference }}>
          <span class="unbroken">{reading.target}</span>
        </AskLink>
      ) : (
        cells.filter(Boolean).join(', ') || file
      ),
    Time: ({ reading }) =>
      reading && (
        <span title={givenOf(reading)}>
          <Unbroken text={whenOf(reading)} />
        </span>
      ),
    Answer: ({ holders = [], candidates = 0, why, error }) =>
      error?.draft ? (
        <details>
          <summary>{sentence(error.message)}</summary>
          <DraftForm draft={error.draft} carried={{ case: reference }} />
        </details>
      ) : error ? (
        sentence(error.message)
      ) : (
        <div>
          {holders.map((holder) => (
            <div key={holder}>
              <Unbroken text={holder} />
            </div>
          ))}
          {candidates === 0 && <div>Nobody found</div>}
          {candidates > holders.length && <div>and {number(candidates - holders.length)} more</div>}
          {why && <div class="hint">{why}</div>}
        </div>
      ),
  };
}

/** How the files were read, and what was passed over. */
export function Contents({ contents: { files, warnings } }: { contents: BatchContents }): JSX.Element {
  return (
    <>
      {files.map((text) => (
        <p key={text} class="hint">
          {sentence(`read ${text.replace(' (text):', ':')}`)}
        </p>
      ))}
      <Caveats notes={warnings.map((message) => ({ code: 'file', message }))} />
    </>
  );
}
