import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { byStart, joined, overlap, type Period, spanOf, stamped, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import { type ExporterAddress, eachOnce, type Identified, type LogRecord } from '../reader/record.ts';
import {
  type Completeness,
  distinctHoles,
  type Hole,
  holeOf,
  isBreach,
  NOTICE_SLACK_MS,
  type Unreported,
} from './holes.ts';
import { summaries } from './summary.ts';

// Holes as the reader of an answer is told of them: each incident once, by its cause. Remedies are doctor's.

export const NOT_COVERED = 'not-covered';

/** Members may be added, never changed. */
export interface Gap {
  readonly start: string;
  readonly end: string;
  readonly action: string;
  readonly reason: string | undefined;
  /** Absent if it is in the logs of several. */
  readonly exporter: string | undefined;
  /** Of several, a list, with the address of any that has no name. */
  readonly exporter_name?: string | undefined;
  readonly records?: number | undefined;
  readonly messages?: number | undefined;
  readonly message: string;
  readonly evidence: readonly Identified[];
}

export interface Telling {
  readonly names: ReadonlyMap<ExporterAddress, string | undefined>;
  /** No gap is dated later. */
  readonly now: number;
}

export async function tellingOf(reader: Reader): Promise<Telling> {
  return { names: new Map((await summaries(reader)).map(({ exporter, name }) => [exporter, name])), now: Date.now() };
}

const UNREPORTED: Readonly<Record<Unreported, string>> = {
  'before-log': 'the log begins after this: earlier records were never collected or imported, or have expired',
  'after-log': 'the log ends before this: later records have not been delivered or imported',
  retired: 'the exporter had been retired',
  'not-collected': 'nothing shows that all messages of this time arrived: they were lost, or never imported',
  'no-coverage':
    'there are records of this time, and no coverage to prove that they are all: none was written, or its index has expired or is deleted or closed',
  'stream-silent': 'one stream of the exporter is missing here while others go on: its collector may be behind',
  'records-gone':
    'records of this time were stored and cannot be found: their index has expired, or is deleted, closed or not yet refreshed',
  'pack-damaged': 'a pack of this time fails its checksum, so its records cannot be read',
  'not-as-sealed':
    'documents of this time were sealed and cannot be found as they were: they have been changed or removed',
  'not-sealed': 'a record is in no seal: it has been changed or planted, or its writer has yet to seal it',
  'seal-broken':
    'a seal or the coverage of this time has been changed or removed, so what it stood for cannot be checked',
  'key-untrusted': 'this time is sealed with a key that is not among trusted_keys',
  'too-many-gaps': 'the log has too many gaps around this time to read them all',
  'not-read': 'there are too many records to read as far as this',
};

/** By a notice's action, and its reason if that says more. A cause comes before what it brings about. */
const REPORTED: Readonly<Record<string, string>> = {
  'collector-outage stopped': 'the collector was stopped',
  'collector-outage': 'the collector had failed',
  'data-discarded journal-full': 'the collector had no room for what arrived',
  'socket-dropped': 'the collector could not keep up with what arrived',
  'sequence-gap restart': 'the exporter restarted, and what it had not yet sent may be missing',
  'data-discarded': 'the collector refused or could not read some of what arrived',
  'document-refused': 'the cluster refused to store some records',
  [NOT_UNDERSTOOD]: 'a record arrived whose meaning is not known',
  'exporter-silent': 'nothing arrived from the exporter',
  'sequence-gap unnumbered': 'one stream of the exporter does not number its messages, so a loss would not show',
  'sequence-gap': 'messages were lost on their way to the collector',
};
const KINDS = Object.keys(REPORTED);

/** A quiet stream's hole reaches from its last message to its next, and so this far beyond what caused it. */
const QUIET_MS = 10 * MINUTE_MS;

const MOST_NAMED = 20;

interface Incident extends Period {
  readonly holes: readonly Hole[];
  readonly reports: readonly LogRecord[];
  /** The reports account for all of it. */
  readonly explained: boolean;
}

/** An open end stops at `focus`. */
export function gapsOf({ holes, notices }: Completeness, focus: Period, { names, now }: Telling): Gap[] {
  const reported = notices.map(holeOf).sort(byStart);
  const single = distinctHoles(holes).flatMap((open) => {
    const from = open.from === -Infinity ? Math.min(focus.from, open.to) : open.from;
    return incidentsOf({ ...open, from, to: open.to === Infinity ? Math.max(focus.to, from) : open.to }, reported);
  });
  const ofExporters = [...groupBy(single, keyOf).values()].flatMap(overlapping).map(merged);
  // The collector's own trouble is one incident, whichever exporters it hit.
  const shared = (incident: Incident): unknown => {
    const cause = causeOf(incident);
    return cause && cause.exporter === undefined ? cause.id : incident;
  };
  const whole = [...groupBy(ofExporters, shared).values()].map(merged).sort(byStart);
  return whole.map((each) => gapOf({ ...each, from: Math.min(each.from, now), to: Math.min(each.to, now) }, names));
}

function incidentsOf(hole: Hole, reported: readonly Hole[]): Incident[] {
  const { cause } = hole;
  if (typeof cause !== 'string')
    return [{ ...spanOf([hole.unheard ? hole : holeOf(cause)]), holes: [hole], reports: [cause], explained: true }];
  const { skewMs = 0 } = hole;
  const skew = { least: Math.min(0, skewMs), most: Math.max(0, skewMs) };
  const own = reported.filter((each) =>
    each.exporter === undefined
      ? overlap(stamped(each, skew), hole)
      : each.exporter === hole.exporter && overlap(each, hole),
  );
  const reports = own.map((each) => each.cause as LogRecord);
  const accounted = own.map((notice) => widened(notice, NOTICE_SLACK_MS));
  const explained =
    without(hole, accounted).length === 0 && cause !== 'records-gone' && cause !== 'pack-damaged' && !isBreach(hole);
  // Where nothing is proved, a loss that is known is worth saying too.
  if (cause === 'no-coverage' && !explained && own.length > 0)
    return [...incidentsOf(hole, []), ...own.flatMap((each) => incidentsOf(each, []))];
  // A counted loss is told whole. A silence may have been relieved in part.
  const numbered = own.filter(({ unheard }, at) => explained && !unheard && reports[at]?.action === 'sequence-gap');
  return [{ ...spanOf([hole, ...numbered]), holes: [hole], reports, explained }];
}

/** What never arrived is one loss, however many streams and notices show it. */
function keyOf({ holes, explained }: Incident): string {
  const { cause, exporter, where } = holes[0] as Hole;
  if (typeof cause !== 'string') return `${exporter} ${cause.action === NOT_UNDERSTOOD}`;
  return explained || cause === 'not-collected' || cause === 'stream-silent'
    ? `${exporter} false`
    : `${exporter} ${cause} ${isBreach(holes[0] as Hole) || where}`;
}

function overlapping(incidents: readonly Incident[]): Incident[][] {
  const groups: Incident[][] = [];
  let reached = -Infinity;
  for (const incident of incidents.toSorted(byStart)) {
    if (incident.from > reached + 1) groups.push([]);
    groups.at(-1)?.push(incident);
    reached = Math.max(reached, incident.to);
  }
  return groups;
}

function merged(parts: readonly Incident[]): Incident {
  const known = parts.filter(({ explained }) => explained);
  const accounted = known.map((part) => widened(part, NOTICE_SLACK_MS));
  return {
    ...spanOf(parts),
    holes: parts.flatMap(({ holes }) => holes),
    reports: eachOnce(parts.flatMap(({ reports }) => reports)),
    explained: parts.every((part) => part.explained || without(part, accounted).length === 0),
  };
}

function kindOf({ action, reason }: LogRecord): string {
  return `${action} ${reason}` in REPORTED ? `${action} ${reason}` : action;
}

/** The report that goes furthest back in the chain of causes, unless the incident is too long to be its doing. */
function causeOf(incident: Incident): LogRecord | undefined {
  if (!incident.explained) return undefined;
  const byKind = [...groupBy(incident.reports, kindOf)].sort(([a], [b]) => KINDS.indexOf(a) - KINDS.indexOf(b));
  const reach = (own: readonly LogRecord[]): Period[] => joined(own.map((each) => widened(holeOf(each), QUIET_MS)));
  return (byKind.find(([, own]) => without(incident, reach(own)).length === 0) ?? byKind.at(-1))?.[1][0];
}

function gapOf(incident: Incident, names: Telling['names']): Gap {
  const { from, to, holes, reports } = incident;
  const exporters = [...new Set(holes.flatMap(({ exporter }) => exporter ?? []))].sort();
  const nameOf = (exporter: string): string | undefined =>
    names.get(exporter) ?? reports.find((each) => each.exporter === exporter)?.document.observer?.name;
  const [exporter] = exporters.length === 1 ? exporters : [];
  const several = exporters.map((each) => nameOf(each) ?? each).join(', ') || undefined;
  const place = { start: iso(from), end: iso(to), exporter, exporter_name: exporter ? nameOf(exporter) : several };
  const evidence = reports.map(({ document }) => document);
  const cause = causeOf(incident);
  if (!cause) {
    const unreported = holes.filter((hole) => typeof hole.cause === 'string');
    const longest = unreported.reduce((a, b) => (b.to - b.from > a.to - a.from ? b : a));
    const reason = longest.cause as Unreported;
    const places = new Set(unreported.flatMap((hole) => (hole.cause === reason && hole.where) || []));
    const named = [...places].slice(0, MOST_NAMED).join(', ') + (places.size > MOST_NAMED ? ' and more' : '');
    const where = places.size > 0 ? ` (${named})` : '';
    return { ...place, action: NOT_COVERED, reason, message: UNREPORTED[reason] + where, evidence };
  }
  // A drop or a discard may be counted again by the numbers that it leaves out.
  const lost = (unit: 'records' | 'messages'): number | undefined => {
    const sums = [...groupBy(reports, ({ action }) => action).values()].map((own) =>
      own.reduce((sum, { document }) => sum + (document.cgnat?.loss?.[unit] ?? 0), 0),
    );
    return Math.max(...sums) || undefined;
  };
  const [records, messages] = [lost('records'), lost('messages')];
  const count = records ? ` (${counted(records, 'record')})` : messages ? ` (${counted(messages, 'message')})` : '';
  const message = (REPORTED[kindOf(cause)] ?? cause.action) + count;
  return { ...place, action: cause.action, reason: cause.reason, records, messages, message, evidence };
}
