import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { BatchStatus } from '../../batches/job.ts';
import type { Preview } from '../../batches/messages.ts';
import { call } from '../api.ts';
import { entriesOf, go, type Place, type Values } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { CaseField, NARROWING, NarrowingFields, ZoneField } from '../parts/fields.tsx';
import { Field, Form, More, Refusal, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { TimeAsRead } from '../parts/reading.tsx';
import { Table } from '../parts/table.tsx';
import { useRequest } from '../use-request.ts';
import { count, number, sentence } from '../words.ts';
import { DraftForm } from './draft.tsx';
import { FileDrop } from './file-drop.tsx';
import { Contents, QUESTION_COLUMNS, whereOf } from './rows.tsx';

const OPTIONS = [...NARROWING, 'column', 'encoding'];
const TYPING_MS = 500;

export function IntakeView(place: Place): JSX.Element {
  const [values, setValues] = useState<Values>({ text: place.text });
  const [files, setFiles] = useState(place.files ?? []);
  const preview = useRequest<Preview>();
  const begin = useRequest<void>();
  const given = files.length > 0 || Boolean(values.text?.trim());
  const form = (): FormData => {
    const data = new FormData();
    for (const [name, value] of entriesOf({ ...values, text: undefined })) data.append(name, value);
    for (const file of files) data.append('file', file);
    if (files.length === 0) data.append('text', values.text ?? '');
    return data;
  };
  useEffect(() => {
    begin.clear();
    if (!given) return preview.clear();
    preview.run((signal) => call('POST', 'batches/preview', form(), signal), TYPING_MS);
  }, [files, JSON.stringify({ ...values, case: '', same_user: '', all_holders: '' })]);

  const { total = 0, refused = 0, rows = [], refusals = [] } = preview.reply ?? {};
  const drafts = refusals.flatMap((row) => (row.error?.draft ? { row, draft: row.error.draft } : []));
  const carried = Object.fromEntries(['case', 'timezone', ...NARROWING].map((name) => [name, values[name]]));
  const submit = (): void => {
    const single = total === 1 && rows[0]?.question;
    if (single) go('lookup', { ...single, case: values.case }, { ask: true });
    else if (total === refused)
      document.querySelector<HTMLElement>(drafts.length > 0 ? '.draft input' : '#text')?.focus();
    else
      begin.run(async (signal) => go('batch', { id: (await call<BatchStatus>('POST', 'batches', form(), signal)).id }));
  };
  const { problem } = preview;
  const ownField = ['timezone', ...OPTIONS].includes(problem?.field ?? '');

  return (
    <div class="split wide">
      <Form
        title="Paste or drop a request"
        values={values}
        onChange={setValues}
        onSubmit={submit}
        problem={ownField ? problem : undefined}
      >
        {files.length === 0 && <Field name="text" label="A notice, a log line or rows" rows={6} focus />}
        <FileDrop files={files} onChange={setFiles} />
        {problem && !ownField && <Refusal problem={problem} />}
        {refusals.map(
          (row, index) =>
            row.error &&
            !row.error.draft && (
              <Refusal
                key={index}
                id={`refusal-${index}`}
                problem={row.error}
                where={total > 1 ? whereOf(row) : undefined}
              />
            ),
        )}
        <ZoneField />
        <CaseField />
        <More names={OPTIONS}>
          <label class="check">
            <input
              type="checkbox"
              onChange={({ currentTarget }) => setValues({ ...values, same_user: String(currentTarget.checked) })}
            />
            The rows are sightings of one user
          </label>
          <label class="check">
            <input
              type="checkbox"
              onChange={({ currentTarget }) => setValues({ ...values, all_holders: String(currentTarget.checked) })}
            />
            The order asks for every holder
          </label>
          <NarrowingFields />
          <Field name="column" label="Columns" rows={2} hint="One a line, as in time=Login or port=C" />
          <Field name="encoding" label="Code page" placeholder="If not Unicode or windows-1252" />
        </More>
        <TimeAsRead
          reading={rows.find(({ reading }) => reading)?.reading}
          label={total > 1 ? 'The first time' : 'The time'}
        />
        <Alert problem={begin.problem} />
        <Submit busy={preview.busy || begin.busy}>
          {preview.busy
            ? 'Reading'
            : total > 1 && total > refused
              ? `Answer ${count(total - refused, 'request')}`
              : 'Look up'}
        </Submit>
      </Form>
      <OutcomePane outcome={{ ...preview, problem: undefined }} fields={[]} intro={<Intro />} live>
        {(read) => (
          <article class="card stack">
            <h2 aria-live="polite">
              {total > 0 && drafts.length === total
                ? `${count(total, 'draft')} to confirm`
                : `${count(total - refused, 'request')} read${refused > 0 ? `, ${number(refused)} not read` : ''}`}
            </h2>
            <p class="muted">{total > refused && 'Check how the times were read. '}Nothing has been looked up yet.</p>
            {drafts.length < total && (
              <>
                <Contents contents={read} />
                <Table label="Requests as read" columns={QUESTION_COLUMNS} items={rows} />
                {total > rows.length && <p class="hint">And {number(total - rows.length)} more.</p>}
              </>
            )}
            {drafts.map(({ row, draft }) => (
              <section key={`${row.file} ${row.line}`} class="stack">
                {total > 1 && <h3>{`Draft: ${row.file}, line ${row.line}`}</h3>}
                <p>{sentence(row.error?.message ?? '')}</p>
                <DraftForm draft={draft} carried={carried} />
              </section>
            ))}
          </article>
        )}
      </OutcomePane>
    </div>
  );
}

function Intro(): JSX.Element {
  return (
    <>
      <h2>Requests, as they arrive</h2>
      <ul>
        <li>Spreadsheets (xlsx or CSV) with an address, a port and a time in each row</li>
        <li>Abuse notices in ACNS or XARF, and Shadowserver reports</li>
        <li>Whole e-mails (.eml) and zip files, with what is attached</li>
        <li>Lines from a server’s or a firewall’s log</li>
      </ul>
      <p>
        You see how each was read before anything is looked up. A letter in prose is shown as a draft, from which you
        pick the address, port and time.
      </p>
    </>
  );
}
