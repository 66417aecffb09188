import { NOT_UNDERSTOOD, TAG_BORROWED_TEMPLATE, TAG_EXPORT_TIME, TAG_FLOW } from '../../decode/nat/event.ts';
import { parseAddress } from '../../values/address/address.ts';
import { isInsideOnly } from '../../values/address/network.ts';
import { iso } from '../../values/time/parse.ts';
import type { Period } from '../search/store.ts';
import { accountsOf, type Note, recordsOf } from './answer.ts';
import type { FetchedRecords } from './fetch-records.ts';
import type { Doubts } from './gaps.ts';
import type { Holding } from './holdings.ts';
import { isWholeAddress, protocolOf } from './port-match.ts';
import type { Question } from './question.ts';
import { encloses, isInferred, proves, type Resolution } from './resolve.ts';

/** Each is a code, and its message where it applies. */
type Row = readonly [code: string, message: string | false | undefined];

function applying(rows: readonly Row[]): Note[] {
  return rows.flatMap(([code, message]) => (message ? [{ code, message }] : []));
}

export function periodNotes(asked: Period, held: Period | undefined): Note[] {
  const range = held && `the records held, which run from ${iso(held.from)} to ${iso(held.to)}`;
  return applying([
    ['no-records', !held && 'No translation record is held at all, so the time is outside what is known.'],
    ['before-records', held && asked.from < held.from && `The time asked about is outside ${range}: it is earlier.`],
    ['after-records', held && asked.to > held.to && `The time asked about is outside ${range}: it is later.`],
  ]);
}

export function questionNotes(question: Question, { candidates }: Resolution, cut: FetchedRecords['cut']): Note[] {
  const several = (value: (holding: Holding) => unknown): boolean =>
    candidates.length > 1 && new Set(candidates.flatMap(([best]) => value(best) ?? [])).size > 1;
  return applying([
    [
      'no-port',
      question.port === undefined &&
        'No port was given, and many subscribers share a public address, so everyone on it is listed. ' +
          'Ask the requester for the source port.',
    ],
    [
      'no-seconds',
      question.time.precision === 'minute' &&
        'The time has no seconds (spreadsheets drop them), so the answer covers that whole minute.',
    ],
    [
      'inside-address',
      candidates.length === 0 &&
        isInsideOnly(parseAddress(question.ip) ?? 0) &&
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

export function holdingNotes(question: Question, { candidates }: Resolution): Note[] {
  const best = candidates.map(([first]) => first);
  const tagged = (tag: string): boolean => recordsOf(best).some(({ tags }) => tags.includes(tag));
  const contested = candidates.map(accountsOf).find(({ length }) => length > 1);
  return applying([
    [
      'open',
      best.some(({ closing }) => !closing) &&
        "No end was logged, so the holding may have been over by then, and the subscriber's address someone else's.",
    ],
    ['no-start', best.some(({ start }) => start === undefined) && 'No start was logged, so it may have begun later.'],
    [
      'within-tolerance',
      best.some((holding) => !encloses(holding, question)) &&
        'A holding does not enclose the time, but is within the tolerance of it.',
    ],
    [
      'interrupted',
      best.some((holding) => isInferred(holding) && holding.takenAt < holding.to) &&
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
      'several-accounts',
      contested && `A subscriber's records name several accounts (${contested.join(', ')}), so none is given.`,
    ],
  ]);
}

export function doubtNotes(question: Question, { candidates }: Resolution, doubts: Doubts): Note[] {
  const [skew] = doubts.skews;
  const [restart] = doubts.restarts;
  const seconds = Math.abs(skew?.document.cgnat?.exporter?.skew_ms ?? 0) / 1000;
  return applying([
    [
      NOT_UNDERSTOOD,
      doubts.gaps.some(({ action }) => action === NOT_UNDERSTOOD) &&
        'A record that was not understood could change this answer. Set its exporter\'s "dialect", or map its events.',
    ],
    ['more-gaps', doubts.moreGaps && 'There are more gaps than are listed; these are the nearest.'],
    [
      'clock-skewed',
      skew &&
        `At ${iso(skew.time)} the clock of exporter ${skew.exporter} was skewed by ${seconds} s against the ` +
          "collector's. Find out which was right, or ask again with a --tolerance that covers it.",
    ],
    [
      'exporter-restarted',
      restart &&
        candidates.some(([best]) => !proves(best, question) && best.from < restart.time) &&
        `The exporter restarted at ${iso(restart.time)}, which may have ended the holding with no record.`,
    ],
  ]);
}
