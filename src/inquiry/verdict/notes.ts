import { TAG_RADIUS } from '../../accounts/radius/blocks.ts';
import { TAG_BORROWED_TEMPLATE, TAG_EXPORT_TIME, TAG_FLOW, TAG_STALE_TEMPLATE } from '../../decode/nat/event.ts';
import { parseAddress } from '../../values/address/address.ts';
import { isInsideOnly } from '../../values/address/network.ts';
import { durationText } from '../../values/time/duration-text.ts';
import { iso } from '../../values/time/parse.ts';
import type { Hole } from '../facts/holes.ts';
import type { Lapse } from '../facts/lapse.ts';
import { applying, type Note } from '../facts/notes.ts';
import { encloses, type Holding, type Holdings, isInferred, recordsOf } from '../holdings/holdings.ts';
import { kindOf } from '../holdings/pairing.ts';
import { isWholeAddress, protocolOf } from '../holdings/port-match.ts';
import { momentOf, provingPeriod } from '../holdings/question.ts';
import { overlap } from '../reader/period.ts';
import { statedIn } from '../reader/statements.ts';
import type { Candidates } from './candidates.ts';
import type { Facts } from './facts.ts';
import { holesInHolding, isOfOneRadiusSession, lapseOf } from './proof.ts';

export function questionNotes(
  { question, nat, empty }: Facts,
  found: Candidates,
  handover: number | undefined,
): Note[] {
  const { candidates } = found;
  const inside = isInsideOnly(parseAddress(question.ip) ?? 0);
  const later = handover !== undefined && handover > question.time.at;
  const edge = later && question.until ? momentOf(question).to : question.time.at;
  const several = (value: (holding: Holding) => unknown): boolean =>
    candidates.length > 1 && new Set(candidates.flatMap(([best]) => value(best) ?? [])).size > 1;
  return applying({
    'address-never-logged':
      !nat.logged &&
      !empty &&
      !inside &&
      'No stored translation has this address, and no lease at that time. Check that it is yours and typed right, and that its NAT or its leases are logged here.',
    'port-0':
      question.port === 0 &&
      question.protocol !== 1 &&
      'TCP and UDP have no port 0, and requesters write it for "unknown". Ask for the port, or look up the address alone.',
    handover:
      handover !== undefined &&
      `${later ? 'The port went to another subscriber' : 'Another subscriber may have had the port until'} ` +
        `${durationText(Math.abs(handover - edge))} ${later ? 'after' : 'before'} the time. ` +
        "If the requester's clock is that far out, it was theirs: check it, or ask with a wider --tolerance.",
    'destination-unmatched':
      found.destinationUnmatched &&
      'No session on the port at that time went to the destination given, so nobody was left out for it. ' +
        'A proxy or a CDN in front of the server would explain that.',
    'shared-address':
      found.sharedAddress &&
      candidates.length === 0 &&
      'Several subscribers were bound to the address, and no record gives this port to one. Look up the address alone to list them.',
    'no-port':
      question.port === undefined &&
      'No port was given, and many subscribers share a public address, so everyone on it is listed. ' +
        'Ask the requester for the source port.',
    period:
      question.until &&
      candidates.length > 0 &&
      'Every holder in the period is listed, with their ports and times. The log cannot say which of them the ' +
        'request means: that takes the source port and the exact time, or more sightings of the same user.',
    'no-seconds':
      !question.until &&
      question.time.precision === 'minute' &&
      'The time has no seconds (spreadsheets drop them), so the answer covers that whole minute.',
    'inside-address':
      candidates.length === 0 &&
      inside &&
      'This is a private address. A lookup takes the public one; "cgnat history" takes a subscriber\'s.',
    'several-protocols':
      question.port !== undefined &&
      several(({ record }) => protocolOf(record)) &&
      'The candidates used different protocols; giving the protocol would narrow them.',
    'several-public-vrfs':
      several(({ record }) => record.publicVrf) && 'This address is in several public VRFs; --public-vrf picks one.',
  });
}

const LAPSES: Readonly<Record<Lapse, string>> = {
  'releases-unlogged': 'No release is logged, but the NAT may not have been logging releases at the time.',
  retired: 'No release is logged, but its exporter, or a stream of it, has been retired since.',
  overlapped: "No release is logged, but some of the block's ports have since gone to someone else.",
  'interims-stopped': "No release is logged, but the block's interim records had stopped.",
  'failed-over': 'Another unit took over from the one that logged the holding, which may have ended it with no record.',
};

/** `unproven` are the candidates' best holdings that neither their records nor a complete log prove. */
export function holdingNotes(facts: Facts, candidates: readonly Holdings[], unproven: readonly Holding[]): Note[] {
  const { question, restarts } = facts;
  const best = candidates.map(([first]) => first);
  const restart = restarts.findLast(({ time }) => unproven.some(({ start = Infinity }) => start <= time));
  const [lapse] = unproven.flatMap((holding) => (holding.closing ? [] : (lapseOf(holding, facts) ?? [])));
  const [shared] = facts.statements.filter(({ reason }) => reason === 'shown_sharing');
  const unshared = facts.statements.some((each) => each.reason === 'shares_ports' && statedIn(each) === 'false');
  const tagged = (tag: string): boolean => recordsOf(best).some(({ tags }) => tags.includes(tag));
  return applying({
    open:
      unproven.some(({ closing }) => !closing) &&
      "No end was logged, so the holding may have been over by then, and the subscriber's address someone else's.",
    'no-start': best.some(({ start }) => start === undefined) && 'No start was logged, so it may have begun later.',
    'within-tolerance':
      best.some(
        (holding) => !(question.until ? overlap(holding, provingPeriod(question)) : encloses(holding, question)),
      ) && 'A holding does not enclose the time, but is within the tolerance or the clock error of it.',
    interrupted:
      best.some((holding) => isInferred(holding) && holding.surelyTakenAt < holding.to) &&
      'Someone else had the port between a create and its delete, which may therefore be of two sessions.',
    'pairing-across-gap':
      best.some((holding) => isInferred(holding) && holesInHolding(holding, facts).length > 0) &&
      'Records may be missing between a create and its delete, which may therefore be of two sessions.',
    'radius-block':
      best.some(
        (holding) =>
          holding.record.tags.includes(TAG_RADIUS) && holding.closing && !isOfOneRadiusSession(holding, facts),
      ) &&
      "The block is from RADIUS, whose losses cannot be seen, and no one session's records span its allocation and its release.",
    'exporter-restarted':
      restart && `The exporter restarted at ${iso(restart.time)}, which may have ended the holding with no record.`,
    lapsed: lapse && lapse !== 'restarted' && LAPSES[lapse],
    'ports-not-shared':
      facts.unshared &&
      best.some(({ record }) => kindOf(record) === 'session') &&
      'The operator states that this NAT never gives a port to two subscribers at once, and its log has not shown otherwise.',
    'ports-shared':
      unshared &&
      !facts.unshared &&
      shared &&
      `This NAT is set to "shares_ports: false", which does not count, as its log has shown otherwise at ${iso(shared.time)}.`,
    'port-unknown':
      best.some(({ match }) => match === 'maybe') &&
      "A record gives no public port, or no block's last port, so it may not be about this port.",
    'whole-address':
      best.some(({ record }) => isWholeAddress(record)) &&
      'A binding is of the whole address. If the NAT shares addresses, it does not show who used the port.',
    [TAG_FLOW]:
      tagged(TAG_FLOW) && 'A flow record gives its first and last packet; the translation may have lasted longer.',
    [TAG_EXPORT_TIME]:
      tagged(TAG_EXPORT_TIME) && 'A record has no time of its own, so the second in which it was exported stands in.',
    [TAG_BORROWED_TEMPLATE]:
      tagged(TAG_BORROWED_TEMPLATE) &&
      "A record's template never came, so it was read with one borrowed from another port of its exporter.",
    [TAG_STALE_TEMPLATE]:
      tagged(TAG_STALE_TEMPLATE) &&
      'After its exporter restarted, a record was read with the template from before, and may be misread.',
  });
}

export function limitNotes(holes: readonly Hole[], more: boolean): Note[] {
  const some = (cause: Hole['cause']): boolean => holes.some((hole) => hole.cause === cause);
  return applying({
    'not-all-read':
      some('not-read') && 'There are too many records to read them all, so a holder or an end may be missing.',
    'more-gaps': (more || some('too-many-gaps')) && 'There are more gaps than are listed; these are the nearest.',
  });
}
