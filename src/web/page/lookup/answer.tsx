import type { JSX } from 'preact';
import type { Report } from '../../api/lookups.ts';
import { CopyLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Handover, SaveEvidence } from '../parts/evidence.tsx';
import { useSome } from '../parts/table.tsx';
import { VERDICTS, Verdict } from '../parts/verdict.tsx';
import { checkSession } from '../session.tsx';
import { capitalised, givenOf, sentence, toleranceOf, whenOf } from '../words.ts';
import { CandidateDetails, FEW, notesOf } from './candidate.tsx';
import { Timeline } from './timeline.tsx';
import { Unbroken } from './unbroken.tsx';

export function AnswerCard({ report, link }: { report: Report; link: string }): JSX.Element {
  const { summary, reading, answer, evidence } = report;
  const { verdict, candidates, gaps } = answer;
  const notes = notesOf(answer);
  const [some, more] = useSome(candidates, FEW, 'subscribers');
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
        {answer.why && <p>{sentence(answer.why)}</p>}
        <p class="muted">
          {whenOf(reading)}, {toleranceOf(answer)}. Asked as {givenOf(reading)}.
        </p>
      </header>
      <Timeline report={report} candidates={some} />
      <Caveats notes={notes.general} gaps={gaps} />
      {some.length > 0 && (
        <section aria-label="Subscribers and their records">
          {some.map((candidate, index) => (
            <CandidateDetails key={index} candidate={candidate} notes={notes.of(candidate)} report={report} />
          ))}
          {more}
        </section>
      )}
      <Handover sealed={evidence}>
        <button type="button" onClick={async () => (await checkSession()) && print()}>
          Print the answer
        </button>
        <SaveEvidence evidence={evidence} />
        <CopyLink link={link}>Copy link to the question</CopyLink>
        <p class="hint">Printing saves the evidence file too. Keep the two together.</p>
      </Handover>
    </article>
  );
}
