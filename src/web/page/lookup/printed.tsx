import type { JSX } from 'preact';
import type { Candidate } from '../../../inquiry/verdict/answer.ts';
import type { Report } from '../../api/lookups.ts';
import { GapItem, NoteItems } from '../parts/caveats.tsx';
import { evidenceName, useFoot } from '../parts/evidence.tsx';
import { publicOf } from '../parts/records.tsx';
import { type Columns, Table } from '../parts/table.tsx';
import { VERDICTS } from '../parts/verdict.tsx';
import { capitalised, count, endpoint, givenOf, sentence, toleranceOf, utc, whenOf } from '../words.ts';
import { accountOf, FEW, heldOf, notesOf, subscriberOf } from './candidate.tsx';
import { Timeline } from './timeline.tsx';
import { Unbroken } from './unbroken.tsx';

const MOST_GAPS = 3;
const BY_NUMBER = new Intl.Collator('en', { numeric: true });

const COLUMNS: Columns<Candidate> = {
  Account: accountOf,
  'Inside address': subscriberOf,
  Public: (candidate) => `${publicOf(candidate.public)} ${candidate.protocol ?? ''}`,
  'Held (UTC)': (candidate) =>
    heldOf(candidate) +
    (candidate.holdings.length > 1 ? `, and ${candidate.holdings.length - 1} more in the evidence file` : ''),
};

/** The answer on one sheet and perhaps an annex, for someone who has never seen the page. Only a printer gets it. */
export function Printed({ report }: { report: Report }): JSX.Element {
  const { summary, reading, answer, evidence } = report;
  const { verdict, question, candidates, gaps } = answer;
  const notes = notesOf(answer);
  const listed = candidates.length <= FEW ? candidates : [];
  useFoot(report.case, evidence);
  const shared = !candidates.some(({ untranslated }) => untranslated);
  const roomy = candidates.length <= 2 && notes.general.length + gaps.length <= 4;
  const facts = {
    Case: report.case ?? 'None given',
    'Public address': `${reading.target}${question.protocol ? ` (${question.protocol})` : ''}`,
    'Far end': question.destination && endpoint(question.destination.ip, question.destination.port),
    'Public VRF': question.public_vrf?.toString(),
    'Time as given': givenOf(reading),
    'Time as read': `${whenOf(reading)}, ${toleranceOf(answer)}`,
    'Looked up': `${utc(`${evidence.created.slice(0, 19)}Z`)} UTC by ${report.asked_by}`,
  };
  return (
    <article class="printed">
      <h1>Who had a {shared && 'shared '}public address</h1>
      <dl>
        {Object.entries(facts).map(
          ([name, value]) =>
            value && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>
                  <Unbroken text={value} />
                </dd>
              </div>
            ),
        )}
      </dl>
      <h2>Answer: {VERDICTS[verdict].label.toLowerCase()}</h2>
      <p class="finding">
        <Unbroken text={capitalised(summary)} />
      </p>
      <p>
        <Unbroken text={sentence(answer.why ?? VERDICTS[verdict].meaning)} />
      </p>
      {listed.length > 0 && <Table label="Subscribers" columns={COLUMNS} items={listed} />}
      {listed.length < candidates.length && (
        <p>The {count(candidates.length, 'subscriber')} are listed in the annex.</p>
      )}
      {roomy && <Timeline report={report} candidates={listed.map(withoutOtherLeases)} still />}
      <h2>Caveats</h2>
      <ul>
        <NoteItems notes={notes.general} />
        {gaps.slice(0, MOST_GAPS).map((gap, index) => (
          <GapItem key={index} gap={gap} />
        ))}
        {gaps.length > MOST_GAPS && <li>The evidence file lists {count(gaps.length - MOST_GAPS, 'more gap')}.</li>}
        <li>
          {shared && 'Many subscribers share this address at once. '}The answer holds only if {shared && 'the port, '}
          the time and its zone are right as given above, and the requester’s clock was within the tolerance.
        </li>
        <li>It identifies a subscriber’s connection, not the person who used it.</li>
      </ul>
      <h2>Evidence</h2>
      <p>
        The {evidence.signed && 'signed '}file {evidenceName(evidence)} holds this answer and the records that it rests
        on. Its SHA-256 is
        <br />
        <code>{evidence.sha256}</code>
      </p>
      <p class="signature">
        <span>Name</span>
        <span>Date</span>
        <span>Signature</span>
      </p>
      {listed.length < candidates.length && (
        <section class="annex">
          <h2>Annex: all {count(candidates.length, 'subscriber')}</h2>
          <p>They stand in order of inside address, which says nothing of who is meant.</p>
          <Table
            label="Annex"
            columns={COLUMNS}
            items={candidates.toSorted((a, b) => BY_NUMBER.compare(subscriberOf(a), subscriberOf(b)))}
            remark={(candidate) =>
              notes
                .of(candidate)
                .map(({ message }) => sentence(message))
                .join(' ')
            }
          />
        </section>
      )}
    </article>
  );
}

/** Whoever had the inside address at another time is none of the recipient's business. */
function withoutOtherLeases(candidate: Candidate): Candidate {
  return { ...candidate, leases: candidate.leases?.filter(({ role }) => role !== 'other') };
}
