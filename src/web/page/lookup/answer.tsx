import type { JSX } from 'preact';
import type { Report } from '../../api/lookups.ts';
import { Caveats } from '../parts/caveats.tsx';
import { CopyLink } from '../parts/copy-link.tsx';
import { Handover, SaveEvidence } from '../parts/evidence.tsx';
import { useSome } from '../parts/table.tsx';
import { VERDICTS, Verdict } from '../parts/verdict.tsx';
import { capitalised, givenOf, toleranceOf, whenOf } from '../words.ts';
import { CandidateDetails } from './candidate.tsx';
import { Timeline } from './timeline.tsx';
import { Unbroken } from './unbroken.tsx';

export function AnswerCard({ report }: { report: Report }): JSX.Element {
  const { summary, reading, answer, evidence } = report;
  const { verdict, candidates, gaps, notes } = answer;
  const [some, more] = useSome(candidates, 8, 'subscribers');
  return (
    <article class={`card answer ${verdict}`}>
      <header>
        <p class="verdict-line">
          <Verdict verdict={verdict} />
          <span class="hint">{VERDICTS[verdict].meaning}</span>
        </p>
        <h2>
          <Unbroken text={capitalised(summary)} />
        </h2>
        {answer.why && <p>{answer.why}</p>}
        <p class="muted">
          {whenOf(reading)}, {toleranceOf(answer.question.tolerance_ms)}. Asked as {givenOf(reading)}.
        </p>
      </header>
      <Timeline report={report} candidates={some} />
      <Caveats notes={notes} gaps={gaps} />
      {some.length > 0 && (
        <section aria-label="Subscribers and their records">
          {some.map((candidate, index) => (
            <CandidateDetails key={index} candidate={candidate} report={report} />
          ))}
          {more}
        </section>
      )}
      <Handover sealed={evidence}>
        <button type="button" onClick={() => print()}>
          Print the answer
        </button>
        <SaveEvidence evidence={evidence} />
        <CopyLink>Copy link to the question</CopyLink>
      </Handover>
    </article>
  );
}
