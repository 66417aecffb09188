import { COVERAGE } from '../../ecs/coverage.ts';
import { NO_EXPORTER } from '../fields.ts';

// Parts of a Vega panel's request. Both products replace each `%timefilter%` by an end of the time range, in epoch ms.

/** An exporter or a stream keeps its row for this long after its last coverage. */
export const REMEMBERED_DAYS = 3;

export const RANGE_START = { '%timefilter%': 'min' };
export const RANGE_END = { '%timefilter%': 'max' };

export function since(field: string, time: object): object {
  return { range: { [field]: { gte: time, format: 'epoch_millis' } } };
}

function anyOf(...should: object[]): object {
  return { bool: { should, minimum_should_match: 1 } };
}

function allOf(...filter: object[]): object {
  return { bool: { filter } };
}

function not(clause: object): object {
  return { bool: { must_not: [clause] } };
}

export function has(field: string): object {
  return { exists: { field } };
}

function isReason(...reasons: readonly string[]): object {
  return { terms: { 'event.reason': reasons } };
}

export function isAction(...names: readonly string[]): object {
  return { terms: { 'event.action': names } };
}

/** Documents whose window meets the time from `start` to the range's end. A time picker tests only where they begin. */
export function meeting(start: object = RANGE_START): object {
  const begun = { range: { '@timestamp': { lte: RANGE_END, format: 'epoch_millis' } } };
  return allOf(begun, anyOf(since('event.end', start), since('@timestamp', start)));
}

export const WITH_DAYS_BEFORE = meeting({ ...RANGE_START, shift: -REMEMBERED_DAYS, unit: 'day' });
export const IS_COVERAGE = isAction(COVERAGE);
const IS_LOSS = { term: { 'cgnat.loss.possible': true } };
/** What is no NAT log at all, whoever sent it. */
const IS_FOREIGN = isReason('bad-header', 'netflow-v5');
/** What may be a NAT log only if an exporter sent it. */
const IS_TURNED_AWAY = isReason('bad-framing', 'not-allowed', 'tls-handshake');
export const MAY_HIDE_RECORDS = allOf(IS_LOSS, not(anyOf(IS_FOREIGN, allOf(IS_TURNED_AWAY, not(has('observer.ip'))))));

export function measure(type: 'sum' | 'min' | 'max', field: string): object {
  return { [type]: { field } };
}

export function perExporter(aggs: object): object {
  return {
    terms: { field: 'observer.ip', size: 200, missing: NO_EXPORTER },
    aggs: { name: { terms: { field: 'observer.name', size: 1 } }, ...aggs },
  };
}
