import { formatTarget, momentOf, parseProtocol, parseTarget, type Question } from '../../inquiry/holdings/question.ts';
import type { Settling } from '../../inquiry/requests/choices.ts';
import { readingOf, type TimeReading } from '../../inquiry/requests/reading.ts';
import type { Defaults } from '../../inquiry/requests/request.ts';
import { iso } from '../../values/time/parse.ts';
import { type TimeRules, timeRules } from '../../values/time/rules.ts';

/** The members that say how to read a question, or every row of a batch. */
export interface Asking extends Settling {
  readonly protocol?: string | undefined;
  readonly destination?: string | undefined;
  readonly tolerance?: number | undefined;
  readonly public_vrf?: number | undefined;
}

export interface Reading extends TimeReading {
  readonly target: string;
  readonly at: string;
  readonly until: string | undefined;
}

export const NAMES = {
  zone: '"timezone"',
  order: '"date_order"',
  year: '"year"',
  readAs: '"read_as"',
  column: '"column"',
  encoding: '"encoding"',
};

export function rulesOf({ timezone, date_order, year, read_as }: Asking): TimeRules {
  return { ...timeRules(NAMES, timezone, date_order, read_as), year };
}

export function defaultsOf(
  { protocol, destination, tolerance, public_vrf }: Asking,
  usualToleranceMs: number,
): Defaults {
  return {
    protocol: protocol === undefined ? undefined : parseProtocol(protocol),
    publicVrf: public_vrf,
    destination: destination === undefined ? undefined : parseTarget(destination, 'destination'),
    toleranceMs: tolerance ?? usualToleranceMs,
  };
}

export function readingFor(question: Question): Reading {
  const { from, to } = momentOf(question);
  return { target: formatTarget(question), at: iso(from), until: question.until && iso(to), ...readingOf(question) };
}
