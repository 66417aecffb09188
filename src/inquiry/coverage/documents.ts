import { COVERAGE } from '../../ecs/coverage.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, type Filter, isExactly } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import type { ExporterAddress, Order } from '../search/store.ts';

export const IS_COVERAGE = among('action', [COVERAGE]);

export function coverageOf(exporter: ExporterAddress, ...conditions: Filter[]): Filter {
  return all(IS_COVERAGE, isExactly('exporter', exporter), ...conditions);
}

/** The earliest or the latest of an exporter's coverage documents that match. */
export function outermost(
  store: CachedStore,
  exporter: ExporterAddress,
  order: Order,
  ...conditions: Filter[]
): Promise<LogRecord | undefined> {
  return store.first('collector', coverageOf(exporter, ...conditions), order);
}
