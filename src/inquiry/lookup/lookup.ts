import { iso } from '../../values/time/parse.ts';
import { type Joined, joinAccount, UNPROVEN_BLOCK } from '../accounts/join.ts';
import { clockErrorOf } from '../coverage/clock.ts';
import { ExporterLog } from '../coverage/exporter-log.ts';
import { gapsOf } from '../coverage/gaps.ts';
import { coveredExporters, servingExporters, weeksAround } from '../coverage/serving.ts';
import { unheldDuring } from '../coverage/unheld.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { among } from '../search/filter.ts';
import { FROM_HOLD, withHolds } from '../search/holds/view.ts';
import { distance, instant, overlap } from '../search/period.ts';
import { type Answer, candidateOf, questionOf, recordsOf } from './answer.ts';
import { narrow } from './candidates.ts';
import { Context } from './context.ts';
import { doubtsAbout } from './doubts.ts';
import { fetchRecords } from './fetch-records.ts';
import { handoverNear } from './handover-warning.ts';
import { holdingsOf, type PortRest } from './holdings.ts';
import { holdingNotes, logNotes, questionNotes } from './notes.ts';
import { momentOf, type Question, windowOf } from './question.ts';
import { candidatesOf, knownPeriod, verdictOf } from './resolve.ts';
import { nearbyHoldings } from './unpaired.ts';

/** In the questions' order. */
export function lookupAll(store: CachedStore, questions: readonly Question[], restOf?: PortRest): Promise<Answer[]> {
  // A whole address can take tens of thousands of records, so those go one at a time.
  let turn: Promise<unknown> = Promise.resolve();
  return Promise.all(
    questions.map((question) => {
      if (question.port !== undefined) return lookup(store, question, restOf);
      const answer = turn.then(() => lookup(store, question, restOf));
      turn = answer;
      return answer;
    }),
  );
}

export async function lookup(given: CachedStore, asked: Question, restOf: PortRest = () => 0): Promise<Answer> {
  const [moment, window] = [momentOf(asked), windowOf(asked)];
  // Asked early, to be known by the time of the join, which reports any failure.
  given.holds('account').catch(() => {});
  const store = await withHolds(given, { public: asked.ip }, window);
  const { held } = store;
  const [first] = await Promise.all([fetchRecords(store, asked, restOf), coveredExporters(store, moment)]);
  const recent = first.records.filter(({ time }) => overlap(instant(time), weeksAround(moment)));
  const seen = recent.map(({ exporter }) => exporter);
  const serving = await servingExporters(store, among('publicIp', [asked.ip]), moment, seen);
  const logs = serving.map((exporter) => new ExporterLog(store, exporter, window));
  const clock = await clockErrorOf(store, logs, moment);

  const question = clock ? { ...asked, toleranceMs: asked.toleranceMs + Math.abs(clock.skewMs) } : asked;
  const { records, cut } = clock ? await fetchRecords(store, question, restOf) : first;
  const holdings = holdingsOf(records, question, restOf).filter(
    (each) => !held || held.hasSequel(each.record) || overlap(knownPeriod(each), windowOf(question)),
  );
  const holders = holdings.filter((each) => distance(each, window) === 0).map(({ record }) => record.exporter);
  const context = new Context(store, question, holdings, [...new Set([...serving, ...holders])]);
  const nearby = await nearbyHoldings(context);
  const narrowed = await narrow(store, nearby.near, question);
  const candidates = candidatesOf(narrowed.holdings, question, clock?.skewMs ?? 0);

  // Leases go by the true time, so the NAT's clock error does not widen their window.
  const joining = Promise.all(candidates.map((own) => joinAccount(store, own, { moment, window })));
  const doubting = doubtsAbout(context, candidates);
  const listing = Promise.all([doubting, unheldDuring(store, context.window)]).then(([{ holes }, unheld]) =>
    gapsOf(store, [...holes, ...nearby.holes, ...unheld], context.window),
  );
  const [doubts, { gaps, more }, accounts] = await Promise.all([doubting, listing, joining]);
  const handover = handoverNear(context, nearby.near, candidates);
  const verdict = verdictOf(candidates, question);
  const unprovenBlock = verdict === 'certain' && accounts.some((each) => each.unprovenBlock);
  const doubted =
    gaps.length > 0 || unprovenBlock || clock !== undefined || cut.from !== undefined || cut.to !== undefined;
  const empty = serving.length === 0 && !(await store.holds('translation'));
  return {
    verdict: verdict === 'certain' && doubted ? 'probable' : verdict,
    at: iso(asked.time.at),
    until: asked.until && iso(moment.to),
    question: questionOf(asked),
    candidates: candidates.map((own, index) => candidateOf(own, question, (accounts[index] as Joined).members)),
    gaps,
    notes: [
      ...questionNotes(context, candidates, { ...narrowed, cut, empty, handover }),
      ...holdingNotes(question, candidates),
      ...logNotes(context, { ...doubts, more, clock }),
      ...(unprovenBlock ? [UNPROVEN_BLOCK] : []),
      ...(recordsOf(candidates.flat()).some((record) => held?.isCopy(record)) ? [FROM_HOLD] : []),
      ...accounts.flatMap(({ notes }) => notes),
    ],
    handover: handover === undefined ? undefined : iso(handover),
    clock_error_ms: clock?.skewMs,
  };
}
