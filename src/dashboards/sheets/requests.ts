import { COVERAGE } from '../../ecs/coverage.ts';
import { NO_EXPORTER } from '../fields.ts';

// Parts of a Vega panel's request. Both products replace each `%timefilter%` by an end of the time range, in epoch ms.

/** A panel misses an exporter or a stream for this long after its last coverage: one search cannot bucket all runs. */
export const MISSED_DAYS = 3;

export const RANGE_START = { '%timefilter%': 'min' };
export const RANGE_END = { '%timefilter%': 'max' };

export function since(field: string, time: object): object {
  return { range: { [field]: { gte: time, format: 'epoch_millis' } } };
}

export function anyOf(...should: object[]): object {
  return { bool: { should, minimum_should_match: 1 } };
}

export function isAction(...names: readonly string[]): object {
  return { terms: { 'event.action': names } };
}

/** Documents whose window meets the time from `start` to the range's end. A time picker tests only where they begin. */
export function meeting(start: object = RANGE_START): object {
  const begun = { range: { '@timestamp': { lte: RANGE_END, format: 'epoch_millis' } } };
  return { bool: { filter: [begun, anyOf(since('event.end', start), since('@timestamp', start))] } };
}

export const WITH_DAYS_BEFORE = meeting({ ...RANGE_START, shift: -MISSED_DAYS, unit: 'day' });
export const IS_COVERAGE = isAction(COVERAGE);
export const IS_LOSS = { term: { 'cgnat.loss.possible': true } };
/** What shows that an exporter exists. A collector of release 1 reports silence, but writes no coverage. */
export const SHOWS_EXPORTER = isAction(COVERAGE, 'exporter-silent');

export function measure(type: 'sum' | 'min' | 'max', field: string): object {
  return { [type]: { field } };
}

export function perExporter(aggs: object): object {
  return {
    terms: { field: 'observer.ip', size: 200, missing: NO_EXPORTER },
    aggs: { name: { terms: { field: 'observer.name', size: 1 } }, ...aggs },
  };
}
