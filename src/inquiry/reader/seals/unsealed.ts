import { COVERAGE } from '../../../ecs/coverage.ts';
import type { StreamKind } from '../../../ecs/streams.ts';
import { ANCHOR, SEAL } from '../../../seal/seal.ts';
import { inBatches } from '../../../values/batches.ts';
import { DAY_MS, MINUTE_MS } from '../../../values/time/units.ts';
import { all, among, between, type Filter, has, isExactly, lacks, meeting } from '../filter.ts';
import { type Period, rounded, widened } from '../period.ts';
import type { ExporterAddress, LogRecord } from '../record.ts';
import type { Seals } from './seals.ts';

// What has no seal was either stored before sealing began, or changed or planted since. This tells the two apart.

/** An upgraded collector's first coverage reaches back over records that the earlier release stored. */
const UPGRADE_MS = 2 * MINUTE_MS;

/** For each of a stream's records that no seal lists, whether it is from before. */
export async function predatesSeals(
  seals: Seals,
  stream: StreamKind,
  records: readonly LogRecord[],
): Promise<boolean[]> {
  const { since } = seals.context.trust;
  if (since !== undefined) return records.map(({ time }) => time < since);
  if (records.length === 0) return [];
  if (stream === 'account') return leasesPredate(seals, records);
  const began = await seals.reader.has('collector', SEALED);
  // Every release has had that stream, so without it the seals may have been there.
  if (seals.context.searches.unread(['collector']).some(({ why }) => why === 'missing'))
    return records.map(
      (record) => seals.reader.copies?.isCopy(record) === true && !seals.reader.copies.isSealedCopy(record),
    );
  const predates = async (record: LogRecord): Promise<boolean> =>
    !seals.reader.copies?.isSealedCopy(record) &&
    (!began || timePredates(seals, record.exporter, record.time, record.start));
  return Promise.all(records.map(predates));
}

/** Seals, and the coverage that names them. */
const SEALED = all(has('chain'), among('action', [SEAL, COVERAGE]));

export function timePredates(seals: Seals, exporter: ExporterAddress, time: number, start = time): Promise<boolean> {
  const { reader, context } = seals;
  if (context.trust.since !== undefined) return Promise.resolve(time < context.trust.since);
  const [minute, whole] = [rounded({ from: time, to: time }, MINUTE_MS), rounded({ from: start, to: time }, MINUTE_MS)];
  return reader.once(['predates', exporter, whole], async () => {
    const covers = (...conditions: Filter[]): Promise<boolean> =>
      reader.has('collector', among('action', [COVERAGE]), isExactly('exporter', exporter), ...conditions);
    const signedIn = ({ from, to }: Period): Promise<boolean> => covers(has('chain'), between('time', from, to));
    const [before, after, unsigned, sealed, began] = await Promise.all([
      signedIn({ from: minute.from - DAY_MS, to: minute.from - UPGRADE_MS }),
      signedIn({ from: minute.from, to: minute.to + DAY_MS }),
      covers(lacks('chain'), meeting({ from: minute.from - UPGRADE_MS, to: minute.to })),
      reader.has('collector', SEALED, meeting(widened(whole, UPGRADE_MS))),
      firstSigned(seals),
    ]);
    if (before && after) return false;
    // Collectors are upgraded one by one, and coverage with no signature shows one that was not yet.
    return unsigned || (!sealed && time < began);
  });
}

function firstSigned({ reader, context }: Seals): Promise<number> {
  return reader.once(['first seal'], async () => {
    const aggs = { first: { min: { field: 'cgnat.seal.signed_ms' } } };
    const reply = await context.searches.search(['collector'], among('action', [SEAL]), { size: 0, aggs });
    return (reply?.aggregations as { first?: { value: number | null } } | undefined)?.first?.value ?? Infinity;
  });
}

interface Position {
  readonly _id: string;
  readonly _index: string;
  readonly _seq_no?: number;
}

/** A lease can claim any time, so this goes by the order in which the stream's one shard took it and the first seal. */
async function leasesPredate({ reader, context }: Seals, records: readonly LogRecord[]): Promise<boolean[]> {
  const positions = async (filter: Filter, size: number, sort?: object): Promise<Position[]> =>
    (await context.searches.search(['account'], filter, { size, sort, _source: false, seq_no_primary_term: true }))
      ?.hits?.hits ?? [];
  const [[first], anchored] = await reader.once(['first seal of leases'], () =>
    Promise.all([
      positions(among('action', [SEAL]), 1, [{ 'cgnat.seal.signed_ms': { order: 'asc', unmapped_type: 'long' } }]),
      reader.has('collector', among('action', [ANCHOR])),
    ]),
  );
  if (!first) return records.map((record) => !anchored && !reader.copies?.isSealedCopy(record));
  const generation = ({ _index }: Position): number => Number(/\d+$/.exec(_index)?.[0]);
  const isEarlier = (each: Position): boolean =>
    each._index === first._index ? (each._seq_no ?? 0) <= (first._seq_no ?? 0) : generation(each) < generation(first);
  const later = new Set<string>();
  for (const some of inBatches(records, 1000)) {
    const ids = some.map(({ id }) => id);
    for (const each of await positions(among('id', ids), 10_000)) if (!isEarlier(each)) later.add(each._id);
  }
  // A hold's copy has no such place. One that was made since has the hold's own seal.
  return records.map((record) => !later.has(record.id) && !reader.copies?.isSealedCopy(record));
}
