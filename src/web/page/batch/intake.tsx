import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { BatchStatus } from '../../batches/job.ts';
import type { Choice, Preview } from '../../batches/messages.ts';
import type { Row } from '../../batches/row.ts';
import { call, type ProblemBody, Refused } from '../api.ts';
import { entriesOf, go, only, type Place, useKept } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { useFoot } from '../parts/evidence.tsx';
import { CaseField, NARROWING, NarrowingFields, TimeAsRead, ZoneField } from '../parts/fields.tsx';
import { Check, Field, Form, InForce, More, Refusal, Submit, settingWords } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { Table } from '../parts/table.tsx';
import { useFilling, useRequest } from '../use-question.ts';
import { count, number, sentence } from '../words.ts';
import { BatchList } from './batch.tsx';
import { DraftForm } from './draft.tsx';
import { Contents, QUESTION_COLUMNS } from './rows.tsx';

const OPTIONS = ['same_user', 'all_holders', ...NARROWING, 'column', 'encoding'];
const SETTINGS = ['timezone', 'choices', ...OPTIONS];
/** `files` only marks each new set of them. */
const REQUEST = ['text', 'files'];
const TYPING_MS = 500;

export function IntakeView(place: Place): JSX.Element {
  const form = useFilling(
    place,
    [...REQUEST, 'case', ...SETTINGS],
    [{ request: REQUEST, settings: SETTINGS, whole: true }],
  );
  const { values, onChange } = form;
  const [files, keepFiles] = useKept('files', place.files ?? []);
  const preview = useRequest<Preview>();
  const begin = useRequest<void>();
  const given = files.length > 0 || Boolean(values.text?.trim());
  const setFiles = (next: readonly File[]): void => {
    keepFiles(next);
    onChange({ ...values, files: next.length > 0 ? String(Math.random()) : '' });
  };
  const post = async <Reply,>(path: string, signal: AbortSignal): Promise<Reply> => {
    const data = new FormData();
    for (const [name, value] of entriesOf(only(['case', ...SETTINGS], values))) data.append(name, value);
    for (const file of files) data.append('file', await unchanged(file));
    if (files.length === 0) data.append('text', values.text ?? '');
    return call('POST', path, data, signal);
  };
  const read = (): void => {
    begin.clear();
    if (given) preview.run((signal) => post('batches/preview', signal), TYPING_MS);
    else preview.clear();
  };
  useLayoutEffect(read, [JSON.stringify({ ...values, case: '', same_user: '', all_holders: '' })]);
  useLayoutEffect(() => void (given && form.used()), [values]);
  useFoot(values.case);

  const choices: Choice[] = JSON.parse(values.choices || '[]');
  const setChoices = (next: readonly Choice[]): void =>
    onChange({ ...values, choices: next.length > 0 ? JSON.stringify(next) : '' }, true);
  const several = files.length > 1 || (preview.reply?.files.length ?? 0) > 1;
  const { total = 0, refused = 0, rows = [], refusals = [] } = preview.reply ?? {};
  const drafts = refusals.flatMap((row) => (row.error?.draft ? { row, draft: row.error.draft } : []));
  const carried = only(['case', 'timezone', ...NARROWING], values);
  const submit = (): void => {
    const single = total === 1 && rows[0]?.question;
    if (preview.problem) read();
    else if (single) go('lookup', { ...single, case: values.case }, { ask: true });
    else if (total === refused)
      document.querySelector<HTMLElement>(drafts.length > 0 ? '.draft input' : '#text')?.focus();
    else begin.run(async (signal) => go('batch', { id: (await post<BatchStatus>('batches', signal)).id }));
  };
  const { problem } = preview;
  const ownField = ['timezone', ...OPTIONS].includes(problem?.field ?? '');

  return (
    <div class="split wide">
      <Form title="Paste or drop a request" {...form} onSubmit={submit} problem={ownField ? problem : undefined}>
        {files.length === 0 && <Field name="text" rows={6} focus />}
        <FileDrop files={files} onChange={setFiles} />
        {problem && !ownField && <Refusal problem={problem} />}
        {refusals.map(
          (row, index) =>
            row.error &&
            !row.error.draft && (
              <RowRefusal
                key={index}
                id={`refusal-${index}`}
                row={row}
                problem={row.error}
                among={several ? 'files' : total > 1 ? 'rows' : undefined}
                onChoose={(choice) => setChoices([...choices, choice])}
              />
            ),
        )}
        <InForce
          items={choices.map(({ file, line, ...settings }, index) => [
            `${placeOf(file, line, several)}. ${Object.entries(settings).map(([name, value]) => settingWords(name, String(value)))}`,
            () => setChoices(choices.toSpliced(index, 1)),
          ])}
        />
        <ZoneField />
        <CaseField />
        <More names={OPTIONS}>
          <Check name="same_user" />
          <Check name="all_holders" />
          <NarrowingFields />
          <Field name="column" rows={2} hint="One a line, as in time=Login or port=C" />
          <Field name="encoding" placeholder="If not Unicode or windows-1252" />
        </More>
        <TimeAsRead
          reading={rows.find(({ reading }) => reading)?.reading}
          label={total > 1 ? 'The first time' : 'The time'}
        />
        <Alert problem={begin.problem} />
        <Submit busy={preview.busy || begin.busy}>
          {preview.busy
            ? 'Reading'
            : problem
              ? 'Read again'
              : total > 1 && total > refused
                ? `Answer ${count(total - refused, 'request')}`
                : 'Look up'}
        </Submit>
      </Form>
      <div class="stack">
        <OutcomePane outcome={{ ...preview, problem: undefined }} fields={[]} intro={<Intro />} live>
          {(contents) => (
            <article class="card stack">
              <h2 aria-live="polite">
                {total > 0 && drafts.length === total
                  ? `${count(total, 'draft')} to confirm`
                  : `${count(total - refused, 'request')} read${refused > 0 ? `, ${number(refused)} not read` : ''}`}
              </h2>
              <p class="muted">{total > refused && 'Check how the times were read. '}Nothing has been looked up yet.</p>
              {drafts.length < total && (
                <>
                  <Contents contents={contents} />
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
        <BatchList />
      </div>
    </div>
  );
}

/** A browser will not read a file that has been saved again or moved, and would report that as a network failure. */
async function unchanged(file: File): Promise<File> {
  try {
    await file.slice(0, 1).arrayBuffer();
    return file;
  } catch {
    const message = `${file.name} has changed or moved since it was chosen; choose it again`;
    throw new Refused({ code: 'file-changed', field: 'file', message });
  }
}

function placeOf(file: string, line: number | undefined, named: boolean): string {
  return !line ? file : named ? `${file}, line ${line}` : `Line ${line}`;
}

/**
 * A row's refusal. A choice is for that row or, if the reader says so, for its file, and never for another file. Which of two
 * equal hours is meant says nothing of any other row.
 */
function RowRefusal(props: {
  id: string;
  row: Row;
  problem: ProblemBody;
  among: 'files' | 'rows' | undefined;
  onChoose(choice: Choice): void;
}): JSX.Element {
  const { row, problem, among } = props;
  const isOfFile = !row.line || problem.setting === 'column' || problem.setting === 'encoding';
  const isOfRow = problem.code === 'repeated-hour';
  const [wide, setWide] = useState(isOfFile || !(isOfRow || problem.code === 'ambiguous-zone'));
  const choose = (setting: string, value: string): void =>
    props.onChoose({ file: row.file, line: wide ? undefined : row.line, [setting]: value });
  return (
    <Refusal
      id={props.id}
      problem={problem}
      where={among && placeOf(row.file, row.line, among === 'files')}
      onChoose={among === 'files' || (among && !wide) ? choose : undefined}
    >
      {among && problem.setting && !isOfFile && !isOfRow && (
        <label class="check">
          <input type="checkbox" checked={wide} onChange={() => setWide(!wide)} />
          Choose for every row{among === 'files' && ' of that file'}, not this one alone
        </label>
      )}
    </Refusal>
  );
}

function FileDrop({
  files,
  onChange,
}: {
  files: readonly File[];
  onChange(files: readonly File[]): void;
}): JSX.Element {
  // A drop anywhere on this view keeps the rest of its form.
  useEffect(() => {
    const take = (event: DragEvent): void => {
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      onChange([...event.dataTransfer.files]);
    };
    document.addEventListener('drop', take);
    return () => document.removeEventListener('drop', take);
  });
  const choose = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    onChange([...(currentTarget.files ?? [])]);
    currentTarget.value = '';
  };
  return (
    <div class="stack tight">
      <label class="drop">
        <input type="file" multiple onChange={choose} />
        <span>
          <b>{files.length > 0 ? 'Choose other files' : 'Choose files'}</b> or drop them here
        </span>
      </label>
      <InForce items={files.map((file) => [file.name, () => onChange(files.filter((other) => other !== file))])} />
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
