import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Report } from '../../api/lookups.ts';
import type { Reading } from '../../batches/asking.ts';
import { call } from '../api.ts';
import { bodyOf, go, linkTo, type Place, type Values } from '../links.ts';
import { CaseField, LastField, NARROWING, NarrowingFields, TimeAsRead, ZoneField } from '../parts/fields.tsx';
import { Field, Form, More, Row, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { VERDICTS, Verdict } from '../parts/verdict.tsx';
import { useQuestion, useRequest } from '../use-question.ts';
import { AnswerCard } from './answer.tsx';
import { Printed } from './printed.tsx';

const FIELDS = ['ip', 'port', 'at', 'timezone', 'case', 'until', 'last', 'confirmed', ...NARROWING];
/** What says when goes with the time alone, so that correcting a port never moves it. */
const BELONGINGS = [
  { request: ['at', 'last'], settings: ['timezone', 'date_order', 'year', 'read_as', 'until', 'tolerance'] },
  { request: ['ip', 'port', 'at', 'last'], settings: ['protocol', 'destination', 'public_vrf'] },
  { request: ['until'], settings: ['date_order'] },
];
const WITH_PORT = /^\s*(\[.+\]|[^:]+\.[^:]+): ?\d+\s*$/;
const TYPING_MS = 450;

export function LookupView(place: Place): JSX.Element {
  const question = useQuestion<Report>(place, FIELDS, BELONGINGS, (values, signal) =>
    call('POST', 'lookup/report', bodyOf(values), signal),
  );
  const { request, values } = question;
  const preview = useRequest<Reading>();
  const read = bodyOf({ ...values, case: undefined });
  useEffect(() => {
    if (!values.ip || !(values.at || values.last)) return preview.clear();
    preview.run((signal) => call('POST', 'lookup/preview', read, signal), TYPING_MS);
  }, [JSON.stringify(read)]);
  const reading = request.reply?.reading ?? preview.reply;
  const onChange = (edited: Values, chosen?: boolean): void => {
    const next = edited.ip !== values.ip && WITH_PORT.test(edited.ip ?? '') ? { ...edited, port: '' } : edited;
    // The evidence says that a person picked these very values from a draft.
    const isPicked = ['ip', 'port', 'at'].every((name) => next[name] === values[name]);
    question.onChange(isPicked ? next : { ...next, confirmed: undefined }, chosen);
  };
  const onPaste = (event: ClipboardEvent): void => {
    const text = event.clipboardData?.getData('text') ?? '';
    if (!isNotice(text.trim())) return;
    event.preventDefault();
    go('requests', { text, case: values.case });
  };

  return (
    <>
      <div class="split screen">
        <Form
          title="Who had this address?"
          {...question}
          onChange={onChange}
          problem={request.problem ?? preview.problem}
        >
          <Row names={['ip', 'port']}>
            <Field inRow name="ip" focus onPaste={onPaste} />
            <Field inRow name="port" />
          </Row>
          <Field name="at" placeholder="As the request gives it, or now" replaces={['last']} />
          <ZoneField />
          <CaseField />
          <More names={['until', 'last', ...NARROWING]}>
            <Field name="until" hint="For a period: every holder is listed." />
            <LastField none="As given above" replaces={['at', 'until']} />
            <NarrowingFields />
          </More>
          <TimeAsRead reading={reading} />
          <Submit busy={request.busy}>Look up</Submit>
        </Form>
        <OutcomePane outcome={request} fields={FIELDS} intro={<Intro />}>
          {(report) => <AnswerCard report={report} link={linkTo('lookup', values)} />}
        </OutcomePane>
      </div>
      {request.reply && <Printed report={request.reply} />}
    </>
  );
}

/** A text that brings a time of its own is a notice or a log line. Anything less is for the form, and its time. */
function isNotice(text: string): boolean {
  const rest = text.replace(/\b\d{1,3}(\[?\.\]?\d{1,3}){3}(:\d+)?|(?<![/\w])[\da-f]{4}:[\da-f]*:[\da-f:]+/gi, '');
  return text.length >= 30 && /\d:\d\d|\d{8}|\d[/.-]\d\d?[/.-]\d/.test(rest);
}

function Intro(): JSX.Element {
  return (
    <>
      <h2>An answer is only as firm as the records</h2>
      <dl class="meanings">
        {(['certain', 'probable', 'ambiguous', 'none'] as const).map((verdict) => (
          <div key={verdict}>
            <dt>
              <Verdict verdict={verdict} />
            </dt>
            <dd>{VERDICTS[verdict].meaning}</dd>
          </div>
        ))}
      </dl>
      <p>
        For a notice, a log line, a spreadsheet or an e-mail, <a href={linkTo('requests')}>paste it</a> or drop it on
        this page.
      </p>
    </>
  );
}
