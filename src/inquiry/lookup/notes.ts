import {
  NOT_UNDERSTOOD,
  TAG_BORROWED_TEMPLATE,
  TAG_EXPORT_TIME,
  TAG_FLOW,
  TAG_STALE_TEMPLATE,
} from '../../decode/nat/event.ts';
import { parseAddress } from '../../values/address/address.ts';
import { isInsideOnly } from '../../values/address/network.ts';
import { iso } from '../../values/time/parse.ts';
import type { ClockError } from '../coverage/clock.ts';
import type { Hole } from '../coverage/hole.ts';
import { overlap } from '../search/period.ts';
import type { Period } from '../search/store.ts';
import { type Note, recordsOf } from './answer.ts';
import type { Narrowed } from './candidates.ts';
import type { Context } from './context.ts';
import type { Doubts } from './doubts.ts';
import { durationText } from './duration-text.ts';
import type { FetchedRecords } from './fetch-records.ts';
import { type Holding, isInferred } from './holdings.ts';
import { isWholeAddress, protocolOf } from './port-match.ts';
import { momentOf, type Question } from './question.ts';
import { encloses, type Holdings, proves } from './resolve.ts';

/** Each is a code, and its message where it applies. */
type Row = readonly [code: string, message: string | false | undefined];

function applying(rows: readonly Row[]): Note[] {
  return rows.flatMap(([code, message]) => (message ? [{ code, message }] : []));
}

/** What the coverage of a period leaves to say, beside its gaps. */
export function coverageNotes(holes: readonly Hole[], period: Period, unproven: boolean): Note[] {
  const edge = (cause: string): boolean => holes.some((hole) => hole.cause === cause && overlap(hole, period));
  return applying([
    ['before-records', edge('before-log') && 'The time asked about reaches outside the records held: it is earlier.'],
    ['after-records', edge('after-log') && 'The time asked about reaches outside the records held: it is later.'],
    [
      'no-coverage',
      unproven &&
        !holes.some((hole) => typeof hole.cause === 'string' && overlap(hole, period)) &&
        "There is no coverage of that time, as for blocks from RADIUS or records indexed by release 0.1. The exporter's " +
          'own records show that it was logging, but not that every message arrived.',
    ],
  ]);
}

export const NO_RECORDS: Note = {
  code: 'no-records',
  message: 'No translation record is held at all, so the time is outside what is known.',
};

interface Findings extends Omit<Narrowed, 'holdings'>, Pick<FetchedRecords, 'cut'> {
  /** No translation is held at all. */
  readonly empty: boolean;
  readonly handover: number | undefined;
}

export function questionNotes(
  { question, exporters }: Context,
  candidates: readonly Holdings[],
  found: Findings,
): Note[] {
  const { cut, handover } = found;
  const inside = isInsideOnly(parseAddress(question.ip) ?? 0);
  const later = handover !== undefined && handover > question.time.at;
  const edge = later && question.until ? momentOf(question).to : question.time.at;
  const several = (value: (holding: Holding) => unknown): boolean =>
    candidates.length > 1 && new Set(candidates.flatMap(([best]) => value(best) ?? [])).size > 1;
  return applying([
    [NO_RECORDS.code, found.empty && NO_RECORDS.message],
    [
      'address-never-logged',
      exporters.length === 0 &&
        !found.empty &&
        !inside &&
        'No record that is held has this public address. Check that it is yours and typed right, and that its NAT logs here.',
    ],
    [
      'port-0',
      question.port === 0 &&
        question.protocol !== 1 &&
        'TCP and UDP have no port 0, and requesters write it for "unknown". Ask for the port, or look up the address alone.',
    ],
    [
      'handover',
      handover !== undefined &&
        `${later ? 'The port went to another subscriber' : 'Another subscriber may have had the port until'} ` +
          `${durationText(Math.abs(handover - edge))} ${later ? 'after' : 'before'} the time. ` +
          "If the requester's clock is that far out, it was theirs: check it, or ask with a wider --tolerance.",
    ],
    [
      'destination-unmatched',
      found.destinationUnmatched &&
        'No session on the port at that time went to the destination given, so nobody was left out for it. ' +
          'A proxy or a CDN in front of the server would explain that.',
    ],
    [
      'shared-address',
      found.sharedAddress &&
        candidates.length === 0 &&
        'Several subscribers were bound to the address, and no record gives this port to one. Look up the address alone to list them.',
    ],
    [
      'no-port',
      question.port === undefined &&
        'No port was given, and many subscribers share a public address, so everyone on it is listed. ' +
          'Ask the requester for the source port.',
    ],
    [
      'period',
      question.until &&
        candidates.length > 0 &&
        'Every holder in the period is listed, with their ports and times. The log cannot say which of them the ' +
          'request means: that takes the source port and the exact time, or more sightings of the same user.',
    ],
    [
      'no-seconds',
      !question.until &&
        question.time.precision === 'minute' &&
        'The time has no seconds (spreadsheets drop them), so the answer covers that whole minute.',
    ],
    [
      'inside-address',
      candidates.length === 0 &&
        inside &&
        'This is a private address. A lookup takes the public one; "cgnat history" takes a subscriber\'s.',
    ],
    [
      'several-protocols',
      question.port !== undefined &&
        several(({ record }) => protocolOf(record)) &&
        'The candidates used different protocols; giving the protocol would narrow them.',
    ],
    [
      'several-public-vrfs',
      several(({ record }) => record.publicVrf) && 'This address is in several public VRFs; --public-vrf picks one.',
    ],
    [
      'not-all-read',
      cut.from !== undefined &&
        `There are too many records to read them all: one who came before ${iso(cut.from)}, ` +
          'and whose end was never logged, may be missing.',
    ],
    [
      'not-all-read',
      cut.to !== undefined && `There are too many records to read them all: deletes after ${iso(cut.to)} were left.`,
    ],
  ]);
}

export function holdingNotes(question: Question, candidates: readonly Holdings[]): Note[] {
  const best = candidates.map(([first]) => first);
  const tagged = (tag: string): boolean => recordsOf(best).some(({ tags }) => tags.includes(tag));
  return applying([
    [
      'open',
      best.some((holding) => !holding.closing && !proves(holding, question)) &&
        "No end was logged, so the holding may have been over by then, and the subscriber's address someone else's.",
    ],
    ['no-start', best.some(({ start }) => start === undefined) && 'No start was logged, so it may have begun later.'],
    [
      'within-tolerance',
      best.some((holding) => !(question.until ? overlap(holding, momentOf(question)) : encloses(holding, question))) &&
        'A holding does not enclose the time, but is within the tolerance of it.',
    ],
    [
      'interrupted',
      best.some((holding) => isInferred(holding) && holding.surelyTakenAt < holding.to) &&
        'Someone else had the port between a create and its delete, which may therefore be of two sessions.',
    ],
    [
      'port-unknown',
      best.some(({ match }) => match === 'maybe') &&
        "A record gives no public port, or no block's last port, so it may not be about this port.",
    ],
    [
      'whole-address',
      best.some(({ record }) => isWholeAddress(record)) &&
        'A binding is of the whole address. If the NAT shares addresses, it does not show who used the port.',
    ],
    [
      TAG_FLOW,
      tagged(TAG_FLOW) && 'A flow record gives its first and last packet; the translation may have lasted longer.',
    ],
    [
      TAG_EXPORT_TIME,
      tagged(TAG_EXPORT_TIME) && 'A record has no time of its own, so the second in which it was exported stands in.',
    ],
    [
      TAG_BORROWED_TEMPLATE,
      tagged(TAG_BORROWED_TEMPLATE) &&
        "A record's template never came, so it was read with one borrowed from another port of its exporter.",
    ],
    [
      TAG_STALE_TEMPLATE,
      tagged(TAG_STALE_TEMPLATE) &&
        'After its exporter restarted, a record was read with the template from before, and may be misread.',
    ],
  ]);
}

export function logNotes(
  { window, unproven }: Context,
  { holes, bridged, restart, more, clock }: Doubts & { readonly more: boolean; readonly clock: ClockError | undefined },
): Note[] {
  const tooMany = holes.some(({ cause }) => cause === 'too-many-gaps');
  const own = applying([
    [
      'pairing-across-gap',
      bridged && 'Records may be missing between a create and its delete, which may therefore be of two sessions.',
    ],
    [
      NOT_UNDERSTOOD,
      holes.some(({ cause }) => typeof cause !== 'string' && cause.action === NOT_UNDERSTOOD) &&
        'A record that was not understood could change this answer. Set its exporter\'s "dialect", or map its events.',
    ],
    ['more-gaps', (more || tooMany) && 'There are more gaps than are listed; these are the nearest.'],
    [
      'clock-skewed',
      clock &&
        `The clock of exporter ${clock.exporter} was ${Math.round(Math.abs(clock.skewMs) / 1000)} s ` +
          `${clock.skewMs > 0 ? 'ahead of' : 'behind'} the collector's, so the tolerance was widened by as much. ` +
          'Find out which of the two was right.',
    ],
    [
      'exporter-restarted',
      restart && `The exporter restarted at ${iso(restart.time)}, which may have ended the holding with no record.`,
    ],
  ]);
  return [...coverageNotes(holes, window, unproven), ...own];
}
