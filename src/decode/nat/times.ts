import { DAY_MS } from '../../values/time/units.ts';
import type { ElementName } from '../wire/elements.ts';
import type { Header } from '../wire/message.ts';
import type { Records } from '../wire/records.ts';
import { addTag, type EventKind, type NatEvent, TAG_EXPORT_TIME } from './event.ts';
import { ABSENT, type Layout } from './layout.ts';
import { numberAt } from './values.ts';

const EARLIEST = Date.UTC(2000, 0, 1);
/** One clock stamps both the event and its message, so only garbage lies this far ahead. */
const LATEST_AFTER_EXPORT_MS = 366 * DAY_MS;
/** VPP stamps a message when it is begun, some 5 s before its last record. */
const EXPORT_LAG_MS = 10_000;
const NTP_EPOCH_MS = Date.UTC(1900, 0, 1);

type Unit = 'ms' | 'seconds' | 'ntp' | 'uptime';

interface TimeField {
  readonly field: number;
  readonly unit: Unit;
}

/** Where a template has its times. */
export interface TimeFields {
  readonly event: TimeField | undefined;
  readonly start: TimeField | undefined;
  readonly end: TimeField | undefined;
  readonly duration: number;
  readonly systemInit: number;
}

export function timeFieldsOf(layout: Layout): TimeFields {
  const first = (choices: Partial<Record<ElementName, Unit>>): TimeField | undefined =>
    Object.entries(choices)
      .map(([name, unit]) => ({ field: layout.find(name as ElementName), unit }))
      .find(({ field }) => field !== ABSENT);
  const event = first({ observationTimeMilliseconds: 'ms', observationTimeSeconds: 'seconds' });
  // Juniper's port blocks hold element 323 twice: the event's time, then the allocation's.
  const repeated = event ? layout.names.indexOf('observationTimeMilliseconds', event.field + 1) : ABSENT;
  const start = first({
    flowStartMilliseconds: 'ms',
    flowStartMicroseconds: 'ntp',
    flowStartNanoseconds: 'ntp',
    flowStartSeconds: 'seconds',
    flowStartSysUpTime: 'uptime',
  });
  return {
    event,
    start: start ?? (repeated === ABSENT ? undefined : { field: repeated, unit: 'ms' }),
    end: first({
      flowEndMilliseconds: 'ms',
      flowEndMicroseconds: 'ntp',
      flowEndNanoseconds: 'ntp',
      flowEndSeconds: 'seconds',
      flowEndSysUpTime: 'uptime',
    }),
    duration: layout.find('flowDurationMilliseconds'),
    systemInit: layout.find('systemInitTimeMilliseconds'),
  };
}

/** Sets the event's time and, where it tells of a period, the start and end; a closed one has a duration too. */
export function readTimes(
  event: NatEvent,
  timeFields: TimeFields,
  records: Records,
  header: Header,
  kind: EventKind,
): void {
  const observed = timeAt(timeFields.event, timeFields, records, header);
  if (kind !== 'closing' && kind !== 'update' && kind !== 'ambiguous' && !(kind === 'opening' && timeFields.end)) {
    setTime(event, observed ?? timeAt(timeFields.start, timeFields, records, header), header);
    return;
  }
  const start = timeAt(timeFields.start, timeFields, records, header);
  const last = timeAt(timeFields.end, timeFields, records, header);
  if (kind === 'update') {
    setTime(event, observed ?? last, header);
    setOpenPeriod(event, start, last ?? event.time, header);
    return;
  }
  if (kind === 'opening') {
    setTime(event, observed ?? start, header);
    // VPP's UPG fork reports a short flow once, as a create with its last packet.
    if (last !== start) setOpenPeriod(event, start, last, header);
    return;
  }
  const duration = numberAt(records, timeFields.duration) ?? uptimeDuration(timeFields, records);
  const sum = start !== undefined && duration !== undefined ? start + duration : undefined;
  // An ambiguous record may turn out to be a release, so it keeps the period that one would have.
  const own = kind === 'ambiguous' ? start : (last ?? (timeFields.event ? undefined : sum));
  setTime(event, observed ?? own, header);
  if (kind === 'ambiguous' && (start ?? last ?? duration) === undefined) return;

  const end = last ?? observed ?? sum ?? event.time;
  event.end = end;
  // A zero duration beside an impossible start is a second way of saying "unknown".
  const known = duration !== undefined && (duration > 0 || isUptime(timeFields.start));
  const begun = start ?? (known ? end - duration : undefined);
  if (begun === undefined || begun > end) return;
  event.start = begun;
  if (kind === 'ambiguous') return;
  // The duration field is 32 bits of ms, and wraps after 49 days.
  event.durationMs = duration !== undefined && end - begun < 2 ** 32 ? duration : end - begun;
}

/** How long a holding has lasted so far. An end that is still to come is a timeout, and proves nothing. */
function setOpenPeriod(event: NatEvent, start: number | undefined, end: number | undefined, header: Header): void {
  if (start === undefined || end === undefined || end < start) return;
  if (end > Math.max(event.time, header.exportTime) + EXPORT_LAG_MS) return;
  event.start = start;
  event.end = end;
}

function setTime(event: NatEvent, own: number | undefined, header: Header): void {
  event.time = own ?? header.exportTime;
  if (own === undefined) addTag(event, TAG_EXPORT_TIME);
}

function timeAt(
  clock: TimeField | undefined,
  timeFields: TimeFields,
  records: Records,
  header: Header,
): number | undefined {
  if (!clock) return undefined;
  const value = records.unsigned(clock.field);
  const time = clock.unit === 'ms' ? value : toEpoch(value, clock.unit, timeFields, records, header);
  // An exporter that leaves the export time unset gives no bound but the end of 32-bit seconds.
  const latest = header.exportTime < EARLIEST ? 2 ** 32 * 1000 : header.exportTime + LATEST_AFTER_EXPORT_MS;
  return time >= EARLIEST && time <= latest ? time : undefined;
}

function toEpoch(value: number, unit: Unit, timeFields: TimeFields, records: Records, header: Header): number {
  if (unit === 'seconds') return value * 1000;
  if (unit === 'ntp') return NTP_EPOCH_MS + Math.floor((value / 2 ** 32) * 1000);
  // Uptime wraps after 49 days, so only its distance from the export counts. IPFIX needs the start time for that.
  const uptime =
    header.uptime ??
    (timeFields.systemInit === ABSENT ? Number.NaN : header.exportTime - records.unsigned(timeFields.systemInit));
  return Number.isSafeInteger(uptime) ? header.exportTime - ((uptime - value) | 0) : Number.NaN;
}

/** MikroTik 6 sends uptimes in IPFIX with no start time: they give a flow's length, but not its place. */
function uptimeDuration({ start, end }: TimeFields, records: Records): number | undefined {
  if (!isUptime(start) || !isUptime(end)) return undefined;
  const duration = (records.unsigned(end.field) - records.unsigned(start.field)) | 0;
  return duration < 0 ? undefined : duration;
}

function isUptime(clock: TimeField | undefined): clock is TimeField {
  return clock?.unit === 'uptime';
}
