import { dueSince, type Hold, targetText } from '../../inquiry/reader/holds/hold.ts';
import { iso } from '../../values/time/parse.ts';
import { counted, printable } from '../terminal.ts';

const STATES = {
  complete: 'complete',
  growing: 'more may come: cgnat hold top-up copies it',
  unfinished: 'its first copying has not ended: run cgnat hold top-up',
  releasing: 'half released: run cgnat hold release again',
} as const;

function stateOf(hold: Hold): keyof typeof STATES {
  if (hold.releasing) return 'releasing';
  return !hold.copied ? 'unfinished' : dueSince(hold) === undefined ? 'complete' : 'growing';
}

/** What `hold --json` prints. Members may be added, never changed. */
export function holdJson(hold: Hold): object {
  const { id, target, period, until, added, copied } = hold;
  return {
    id,
    case: hold.case,
    ...target,
    from: iso(period.from),
    to: iso(period.to),
    until: until === undefined ? null : iso(until),
    lapsed: (until ?? Infinity) < Date.now(),
    state: stateOf(hold),
    documents: copied?.documents,
    copied_through: copied && iso(Math.min(copied.through, period.to)),
    copied_at: copied && iso(copied.at),
    added: iso(added.at),
    added_by: added.by,
  };
}

export function holdLines(hold: Hold): string[] {
  const { id, target, period, until, copied } = hold;
  const lasts = until === undefined ? 'open-ended' : `${until < Date.now() ? 'lapsed at' : 'until'} ${iso(until)}`;
  const through = copied && copied.through < period.to ? ` through ${iso(copied.through)}` : '';
  return [
    `Case ${hold.case}, hold ${id}: ${targetText(target)} from ${iso(period.from)} to ${iso(period.to)}, ${lasts}`,
    `  ${copied ? `${counted(copied.documents, 'document')}${through}; ` : ''}${STATES[stateOf(hold)]}`,
  ].map(printable);
}
