import type { Records } from '../wire/records.ts';
import type { TemplatePlan } from './template-plan.ts';

/**
 * OpenBSD's pflow writes a state's first direction as IANA has it, and right after it the reply: the same values with
 * source and destination exchanged. Undefined for a record whose partner carried no bytes, or is in another message.
 */
export function placeInState(plan: TemplatePlan, records: Records): 'first' | 'reply' | undefined {
  if (mirrors(plan, records, -1)) return 'reply';
  return mirrors(plan, records, 1) ? 'first' : undefined;
}

function mirrors({ at }: TemplatePlan, records: Records, step: -1 | 1): boolean {
  const exchanged = (one: number, other: number): boolean =>
    records.neighbour(one, step) === records.unsigned(other) &&
    records.neighbour(other, step) === records.unsigned(one);
  return (
    exchanged(at.source4, at.destination4) &&
    exchanged(at.sourcePort, at.destinationPort) &&
    exchanged(at.postSource4, at.postDestination4) &&
    exchanged(at.postSourcePort, at.postDestinationPort)
  );
}
