import type { JSX } from 'preact';
import type { Note } from '../../../inquiry/facts/notes.ts';
import type { Answer, Candidate } from '../../../inquiry/verdict/answer.ts';
import type { Report } from '../../api/lookups.ts';
import { AskLink } from '../parts/ask-link.tsx';
import { Caveats } from '../parts/caveats.tsx';
import { Leases, Records } from '../parts/records.tsx';
import { count, number, period, sentence, utc } from '../words.ts';

const HOUR_MS = 3_600_000;
/** More candidates than this are a list to look through, and no longer a few to compare. */
export const FEW = 8;

/** Among many, a caveat that names one would single them out, so it goes with that candidate. */
export function notesOf({ candidates, notes }: Answer): { general: Note[]; of(candidate: Candidate): Note[] } {
  const doubtful = candidates.length > FEW ? candidates.filter((each) => each.account_verdict !== 'certain') : [];
  const own = new Map<Candidate, Note[]>();
  const general = notes.filter((note) => {
    const [, ip] = /^The account of (\S+)/.exec(note.message) ?? [];
    const [candidate, namesake] = doubtful.filter(({ subscriber }) => subscriber.ip === ip);
    if (!candidate || namesake) return true;
    own.set(candidate, [...(own.get(candidate) ?? []), note]);
    return false;
  });
  const message = `The account is in doubt for ${number(own.size)} of the subscribers. The reason is given with each.`;
  if (own.size > 0) general.push({ code: 'accounts', message });
  return { general, of: (candidate) => own.get(candidate) ?? [] };
}

export function subscriberOf({ subscriber: { ip, vrf, realm } }: Candidate): string {
  return [ip, vrf !== undefined && `VRF ${vrf}`, realm && `realm ${realm}`].filter(Boolean).join(', ');
}

/** Never surer than the account's own verdict, whatever the answer's is. */
export function accountOf({ account, account_verdict, account_contenders = [] }: Candidate): string {
  if (account_verdict === 'ambiguous')
    return `unclear: ${account_contenders.join(' or ')}${account_contenders.length < 2 ? ' or another' : ''}`;
  if (account === undefined) return 'not known';
  return account_verdict === 'certain' ? account : `probably ${account}`;
}

export function heldOf({ start, end, reassigned }: Candidate['holdings'][number]): string {
  if (start && end) return period(start, end);
  const rest = end
    ? `until ${utc(end)}`
    : `no end logged${reassigned ? `, someone else’s from ${utc(reassigned)}` : ''}`;
  return `${start ? `from ${utc(start)}` : 'no start logged'}, ${rest}`;
}

export function CandidateDetails({
  candidate,
  notes,
  report,
}: {
  candidate: Candidate;
  notes: readonly Note[];
  report: Report;
}): JSX.Element {
  const { subscriber, reason, evidence, leases = [], exporter } = candidate;
  const { at, until = at } = report.answer;
  const shifted = (time: string, ms: number): string => new Date(Date.parse(time) + ms).toISOString();
  const around = { from: shifted(at, -HOUR_MS), to: shifted(until, HOUR_MS), case: report.case };
  const documents = [...evidence, ...leases.flatMap((lease) => lease.evidence)];
  return (
    <details class="candidate">
      <summary>
        <span>
          <span class="hint">Account</span>
          <b>{accountOf(candidate)}</b>
        </span>
        <span>
          <span class="hint">{candidate.untranslated ? 'Address' : 'Inside address'}</span>
          <b>{subscriberOf(candidate)}</b>
        </span>
        <span class="reveal">{count(documents.length, 'record')}</span>
      </summary>
      <div class="stack">
        <p>
          {sentence(reason)} {exporter && `Logged by ${exporter}. `}
          <AskLink view="history" values={{ subscriber: subscriber.ip, vrf: subscriber.vrf?.toString(), ...around }}>
            History of this inside address
          </AskLink>
        </p>
        <Caveats notes={notes} />
        {evidence.length > 0 && <Records records={evidence} />}
        <Leases leases={leases} />
        <details>
          <summary>The documents as stored</summary>
          <pre>{JSON.stringify(documents, null, 2)}</pre>
        </details>
      </div>
    </details>
  );
}
