import type { JSX } from 'preact';
import type { HistoryReply } from '../../api/periods.ts';
import { call } from '../api.ts';
import { bodyOf, linkTo, type Place, type Values } from '../links.ts';
import { AskLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { CaseField, OF_A_PERIOD, OrderField, PERIOD, PeriodFields, ZoneField } from '../parts/fields.tsx';
import { Field, Form, More, Row, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { Leases } from '../parts/records.tsx';
import { useQuestion } from '../use-question.ts';
import { count, period, utc } from '../words.ts';
import { PagedRecords } from './records.tsx';
import { Summary } from './summary.tsx';
import { WholePeriod } from './whole-period.tsx';

const FIELDS = ['subscriber', ...PERIOD, 'timezone', 'case', 'kind', 'destination', 'vrf', 'date_order'];
const BELONGINGS = [OF_A_PERIOD, { request: ['subscriber'], settings: ['kind', 'destination', 'vrf'] }];
const KINDS = {
  '': 'Any',
  'failure,quota': 'Any refusal',
  failure: 'Failures',
  quota: 'Quota hits',
  session: 'Sessions',
  binding: 'Bindings',
  block: 'Port blocks',
};
const READ_AS = { address: '', account: '', mac: 'MAC address ', line: 'line ' } as const;

export function HistoryView(place: Place): JSX.Element {
  const question = useQuestion<HistoryReply>(place, FIELDS, BELONGINGS, (values, signal) =>
    call('POST', 'history', { ...bodyOf(values), evidence: true }, signal),
  );
  const { request, values } = question;
  return (
    <div class="split">
      <Form title="A subscriber’s history" {...question} problem={request.problem}>
        <Field name="subscriber" label="Subscriber" hint="Account, inside address, MAC or line id." focus />
        <PeriodFields />
        <Row names={['kind', 'destination']}>
          <Field inRow name="kind" label="Kind" options={KINDS} />
          <Field inRow name="destination" label="Far end" placeholder="Address or port" />
        </Row>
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
  const { question, summary, leases, gaps } = reply;
  const notes = reply.notes.filter(({ code }) => code !== 'more-records');
  const filtered = question.actions || question.destination;
  return (
    <article class="card stack of-period">
      <header>
        <h2>
          {summary.through && 'At least '}
          {count(summary.records, 'record')} of {READ_AS[question.read_as]}
          {question.subscriber}
          {question.vrf !== undefined && ` in VRF ${question.vrf}`}
        </h2>
        <p class="muted">
          {period(question.from, question.to)} UTC{filtered && ', filtered. '}
          {filtered && (
            <AskLink view="history" values={{ ...values, kind: '', destination: '' }}>
              Show all records
            </AskLink>
          )}
        </p>
      </header>
      <Caveats notes={notes} gaps={gaps} />
      {notes.some(({ code }) => code === 'public-address') && (
        <a href={linkTo('lookup', { ip: question.subscriber })}>Look up {question.subscriber}</a>
      )}
      {summary.through && (
        <p class="caveats">
          There was no time to read them all. The summary ends at {utc(summary.through)} UTC: shorten the period to see
          all of it.
        </p>
      )}
      {summary.records > 0 && <Summary summary={summary} values={values} />}
      <Leases leases={leases} />
      <WholePeriod question={question} values={values} />
      {/* With the times that it came to, as "the last hour" moves on. */}
      <PagedRecords first={reply} asked={{ ...values, last: '', from: question.from, to: question.to }} />
    </article>
  );
}

function Intro(): JSX.Element {
  return (
    <>
      <h2>From the subscriber to their addresses</h2>
      <p>
        Each translation, failure and quota hit in a period. An account, a MAC address or a line is followed over every
        inside address that it leased.
      </p>
      <p>An inside address changes hands, so its history may be several customers’.</p>
    </>
  );
}
