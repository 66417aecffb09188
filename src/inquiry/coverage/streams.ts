import { groupBy } from '../../values/group-by.ts';
import { DAY_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { among, meeting } from '../search/filter.ts';
import { byStart, includes, spanOf, without } from '../search/period.ts';
import type { Run } from '../search/runs.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import { outermost } from './documents.ts';
import type { Hole } from './hole.ts';

/** A stream that has no successor is missed for this long after its last message, and before its first. */
export const STREAM_EXPECTED_MS = 3 * DAY_MS;
/** A new connection's coverage may begin this long before the old one's ends. */
const OVERLAP_MS = 2000;
/** Streams whose last messages are this near ended together. */
const TOGETHER_MS = 60_000;

/** More records than one period of coverage holds. */
const WRAP_MARGIN = 2 ** 26;

/** One sender, such as an F5 TMM: a stream, and those that took its place. Its runs are in order. */
interface Sender {
  readonly runs: Run[];
  /** The run that ends last. */
  last: Run;
}

export interface StreamHoles {
  /** Where some sender's log is complete. */
  readonly covered: readonly Period[];
  /** Where some sender's is not. */
  readonly holes: readonly Hole[];
}

/** An exporter's log is complete only where that of each of its senders is. */
export async function streamHoles(store: CachedStore, exporter: ExporterAddress, runs: Run[]): Promise<StreamHoles> {
  const continues = (before: Run, after: Run): Promise<boolean> => numberingContinues(store, exporter, before, after);
  const all = await sendersOf(runs.toSorted(byStart), continues);
  // A stream of options or failures alone hides no holder.
  const translating = all.filter((sender) => sender.runs.some(({ witnessed }) => witnessed !== undefined));
  const senders = translating.length > 0 ? translating : all;
  const spans = await Promise.all(senders.map((sender) => coveredBy(sender, continues)));
  const covered = spans.flat();
  const holes = senders.flatMap((sender, index) => {
    const hole: Hole = { ...expected(sender, senders), exporter, cause: 'stream-silent', port: sender.last.port };
    const lived = spanOf(sender.runs);
    return without(hole, spans[index] as Period[]).map(
      (part): Hole => (includes(lived, part) ? { ...part, cause: 'not-collected' } : part),
    );
  });
  return { covered, holes };
}

type Continues = (before: Run, after: Run) => Promise<boolean>;

async function sendersOf(runs: readonly Run[], continues: Continues): Promise<Sender[]> {
  const senders: Sender[] = [];
  for (const own of groupBy(runs, ({ port, domain }) => `${port} ${domain}`).values()) {
    const [first] = own;
    const last = own.reduce((a, b) => (b.to > a.to ? b : a));
    const ended = senders.filter((each) => each.last.to <= first.from + OVERLAP_MS && each.last.from < first.from);
    ended.sort((a, b) => b.last.to - a.last.to);
    const alike = ended.filter((each) => each.last.domain === first.domain);
    const joined = alike.length > 1 ? await Promise.all(alike.map((each) => continues(each.last, first))) : [];
    const before = alike[joined.indexOf(true)] ?? alike[0];
    if (before) Object.assign(before, { runs: [...before.runs, ...own], last });
    else senders.push({ runs: own, last });
  }
  return senders;
}

/** Its runs, and the time between two whose numbering joins, as with two imports or a change of collector. */
async function coveredBy({ runs }: Sender, continues: Continues): Promise<Period[]> {
  const joins: Promise<Period[]>[] = [];
  let latest: Run | undefined;
  for (const run of runs) {
    if (latest && run.from > latest.to) {
      const between = { from: latest.to, to: run.from };
      joins.push(continues(latest, run).then((joined) => (joined ? [between] : [])));
    }
    if (!latest || run.to > latest.to) latest = run;
  }
  return [...runs, ...(await Promise.all(joins)).flat()];
}

async function numberingContinues(
  store: CachedStore,
  exporter: ExporterAddress,
  before: Run,
  after: Run,
): Promise<boolean> {
  if (before.id === after.id || after.follows === 'loss' || after.follows === 'restart') return false;
  if (!mayWrap(before) && !mayWrap(after))
    return Boolean(before.highestSequence) && before.highestSequence === after.lowestSequence;
  const [last, first] = await Promise.all([
    outermost(store, exporter, 'desc', among('run', [before.id]), meeting(before)),
    outermost(store, exporter, 'asc', among('run', [after.id]), meeting(after)),
  ]);
  const next = last?.document.cgnat?.coverage?.next_sequence;
  return Boolean(next) && next === first?.document.cgnat?.coverage?.first_sequence;
}

/** Numbers have 32 bits. Once they have wrapped, the highest is not the last. */
function mayWrap({ lowestSequence = 0, highestSequence = 0 }: Run): boolean {
  return highestSequence < lowestSequence || highestSequence > 2 ** 32 - WRAP_MARGIN;
}

/** When a sender must have been sending. A restart of the whole exporter ends all its senders, and begins others. */
function expected({ runs, last }: Sender, senders: readonly Sender[]): Period {
  const first = runs[0] as Run;
  const everyRun = senders.flatMap((sender) => sender.runs);
  const [next] = everyRun.filter(({ to }) => to > last.to + TOGETHER_MS).sort(byStart);
  const restart = next && beginsNumbering(next) && next.from >= last.to ? next : undefined;
  return {
    from: beginsNumbering(first) ? first.from : first.from - STREAM_EXPECTED_MS,
    to: Math.min(last.to + STREAM_EXPECTED_MS, restart?.from ?? Infinity),
  };
}

function beginsNumbering({ follows }: Run): boolean {
  return follows === 'first-message' || follows === 'restart';
}
