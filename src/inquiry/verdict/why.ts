import { counted } from '../../values/counted.ts';
import type { Gap } from '../facts/gaps.ts';
import type { Answer } from './answer.ts';

/** What kept an answer with one candidate from being certain. */
export interface Shortfall {
  /** Its own records, a gap in them, or a gap that could hide someone else. */
  readonly lacks: 'records' | 'holding' | 'others';
  /** What the requester could add to leave no room for another. */
  readonly settledBy: string | undefined;
}

/** The notes that say why, in the order in which they are tried. */
const CAUSES = {
  none: ['inside-address', 'no-records', 'address-never-logged', 'shared-address', 'port-0'],
  ambiguous: ['no-port', 'several-protocols', 'several-public-vrfs'],
  probable: [
    ...['port-unknown', 'within-tolerance', 'exporter-restarted', 'lapsed', 'open', 'no-start', 'interrupted'],
    ...['stale-template', 'export-time', 'clock-skewed', 'flow-record'],
  ],
};

/** In one sentence, why an answer is not `certain`. */
export function whyOf(answer: Answer, { lacks, settledBy }: Shortfall): string | undefined {
  const { verdict, until, candidates, gaps, notes } = answer;
  if (verdict === 'certain') return undefined;
  const noted = (codes: readonly string[]): string | undefined =>
    codes.flatMap((code) => notes.find((note) => note.code === code)?.message.replace(/(?<=\.) [A-Z].*/, '') ?? [])[0];
  if (verdict === 'none') {
    const lost = gaps.length > 0 && `No record shows a holder, but a gap could hide one: ${gapWords(answer)}.`;
    return noted(CAUSES.none) ?? (lost || 'The log is complete for that time, and no record shows a holder.');
  }
  if (verdict === 'ambiguous') {
    // Behind a NAT, one holder's contested account is not why there are several, and would single that holder out.
    const contested = candidates.every(({ untranslated }) => untranslated) ? ['account-contested'] : [];
    return (until ? undefined : noted([...contested, ...CAUSES.ambiguous])) ?? contest(answer);
  }
  if (lacks === 'records') {
    const causes = candidates[0]?.untranslated ? notes.map(({ code }) => code) : CAUSES.probable;
    return noted(causes) ?? 'Its records do not enclose all of the time asked about.';
  }
  const hidden = lacks === 'holding' ? 'that the port changed hands' : 'another holder';
  return `A gap could hide ${hidden}: ${gapWords(answer)}${settledBy ? `; ${settledBy} would settle it` : ''}.`;
}

function contest({ until, at, candidates }: Answer): string {
  const many = counted(candidates.length, 'subscriber');
  if (until) return `${many} had it, or may have, in that period.`;
  const enclosing = candidates.filter(({ start, end }) => start && end && start <= at && at <= end);
  if (enclosing.length > 1) return `${many} had the port at once, which only the far end could tell apart.`;
  return candidates.every(({ start, end }) => start && end)
    ? 'The port changed hands within the tolerance of the time.'
    : `${many} may have had the port, since the start or the end of a holding was not logged.`;
}

/** The gap nearest to the time. Every log has its two ends, so those come last. */
function gapWords({ gaps, at }: Answer): string {
  const time = Date.parse(at);
  const offBy = ({ start, end, reason = '' }: Gap): number => {
    const ms = Math.max(0, Date.parse(start) - time, time - Date.parse(end));
    return ms > 0 && reason.endsWith('-log') ? Infinity : ms;
  };
  const {
    start,
    end,
    exporter,
    exporter_name = exporter,
    message,
  } = gaps.reduce((a, b) => (offBy(b) < offBy(a) ? b : a));
  const [whose, more] = [exporter_name && ` in the log of ${exporter_name}`, gaps.length - 1];
  const cause = message.split(': ')[0];
  return `from ${start} to ${end}${whose ?? ''}, ${cause}${more > 0 ? ` (and ${counted(more, 'more gap')})` : ''}`;
}
