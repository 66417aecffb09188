import { groupBy } from '../../values/group-by.ts';
import { all, among, atLeast, atMost, type Filter, is, isExactly, meeting } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import { ALWAYS, byStart, includes, instant, overlap, rounded, spanOf, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord, Order } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import type { Hole } from './holes.ts';
import { retiredIn } from './retirement.ts';
import { coverageOf, type Summary } from './summary.ts';

/** A new connection's coverage may begin this long before the old one's ends. */
const OVERLAP_MS = 2000;
/** Streams whose last messages are this near ended together. */
const TOGETHER_MS = 60_000;
/** More records than one period of coverage holds. */
const WRAP_MARGIN = 2 ** 26;

/** One sender, such as an F5's TMM: a stream, and those that took its place. */
interface Sender extends Period {
  readonly domain: number | undefined;
  readonly ports: ReadonlySet<number | undefined>;
}

/**
 * Where some sender's log is complete, and where some sender's is not. A sender is missed until something shows that it
 * has stopped for good, however long that is. `near` are the runs in and around the period, outside which nothing holds.
 */
export async function streamHoles(
  reader: Reader,
  summary: Summary,
  near: readonly Run[],
  period: Period,
  retirements: readonly LogRecord[],
): Promise<{ covered: Period[]; holes: Hole[]; runs: Run[] }> {
  const { exporter } = summary;
  const senders = sendersOf([...summary.streams, ...near], summary.translates);
  const edges = await Promise.all(senders.map((sender) => runsAtEdges(reader, exporter, sender, near, period)));
  const runs = [...new Set([...near, ...edges.flat()])].sort(byStart);
  const found = senders.map(async (sender) => {
    const own = runs.filter((run) => sends(sender, run));
    const covered = [...own, ...(await joins(reader, own))];
    const retired = retirements.filter(
      ({ exporterPort: port, domain }) =>
        (port === undefined || sender.ports.has(port)) && (domain ?? sender.domain) === sender.domain,
    );
    const missed = without(ALWAYS, covered)
      .filter((blank) => overlap(blank, period))
      .flatMap((blank) => without(blank, idleIn(blank, sender, own, runs, retiredIn(blank, retired))));
    const where = `source port ${own.at(-1)?.port}, domain ${sender.domain}`;
    const holes = missed.map(
      (part): Hole =>
        includes(sender, part)
          ? { ...part, exporter, cause: 'not-collected' }
          : { ...part, exporter, cause: 'stream-silent', where },
    );
    return { covered, holes };
  });
  const each = await Promise.all(found);
  return { covered: each.flatMap(({ covered }) => covered), holes: each.flatMap(({ holes }) => holes), runs };
}

function sends({ domain, ports }: Sender, run: Run): boolean {
  return run.domain === domain && ports.has(run.port);
}

function sendersOf(streams: readonly Run[], translates: boolean): Sender[] {
  const chains: { last: Run; own: Run[] }[] = [];
  for (const own of groupBy(streams.toSorted(byStart), streamOf).values()) {
    const [first, last] = [own[0], own.reduce((a, b) => (b.to > a.to ? b : a))];
    const ended = chains
      .filter((each) => each.last.domain === first.domain)
      .filter((each) => each.last.to <= first.from + OVERLAP_MS && each.last.from < first.from)
      .sort((a, b) => b.last.to - a.last.to);
    const before = ended.find((each) => each.last.highestSequence === first.lowestSequence) ?? ended[0];
    if (before) Object.assign(before, { last }).own.push(...own);
    else chains.push({ last, own });
  }
  // A stream of failures or options alone hides no holder. One of templates alone may be waiting for its turn.
  const hides = (own: readonly Run[]): boolean =>
    own.some(({ lastTranslation }) => lastTranslation !== undefined) || !own.some(({ records }) => records);
  return chains
    .filter(({ own }) => !translates || hides(own))
    .map(({ last, own }) => ({ ...spanOf(own), domain: last.domain, ports: new Set(own.map(({ port }) => port)) }));
}

/** All runs around the times at which a sender was last heard before the period, and next after it, if those are far off. */
async function runsAtEdges(
  reader: Reader,
  exporter: ExporterAddress,
  sender: Sender,
  near: readonly Run[],
  period: Period,
): Promise<Run[]> {
  const heard = spanOf(near.filter((run) => sends(sender, run)));
  const nearest = (order: Order, ...conditions: Filter[]): Promise<LogRecord | undefined> =>
    reader.first('collector', coverageOf(exporter, ...conditions), order);
  const own = all(
    isExactly('domain', sender.domain),
    among(
      'exporterPort',
      [...sender.ports].flatMap((port) => port ?? []),
    ),
  );
  const times: (number | undefined)[] = [];
  if (heard.from > period.from && sender.from < Math.min(heard.from, period.from))
    times.push((await nearest('desc', own, atMost('time', period.from)))?.end);
  if (heard.to < period.to && sender.to > Math.max(heard.to, period.to))
    times.push(sender.from > period.to ? sender.from : (await nearest('asc', own, atLeast('time', period.to)))?.time);
  const found = times.map(async (time) => {
    if (time === undefined) return [];
    const around = widened(rounded(instant(time), TOGETHER_MS), 2 * TOGETHER_MS);
    // A restart can take any time.
    const next = (await nearest('asc', atLeast('time', around.to)))?.time ?? around.to;
    return reader.runs(coverageOf(exporter, meeting({ from: around.from, to: next + TOGETHER_MS })), 'run');
  });
  return (await Promise.all(found)).flat();
}

/** The part of a sender's silence in which it had nothing to send: it is shown to have stopped, and then to have begun. */
function idleIn(
  { from, to }: Period,
  { domain }: Sender,
  own: readonly Run[],
  runs: readonly Run[],
  retiredAt: number | undefined,
): Period[] {
  const next = own.find((run) => run.from > to);
  if (next?.follows === 'loss') return [];
  const streamsIn = (period: Period): number =>
    new Set(runs.filter((run) => run.domain === domain && overlap(run, period)).map(({ port }) => port)).size;
  // Ports are used again, so that a stream can take over from one that is heard again later.
  const replaced = (here: number, there: number): number | undefined =>
    streamsIn(instant(there)) >= streamsIn(spanOf([instant(here), instant(2 * here - there)])) ? there : undefined;
  const [last, first] = [from - 1, to + 1];
  const stopped =
    from === -Infinity ? from : (restartAfter(last, runs) ?? replaced(last, last + TOGETHER_MS) ?? retiredAt);
  if (!next) return stopped === undefined ? [] : [{ from: stopped, to }];
  const began = beginsNumbering(next, own)
    ? first
    : (restartAfter(first - TOGETHER_MS, runs) ?? replaced(first, first - TOGETHER_MS));
  return stopped === undefined || began === undefined || stopped >= began ? [] : [{ from: stopped, to: began - 1 }];
}

/** When the whole exporter began anew, if all of its streams broke off at about that time. */
function restartAfter(time: number, runs: readonly Run[]): number | undefined {
  const whole = [...groupBy(runs, ({ id }) => id).values()].map((parts) => ({ ...parts[0], ...spanOf(parts) }));
  const going = whole.filter(({ to }) => to > time + TOGETHER_MS);
  const { from } = spanOf(going);
  const anew = going.some((run) => run.from <= from + TOGETHER_MS && beginsNumbering(run, []));
  return anew && from >= time - OVERLAP_MS ? from : undefined;
}

/** What a run follows holds only for its first part. */
export function beginsNumbering({ id, from, follows }: Run, others: readonly Run[]): boolean {
  return (
    (follows === 'first-message' || follows === 'restart') && !others.some((run) => run.id === id && run.from < from)
  );
}

/** The times between two runs whose numbering joins, as with two imports or a change of collector. They are in order. */
async function joins(reader: Reader, runs: readonly Run[]): Promise<Period[]> {
  const found: Promise<Period[]>[] = [];
  let latest: Run | undefined;
  for (const run of runs) {
    if (latest && run.from > latest.to) {
      const between = { from: latest.to, to: run.from };
      found.push(numberingContinues(reader, latest, run).then((joined) => (joined ? [between] : [])));
    }
    if (!latest || run.to > latest.to) latest = run;
  }
  return (await Promise.all(found)).flat();
}

async function numberingContinues(reader: Reader, before: Run, after: Run): Promise<boolean> {
  if (before.id === after.id || after.follows === 'loss' || after.follows === 'restart') return false;
  if (!mayWrap(before) && !mayWrap(after))
    return Boolean(before.highestSequence) && before.highestSequence === after.lowestSequence;
  const edge = async (run: Run, order: Order) =>
    (await reader.first('collector', coverageOf(run.exporter, is('run', run.id), meeting(run)), order))?.document.cgnat
      ?.coverage;
  const [last, first] = await Promise.all([edge(before, 'desc'), edge(after, 'asc')]);
  return Boolean(last?.next_sequence) && last?.next_sequence === first?.first_sequence;
}

/**
 * The runs that follow a loss in a time that their stream has covered all the same, and not by the missing numbers.
 * A clock that is set back stamps that time twice.
 */
export function afterMaskedLoss(runs: readonly Run[]): Run[] {
  return [...groupBy(runs.toSorted(byStart), streamOf).values()].flatMap((own) => {
    let going: Run[] = [];
    return own.filter((run) => {
      const { from, follows, lowestSequence: first = 0 } = run;
      const before = going.filter(({ to }) => to >= from);
      going = [...before, run];
      const reaches = ({ lowestSequence = 0, highestSequence = 0 }: Run): boolean =>
        lowestSequence < first && first <= highestSequence;
      return follows === 'loss' && before.length > 0 && !before.some((each) => each.id === run.id || reaches(each));
    });
  });
}

export const streamOf = ({ port, domain }: Pick<Run, 'port' | 'domain'>): string => `${port} ${domain}`;

/** Numbers have 32 bits. Once they have wrapped, the highest is not the last. */
function mayWrap({ lowestSequence = 0, highestSequence = 0 }: Run): boolean {
  return highestSequence < lowestSequence || highestSequence > 2 ** 32 - WRAP_MARGIN;
}
