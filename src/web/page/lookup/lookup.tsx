import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Report } from '../../api/lookups.ts';
import type { Reading } from '../../batches/asking.ts';
import { call } from '../api.ts';
import { bodyOf, go, linkTo, type Place } from '../links.ts';
import { CaseField, LastField, NARROWING, NarrowingFields, ZoneField } from '../parts/fields.tsx';
import { Field, Form, More, Row, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { TimeAsRead } from '../parts/reading.tsx';
import { VERDICTS, Verdict } from '../parts/verdict.tsx';
import { useQuestion } from '../use-question.ts';
import { useRequest } from '../use-request.ts';
import { AnswerCard } from './answer.tsx';
import { Printed } from './printed.tsx';

const FIELDS = ['ip', 'port', 'at', 'timezone', 'case', 'until', 'last', 'confirmed', ...NARROWING];
const TYPING_MS = 450;

export function LookupView(place: Place): JSX.Element {
  const question = useQuestion<Report>(place, FIELDS, (values, signal) =>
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

  return (
    <>
      <div class="split screen">
        <Form title="Who had this address?" {...question} problem={request.problem ?? preview.problem}>
          <Row names={['ip', 'port']}>
            <Field inRow name="ip" label="Public address" focus onPaste={takeNotice} />
            <Field inRow name="port" label="Port" />
          </Row>
          <Field name="at" label="Time" placeholder="As the request gives it, or now" replaces={['last']} />
          <ZoneField />
          <CaseField />
          <More names={['until', 'last', ...NARROWING]}>
            <Field name="until" label="Until" hint="For a period: every holder is listed." />
            <LastField none="As given above" replaces={['at', 'until']} />
            <NarrowingFields />
          </More>
          <TimeAsRead reading={reading} />
          <Submit busy={request.busy}>Look up</Submit>
        </Form>
        <OutcomePane outcome={request} fields={FIELDS} intro={<Intro />}>
          {(report) => <AnswerCard report={report} />}
        </OutcomePane>
      </div>
      {request.reply && <Printed report={request.reply} />}
    </>
  );
}

/** More than an address, pasted where the address goes, is a notice or a log line. */
function takeNotice(event: ClipboardEvent): void {
  const text = event.clipboardData?.getData('text') ?? '';
  if (text.trim().length < 30 || !/[\s,;"]/.test(text.trim())) return;
  event.preventDefault();
  go('requests', {}, { text });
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
