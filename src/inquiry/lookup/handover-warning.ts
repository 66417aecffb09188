import { distance, overlap, widened } from '../search/period.ts';
import type { Context } from './context.ts';
import type { Holding } from './holdings.ts';
import { isWholeAddress } from './port-match.ts';
import { type Holdings, proves } from './resolve.ts';

/** Beyond the tolerance. Requesters' clocks are often some seconds out. */
export const HANDOVER_WARNING_MS = 15_000;

/**
 * The nearest time at which someone who is no candidate had the port, if a slightly wrong clock would make them the
 * answer. An answer that its records prove is left alone: the tolerance says how far it trusts the clocks.
 */
export function handoverNear(
  { holdings, window, question }: Context,
  near: readonly Holding[],
  candidates: readonly Holdings[],
): number | undefined {
  if (question.port === undefined || candidates.some(([best]) => proves(best, question))) return undefined;
  const weighed = new Set(near.map(({ subscriber }) => subscriber));
  const [nearest] = holdings
    .filter(({ subscriber, record }) => !weighed.has(subscriber) && !isWholeAddress(record))
    .filter((holding) => overlap(holding, widened(window, HANDOVER_WARNING_MS)) && !overlap(holding, window))
    .sort((a, b) => distance(a, window) - distance(b, window));
  return nearest && (nearest.from > window.to ? nearest.from : nearest.to);
}
