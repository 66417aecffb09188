import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, during, has, isExactly, meeting, none } from '../search/filter.ts';
import { clipped, overlap, rounded, spanOf, widened, without } from '../search/period.ts';
import type { Run } from '../search/runs.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import { coverageOf } from './documents.ts';
import { goneReports } from './gone-reports.ts';
import { type Hole, holesIn, isEdge } from './hole.ts';
import { concerning, holeOf, LOSS, LOSS_WITHIN_COVERAGE, noticesDuring } from './notices.ts';
import { silences } from './silences.ts';
import { STREAM_EXPECTED_MS, streamHoles } from './streams.ts';
import { goneRecords } from './witnesses.ts';

/** What is known of an exporter's log in a period. */
export interface Completeness {
  readonly holes: readonly Hole[];
  /** Where it has records and no coverage, as those of release 0.1 have none. */
  readonly unproven: readonly Period[];
}

/** What the coverage of some days around a time adds up to. */
export interface Totals {
  readonly created: number;
  readonly deleted: number;
  /** Undefined unless deletes give their start. */
  readonly longestSessionMs: number | undefined;
  readonly end: number;
}

/** The coverage of a period, with what lies around it. */
interface View extends Completeness {
  readonly period: Period;
  readonly runs: readonly Run[];
}

/** Records run ahead of their coverage by less than this on a collector that keeps up. */
const COVERAGE_DELAY_MS = MINUTE_MS;
/** A log with very many breaks is read in ever less of the time around the question. */
const NARROWER_MS = [3 * HOUR_MS, 5 * MINUTE_MS];

/** One exporter's log, as far as a question about the time `focus` needs it. */
export class ExporterLog {
  readonly exporter: ExporterAddress;
  readonly #store: CachedStore;
  /** Where records show that the exporter was logging. Those that a hold picked for another question do not. */
  readonly #signs: CachedStore;
  readonly #focus: Period;

  constructor(store: CachedStore, exporter: ExporterAddress, focus: Period) {
    this.#store = store;
    this.#signs = store.held && !store.held.isWhole ? store.held.originals : store;
    this.exporter = exporter;
    this.#focus = focus;
  }

  /** Those of some days around the time. */
  async runs(): Promise<readonly Run[]> {
    return (await this.#view(this.#focus)).runs;
  }

  async totals(): Promise<Totals> {
    const runs = await this.runs();
    const lengths = runs.flatMap(({ longestSessionMs }) => longestSessionMs ?? []);
    return {
      created: runs.reduce((sum, { created = 0 }) => sum + created, 0),
      deleted: runs.reduce((sum, { deleted = 0 }) => sum + deleted, 0),
      longestSessionMs: lengths.length > 0 ? Math.max(...lengths) : undefined,
      end: spanOf(runs).to,
    };
  }

  /** The holes are whole, and so may reach beyond the period. */
  async during(period: Period): Promise<Completeness> {
    const [store, exporter, focus] = [this.#store, this.exporter, this.#focus];
    const view = await this.#view(period);
    const unproven = view.unproven.filter((each) => overlap(each, period));
    const streams = [...new Set(view.runs.flatMap(({ port }) => port ?? []))];
    const unknownStream = all(has('exporterPort'), none(among('exporterPort', streams)));
    const standing = all(
      LOSS,
      concerning(exporter),
      any(LOSS_WITHIN_COVERAGE, unknownStream, ...unproven.map(meeting)),
    );
    const [{ notices, unread }, gone, ...doubtful] = await Promise.all([
      noticesDuring(store, standing, period, focus),
      goneRecords(store, exporter, view.runs, period, view.period),
      ...unproven.map(async (each) =>
        (await silences(this.#signs, exporter, clipped(period, each), focus)).map((hole) => clipped(hole, each)),
      ),
      ...unproven.map((each) => goneReports(store, exporter, clipped(each, view.period))),
    ]);
    const tooMany = [...unread, ...without(period, [view.period])];
    const holes = [
      ...view.holes,
      ...gone,
      ...notices.map(holeOf),
      ...doubtful.flat(),
      ...tooMany.map(({ from, to }): Hole => ({ from, to, exporter, cause: 'too-many-gaps' })),
    ];
    return { holes: holesIn(holes, period), unproven };
  }

  async #view(period: Period): Promise<View> {
    const attempts = [
      [rounded(period, DAY_MS), STREAM_EXPECTED_MS] as const,
      ...NARROWER_MS.map((ms) => [rounded(widened(this.#focus, ms), ms), ms] as const),
    ];
    for (const [each, marginMs] of attempts) {
      const view = await this.#store.once(['view', this.exporter, each, marginMs], () => this.#read(each, marginMs));
      if (view) return view;
    }
    return { period: { from: 0, to: -1 }, runs: [], holes: [], unproven: [] };
  }

  async #read(period: Period, marginMs: number): Promise<View | undefined> {
    const [store, exporter] = [this.#store, this.exporter];
    const seen = widened(period, marginMs);
    const runs = await store.runs(coverageOf(exporter, meeting(seen)));
    if (!runs) return undefined;
    const { covered, holes } = await streamHoles(store, exporter, runs);
    const blanks = without({ from: -Infinity, to: Infinity }, covered).filter((each) => overlap(each, period));
    const judged = await Promise.all(blanks.map((blank) => this.#judge(blank, seen, runs)));
    const unproven = blanks.filter((_, index) => judged[index] === undefined);
    const whole = judged.filter((hole) => hole !== undefined);
    // A loss in one sender is a hole of its own, even where no other covers the time.
    const own = holes.flatMap((hole) => without(hole, blanks));
    return { period, runs, holes: withRaggedEdges(whole, own), unproven };
  }

  /** What a time is that no stream covers. Undefined if the exporter's records fill it all the same. */
  async #judge(blank: Period, seen: Period, runs: readonly Run[]): Promise<Hole | undefined> {
    const [store, exporter] = [this.#store, this.exporter];
    const inside = clipped(widened(blank, -COVERAGE_DELAY_MS), seen);
    const open = blank.from === -Infinity ? atMost('time', blank.to - COVERAGE_DELAY_MS) : atLeast('time', seen.to);
    const [filled, goesOn] = await Promise.all([
      inside.from <= inside.to && this.#signs.holds('translation', isExactly('exporter', exporter), during(inside)),
      Number.isFinite(blank.to - blank.from) || store.holds('collector', coverageOf(exporter, open)),
    ]);
    if (filled || runs.length === 0) return undefined;
    if (goesOn) return { ...blank, exporter, cause: 'not-collected' };
    if (blank.to === Infinity) return { ...blank, exporter, cause: 'after-log' };
    const unsent = runs.every(({ from, follows }) => from > blank.to + 1 || follows === 'first-message');
    return { ...blank, exporter, cause: 'before-log', unsent };
  }
}

/** Streams do not begin and end in the same instant, and the seconds between are no silence of any. */
function withRaggedEdges(whole: readonly Hole[], streams: readonly Hole[]): Hole[] {
  const fringeOf = (edge: Hole): Hole[] =>
    streams.filter(
      (hole) =>
        hole.cause === 'stream-silent' && hole.to - hole.from <= COVERAGE_DELAY_MS && overlap(widened(hole, 1), edge),
    );
  const fringes = new Map(whole.filter(isEdge).map((edge) => [edge, fringeOf(edge)]));
  const absorbed = new Set([...fringes.values()].flat());
  const widen = (hole: Hole, fringe: readonly Hole[] = []): Hole =>
    fringe.length > 0 ? { ...hole, ...spanOf([hole, ...fringe]), unsent: false } : hole;
  return [...whole.map((hole) => widen(hole, fringes.get(hole))), ...streams.filter((hole) => !absorbed.has(hole))];
}
