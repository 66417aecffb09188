import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import { overlap, type Period } from '../reader/period.ts';
import type { Unread } from '../reader/source.ts';
import type { Clock } from './clock.ts';
import { type Hole, isBreach } from './holes.ts';

export interface Note {
  readonly code: string;
  readonly message: string;
}

/** By code, the message of each note that applies. */
export function applying(messages: Readonly<Record<string, string | false | undefined>>): Note[] {
  return Object.entries(messages).flatMap(([code, message]) => (message ? [{ code, message }] : []));
}

export interface LogState {
  /** No translation is stored at all. */
  readonly empty: boolean;
  readonly clock: Clock;
  readonly unread: readonly Unread[];
  /** Some record that is shown has no original. */
  readonly fromHold: boolean;
  /** Something is not as sealed, even if it leaves no gap in this answer. */
  readonly breached?: boolean;
}

/** Without these, something that is always written is unknown. */
const EXPECTED: readonly StreamKind[] = ['translation', 'failure', 'collector'];

/** What there is to say of the log in a period, beside the `holes` that are listed as gaps. */
export function logNotes(
  holes: readonly Hole[],
  period: Period,
  { empty, clock, unread, fromHold, breached }: LogState,
): Note[] {
  const within = (cause: Hole['cause']): boolean => holes.some((hole) => hole.cause === cause && overlap(hole, period));
  const closed = unread.flatMap((each) => (each.why === 'closed' ? each.index : [])).sort();
  const missing = EXPECTED.filter((stream) => unread.some((each) => each.why === 'missing' && each.stream === stream));
  const { error } = clock;
  return applying({
    'no-records': empty && 'No translation record is stored at all, so the time is outside what is known.',
    'before-records': within('before-log') && 'The time asked about reaches outside the log: it is earlier.',
    'after-records': within('after-log') && 'The time asked about reaches outside the log: it is later.',
    'no-coverage':
      within('no-coverage') &&
      'Nothing proves that every message of that time arrived. Blocks from RADIUS have no coverage, nor has an ' +
        'exporter that does not number its messages, nor what the first release indexed.',
    [NOT_UNDERSTOOD]:
      holes.some(({ cause }) => typeof cause !== 'string' && cause.action === NOT_UNDERSTOOD) &&
      'A record that was not understood could change this answer.',
    'clock-skewed':
      error &&
      `The clock of exporter ${error.exporter} was ${Math.round(Math.abs(error.skewMs) / 1000)} s ` +
        `${error.skewMs > 0 ? 'ahead of' : 'behind'} the collector's. The answer allows for either being right; ` +
        "the times shown are the exporter's.",
    'stream-missing':
      missing.length > 0 &&
      `The ${missing.join(' and the ')} stream ${missing.length > 1 ? 'do' : 'does'} not exist, so what is kept there is unknown; run "cgnat setup".`,
    'index-closed':
      closed.length > 0 && holes.length > 0 && `These indices are closed, and were not searched: ${closed.join(', ')}.`,
    'not-as-sealed':
      (breached || holes.some(isBreach)) &&
      'The log is not as it was sealed around this time; "cgnat verify" says what differs.',
    'before-seals':
      unread.some(({ why }) => why === 'before-seals') &&
      'Some records have no seal and seem to be from before sealing began, so nothing shows that they are unchanged.',
    // It names no case, since an order may be secret.
    'legal-hold': fromHold && 'Records whose originals are gone were read from a legal hold.',
  });
}
