import { COVERAGE } from '../../ecs/coverage.ts';
import { NO_EXPORTER } from '../fields.ts';

// Parts of a Vega panel's request. Both products replace each `%timefilter%` by an end of the time range, in epoch ms.

/** A panel misses an exporter or a stream for this long after its last coverage: one search cannot bucket all runs. */
export const MISSED_DAYS = 3;

/** The engines give no more hits in an aggregation. */
export const MAX_HITS = 100;

export const RANGE_START = { '%timefilter%': 'min' };
export const RANGE_END = { '%timefilter%': 'max' };

export function since(field: string, time: object): object {
  return { range: { [field]: { gte: time, format: 'epoch_millis' } } };
}

export function anyOf(...should: object[]): object {
  return { bool: { should, minimum_should_match: 1 } };
}

export function allOf(...filter: object[]): object {
  return { bool: { filter } };
}

export function not(clause: object): object {
  return { bool: { must_not: [clause] } };
}

export function has(field: string): object {
  return { exists: { field } };
}

export function isReason(...reasons: readonly string[]): object {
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

export const WITH_DAYS_BEFORE = meeting({ ...RANGE_START, shift: -MISSED_DAYS, unit: 'day' });
export const IS_COVERAGE = isAction(COVERAGE);
export const IS_LOSS = { term: { 'cgnat.loss.possible': true } };
/** What is no NAT log at all, whoever sent it. */
const IS_FOREIGN = isReason('bad-header', 'netflow-v5');
/** What may be a NAT log only if an exporter sent it. */
const IS_TURNED_AWAY = isReason('bad-framing', 'not-allowed', 'tls-handshake');
export const MAY_HIDE_RECORDS = allOf(IS_LOSS, not(anyOf(IS_FOREIGN, allOf(IS_TURNED_AWAY, not(has('observer.ip'))))));
/** What shows that an exporter exists. A collector of release 1 reports silence, but writes no coverage. */
export const SHOWS_EXPORTER = isAction(COVERAGE, 'exporter-silent');

export function measure(type: 'sum' | 'min' | 'max', field: string): object {
  return { [type]: { field } };
}

export function latest(..._source: string[]): object {
  return { latest: { top_hits: { size: MAX_HITS, sort: [{ '@timestamp': 'desc' }], _source } } };
}

export function perExporter(aggs: object, order: object): object {
  return {
    terms: { field: 'observer.ip', size: 200, missing: NO_EXPORTER, order },
    aggs: { name: { terms: { field: 'observer.name', size: 1 } }, ...aggs },
  };
}
