import { protocolName } from '../../ecs/protocols.ts';
import { durationText } from '../../values/time/duration-text.ts';
import { iso } from '../../values/time/parse.ts';
import type { AccountMembers } from '../accounts/naming.ts';
import type { Gap } from '../facts/gaps.ts';
import type { Note } from '../facts/notes.ts';
import { type Holding, type Holdings, knownPeriod, proves, recordsOf } from '../holdings/holdings.ts';
import { momentOf, type Question } from '../holdings/question.ts';
import { distance, instant } from '../reader/period.ts';
import type { Identified } from '../reader/record.ts';

/** What `lookup --json` prints. Members may be added, never changed. */
export interface Answer {
  readonly verdict: Verdict;
  /** In one sentence, unless it is `certain`. */
  readonly why?: string | undefined;
  readonly at: string;
  /** The last instant of a period. */
  readonly until?: string | undefined;
  readonly question: ReturnType<typeof questionOf>;
  readonly candidates: readonly Candidate[];
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
  /** What is stated of the NAT's units, such as `shares_ports`. */
  readonly statements?: readonly Identified[] | undefined;
  /** When someone who is no candidate had the port, if that is within seconds of the time. */
  readonly handover?: string | undefined;
  /** How far an exporter's clock is known to have been ahead. */
  readonly clock_error_ms?: number | undefined;
  /** Absent in an answer from files. */
  readonly audited?: boolean;
}

export type Verdict = 'certain' | 'probable' | 'ambiguous' | 'none';

export interface Candidate extends HoldingView, AccountMembers {
  readonly subscriber: { readonly ip: string; readonly vrf?: number | undefined; readonly realm?: string | undefined };
  /** No NAT stood between, so the subscriber is the address itself, and its leases are the evidence. */
  readonly untranslated?: true;
  readonly age_ms?: number | undefined;
  readonly reason: string;
  readonly exporter?: string | undefined;
  readonly holdings: readonly HoldingView[];
  readonly evidence: readonly Identified[];
}

interface HoldingView {
  readonly start: string | null;
  readonly end: string | null;
  readonly reassigned?: string | undefined;
  readonly protocol?: string | undefined;
  readonly public: NonNullable<Identified['cgnat']>['public'];
}

export function questionOf(question: Question) {
  const { ip, port, protocol, publicVrf, destination, time, asked, confirmed, toleranceMs } = question;
  const name = protocol === undefined ? undefined : (protocolName(protocol) ?? String(protocol));
  return {
    ip,
    port,
    protocol: name,
    public_vrf: publicVrf,
    destination,
    time: asked,
    timezone: time.assumedZone,
    tolerance_ms: toleranceMs,
    confirmed,
  } as const;
}

/** `held`: the strongest holding is a block that is proven not to have been released. */
export function candidateOf(
  holdings: Holdings,
  question: Question,
  held: boolean,
  account: AccountMembers = {},
): Candidate {
  const [best] = holdings;
  const { record, start, end } = best;
  const { at } = question.time;
  return {
    subscriber: { ip: record.subscriberIp as string, vrf: record.vrf, realm: record.realm },
    ...account,
    ...timesOf(best),
    age_ms: end === undefined && start !== undefined && start <= at ? at - start : undefined,
    reason: held
      ? 'its block had not been released, in a log that is complete since it began'
      : reasonOf(holdings, question),
    exporter: record.exporter,
    holdings: (question.until ? holdings.toSorted((a, b) => knownPeriod(a).from - knownPeriod(b).from) : holdings).map(
      timesOf,
    ),
    evidence: recordsOf(holdings).map(({ document }): Identified => document),
  };
}

function timesOf({ record, start, end, takenAt }: Holding): HoldingView {
  return {
    start: start === undefined ? null : iso(start),
    end: end === undefined ? null : iso(end),
    reassigned: end === undefined && Number.isFinite(takenAt) ? iso(takenAt) : undefined,
    protocol: record.document.network?.transport ?? record.protocol,
    public: record.document.cgnat?.public,
  };
}

/** Why the candidate stands where it does: by how near its own records come to the time. */
function reasonOf(holdings: Holdings, question: Question): string {
  if (proves(holdings[0], question)) return 'its records enclose the time';
  const moment = momentOf(question);
  const offBy = (holding: Holding): number => distance(knownPeriod(holding), moment);
  const nearest = holdings.reduce((a, b) => (offBy(b) < offBy(a) ? b : a));
  const { start, end } = nearest;
  const known = knownPeriod(nearest);
  if (question.until && offBy(nearest) === 0) return 'its records lie in the period';
  if (start !== undefined && distance(instant(start), moment) === 0) return 'it began at that very time';
  if (offBy(nearest) === 0) return 'its records reach the time';
  const length = durationText(offBy(nearest));
  if (known.from > moment.to) return `it ${start === undefined ? 'ended' : 'began'} ${length} after the time`;
  if (end !== undefined) return `it ended ${length} before the time`;
  return `it ${known.to > known.from ? 'was last reported' : 'began'} ${length} before the time, and no end is logged`;
}
