import { COVERAGE, TAG_ROUTINE } from '../../ecs/coverage.ts';
import { groupBy } from '../../values/group-by.ts';
import { all, among, type Filter, isExactly, none } from '../reader/filter.ts';
import { type Period, spanOf } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';

export const IS_COVERAGE = among('action', [COVERAGE]);

export function coverageOf(exporter: ExporterAddress, ...conditions: (Filter | undefined)[]): Filter {
  return all(IS_COVERAGE, isExactly('exporter', exporter), ...conditions);
}

/**
 * What all of an exporter's coverage adds up to. Nothing in it is forgotten with time. Routine periods are passed over,
 * so a stream may have gone on for up to an hour longer, and the counts are the least there were.
 */
export interface Summary extends Period {
  readonly exporter: ExporterAddress;
  /** The latest that its coverage gives. */
  readonly name: string | undefined;
  readonly streams: readonly Run[];
  /** A standby unit may have sent nothing but templates. */
  readonly translates: boolean;
  readonly created: number;
  readonly deleted: number;
  /** Undefined unless deletes give their start. */
  readonly longestSessionMs: number | undefined;
}

/** Of each exporter that has coverage. */
export function summaries(reader: Reader): Promise<Summary[]> {
  return reader.once(['summaries'], async () => {
    const byExporter = groupBy(
      await reader.runs(all(IS_COVERAGE, none(among('tags', [TAG_ROUTINE]))), 'stream'),
      ({ exporter }) => exporter,
    );
    return [...byExporter.keys()].sort().map((exporter) => summed(reader, exporter, byExporter.get(exporter) ?? []));
  });
}

export async function summaryOf(reader: Reader, exporter: ExporterAddress): Promise<Summary> {
  return (await summaries(reader)).find((each) => each.exporter === exporter) ?? summed(reader, exporter, []);
}

function summed({ copies }: Reader, exporter: ExporterAddress, streams: readonly Run[]): Summary {
  const kept = copies?.logs.filter((log) => log.exporter === exporter) ?? [];
  const lengths = [...streams, ...kept].flatMap(({ longestSessionMs }) => longestSessionMs ?? []);
  return {
    ...spanOf(streams),
    exporter,
    name: streams.filter(({ name }) => name).sort((a, b) => b.to - a.to)[0]?.name,
    streams,
    translates: streams.some(({ lastTranslation }) => lastTranslation !== undefined),
    created: streams.reduce((sum, { created = 0 }) => sum + created, 0),
    deleted: streams.reduce((sum, { deleted = 0 }) => sum + deleted, 0),
    longestSessionMs: lengths.length > 0 ? lengths.reduce((a, b) => Math.max(a, b)) : undefined,
  };
}
