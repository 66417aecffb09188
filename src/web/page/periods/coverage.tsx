import type { JSX } from 'preact';
import type { CoverageReply } from '../../api/periods.ts';
import { call } from '../api.ts';
import { entriesOf, type Place } from '../links.ts';
import { OF_A_PERIOD, OrderField, PERIOD, PeriodFields, ZoneField } from '../parts/fields.tsx';
import { Form, More, Submit } from '../parts/form.tsx';
import { OutcomePane } from '../parts/outcome.tsx';
import { useQuestion } from '../use-question.ts';
import { period } from '../words.ts';
import { ExporterDays } from './days.tsx';

const FIELDS = [...PERIOD, 'timezone', 'date_order'];
const DAY_MS = 86_400_000;

/** It names nobody and is not audited, so it opens on the last four weeks. */
export function CoverageView(place: Place): JSX.Element {
  const day = (ago: number): string => new Date(Date.now() - ago * DAY_MS).toISOString().slice(0, 10);
  const values = place.values.from || place.values.last ? place.values : { from: day(27), to: day(0), timezone: 'UTC' };
  const question = useQuestion<CoverageReply>({ ...place, values, ask: true }, FIELDS, [OF_A_PERIOD], (asked, signal) =>
    call('GET', `coverage?${new URLSearchParams(entriesOf(asked))}`, undefined, signal),
  );
  const { request } = question;
  return (
    <div class="split">
      <Form title="Is the log complete?" {...question} problem={request.problem}>
        <PeriodFields />
        <ZoneField hint="Of these dates, and of the days shown." />
        <More names={['date_order']}>
          <OrderField />
        </More>
        <Submit busy={request.busy}>Show coverage</Submit>
      </Form>
      <OutcomePane outcome={request} fields={FIELDS} intro={<Intro />}>
        {({ from, to, timezone, exporters }) => (
          <article class="card stack of-period">
            <header class="heading">
              <div>
                <h2>Coverage by NAT and day</h2>
                <p class="muted">
                  {period(from, `${to.slice(0, 19)}Z`)} UTC. Days are in {timezone}.
                </p>
              </div>
              <button type="button" class="screen" onClick={() => print()}>
                Print
              </button>
            </header>
            {exporters.length === 0 && (
              <p class="caveats">No exporter logged anything within a week of that period, so none of it is covered.</p>
            )}
            {exporters.map((each) => (
              <ExporterDays key={each.exporter} coverage={each} />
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
      <h2>Completeness is proved, not assumed</h2>
      <p>
        A period is complete when every message of a NAT arrived by its sequence numbers, and its records are still
        stored.
      </p>
    </>
  );
}
