import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ExportReply, HistoryReply, HoldReply } from '../../api/periods.ts';
import { call } from '../api.ts';
import type { Values } from '../links.ts';
import { Alert } from '../parts/alert.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { saveAs } from '../parts/evidence.tsx';
import { useKeptRequest } from '../use-question.ts';
import { count, period } from '../words.ts';

/** The export and the hold. They take neither a history's filters nor its page. */
export function WholePeriod({ question, values }: Pick<HistoryReply, 'question'> & { values: Values }): JSX.Element {
  const { subscriber, vrf, from, to, read_as } = question;
  const order = { subscriber, vrf, from, to, case: values.case };
  const exported = useKeptRequest<ExportReply>('export');
  const held = useKeptRequest<HoldReply & { terms: Values }>('hold');
  const [asking, setAsking] = useState(false);
  if (read_as === 'mac' || read_as === 'line')
    return <p class="hint screen">For an export or a hold, ask for the account or the inside address.</p>;

  const save = (format: string) => (): void =>
    exported.run(async (signal) => {
      const reply = await call<ExportReply>('POST', 'export', { ...order, format }, signal);
      const bytes = atob(reply.content);
      const content = new Uint8Array(bytes.length).map((_, at) => bytes.charCodeAt(at));
      saveAs(`sessions-${reply.sha256.slice(0, 12)}.${format}`, new Blob([content]));
      return { ...reply, content: '' };
    });
  function hold(event: Event): void {
    event.preventDefault();
    const given = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Values;
    const terms = { timezone: values.timezone || 'UTC', ...given };
    held.run(async (signal) => {
      const reply = await call<HoldReply>('POST', 'holds', { ...order, ...terms }, signal);
      setAsking(false);
      return { ...reply, terms };
    });
  }
  return (
    <section class="whole-period stack screen" aria-label="The whole period">
      <div class="heading">
        <h3>The whole period, unfiltered</h3>
        <div class="actions">
          {exported.busy && <span class="spinner" />}
          <button type="button" onClick={save('xlsx')}>
            Export xlsx
          </button>
          <button type="button" onClick={save('csv')}>
            Export CSV
          </button>
          <button type="button" aria-expanded={asking} onClick={() => setAsking(!asking)}>
            Place a hold…
          </button>
        </div>
      </div>
      <Alert problem={exported.problem} lead="Nothing was saved." />
      {exported.reply && (
        <>
          <p class="hint" role="status">
            Exported {count(exported.reply.count, 'session')}. SHA-256 of the file: <code>{exported.reply.sha256}</code>
          </p>
          <Caveats {...exported.reply} />
        </>
      )}
      {asking && (
        <form class="stack" onSubmit={hold} autocomplete="off">
          <p>
            Keep the records of {subscriber}
            {vrf !== undefined && ` in VRF ${vrf}`} from {period(from, to)} UTC, whatever the retention? They stay until
            a custodian releases them.
          </p>
          <div class="row">
            <label class="field">
              Case of the order
              <input name="case" defaultValue={values.case} required />
            </label>
            <label class="field">
              Lapses on, if ever
              {/* A date input would take the day and month in the browser's order. */}
              <input name="until" placeholder="YYYY-MM-DD" title="YYYY-MM-DD" pattern="\d{4}-\d\d-\d\d" />
            </label>
          </div>
          <div class="actions">
            <button type="submit" class="primary">
              {held.busy && <span class="spinner" />}
              Place the hold
            </button>
          </div>
        </form>
      )}
      <Alert
        problem={held.problem}
        lead={held.problem?.code === 'timed-out' ? 'The copying may still be going on.' : ''}
      />
      {held.reply && (
        <>
          <p role="status">
            Hold {held.reply.id} is placed for case {held.reply.terms.case}, with {count(held.reply.records, 'record')}.{' '}
            {held.reply.terms.until
              ? `It lapses at the end of ${held.reply.terms.until} in ${held.reply.terms.timezone}.`
              : 'It has no lapse date.'}
            {held.reply.growing && ' More may come, which the operator’s daily top-up copies.'}
          </p>
          <Caveats {...held.reply} />
        </>
      )}
    </section>
  );
}
