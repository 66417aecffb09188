import { type Completeness, notRead } from '../facts/holes.ts';
import { natCompleteness } from '../facts/nat-log.ts';
import { notUnderstoodIn } from '../facts/notices.ts';
import { everyProfile, type Profile, withEarlierHoldings } from '../facts/profile.ts';
import { hidingHoles, holesFor, reachOf } from '../facts/reach.ts';
import { lossesIn, type Scope } from '../history/scope.ts';
import type { Kind } from '../holdings/pairing.ts';
import { ALWAYS, clipped, overlap, type Period, spanOf, widened, without } from '../reader/period.ts';

/** What may be missing of the sessions that overlap a period, wherever their records lay. `read` is how far all was read. */
export async function sessionLosses(
  scope: Scope,
  { openForMs, read, kinds }: { readonly openForMs: number; readonly read: Period; readonly kinds: ReadonlySet<Kind> },
): Promise<Completeness> {
  const { reader, nat, period } = scope;
  const profiles = await everyProfile(reader, nat, period.from, kinds);
  const boundsOf = ({ kind, deletes }: Profile): Period =>
    kind === 'session' && !deletes ? widened(period, openForMs) : ALWAYS;
  const around = spanOf(profiles.map((each) => clipped(widened(period, reachOf(each)), boundsOf(each))));
  const [within, beyond, misread] = await Promise.all([
    lossesIn(scope),
    natCompleteness(reader, nat, around, period),
    notUnderstoodIn(reader, scope.filter, ALWAYS, period),
  ]);
  const holes = await withEarlierHoldings(reader, nat, profiles, beyond.holes);
  const unread = notRead(without(ALWAYS, [read]));
  const hiding = profiles.flatMap((profile) => {
    const own = [...holesFor(profile, profiles, holes), ...(profile.kind === 'port-block' ? [] : unread)];
    return hidingHoles(own, profile, period, { bounds: boundsOf(profile) });
  });
  return {
    holes: [...within.holes, ...misread, ...hiding.filter((hole) => !overlap(hole, period))],
    notices: [...within.notices, ...beyond.notices],
  };
}
