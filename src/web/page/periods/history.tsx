import type { JSX } from 'preact';
import type { HistoryReply } from '../../api/periods.ts';
import { call } from '../api.ts';
import { bodyOf, type Place, type Values } from '../links.ts';
import { AskLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Handover, SaveEvidence } from '../parts/evidence.tsx';
import { CaseField, OrderField, PERIOD, PeriodFields, ZoneField } from '../parts/fields.tsx';
import { Field, Form, More, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { Leases, Records } from '../parts/records.tsx';
import { useQuestion } from '../use-question.ts';
import { count, period } from '../words.ts';

const FIELDS = ['subscriber', ...PERIOD, 'timezone', 'case', 'vrf', 'date_order'];

export function HistoryView(place: Place): JSX.Element {
  const question = useQuestion<HistoryReply>(place, FIELDS, (values, signal) =>
    call('POST', 'history', { ...bodyOf(values), evidence: true }, signal),
  );
  const { request, values } = question;
  return (
    <div class="split">
      <Form title="A subscriber’s history" {...question} problem={request.problem}>
        <Field name="subscriber" label="Account, inside address or prefix" focus />
        <PeriodFields />
        <ZoneField />
        <CaseField />
        <More names={['vrf', 'date_order']}>
          <Field name="vrf" label="Inside VRF" />
          <OrderField />
        </More>
        <Submit busy={request.busy}>Show history</Submit>
      </Form>
      <OutcomePane outcome={request} fields={FIELDS} intro={<Intro />}>
        {(reply) => <HistoryCard reply={reply} values={values} />}
      </OutcomePane>
    </div>
  );
}

function HistoryCard({ reply, values }: { reply: HistoryReply; values: Values }): JSX.Element {
  const { question, records, leases, next, gaps, notes, evidence } = reply;
  return (
    <article class="card stack">
      <header>
        <h2>
          {next && 'The first '}
          {count(records.length, 'record')} of {question.subscriber}
        </h2>
        <p class="muted">{period(question.from, question.to)} UTC</p>
      </header>
      <Caveats notes={notes} gaps={gaps} />
      <Leases leases={leases} />
      {records.length > 0 && <Records records={records} />}
      {next && (
        <AskLink view="history" values={{ ...values, last: '', from: next, to: question.to }}>
          Go on to the next records
        </AskLink>
      )}
      {evidence && (
        <Handover sealed={evidence}>
          <SaveEvidence evidence={evidence} />
        </Handover>
      )}
    </article>
  );
}

function Intro(): JSX.Element {
  return (
    <>
      <h2>From the subscriber to their addresses</h2>
      <p>
        Each translation, failure and quota hit in a period. An account is followed over every inside address that it
        leased.
      </p>
      <p>An inside address changes hands, so its history may be several customers’.</p>
    </>
  );
}
