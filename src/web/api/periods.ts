import type { z } from 'zod';
import type { Action } from '../../decode/nat/event.ts';
import { UsageError } from '../../errors.ts';
import { type DayCoverage, daysOf } from '../../inquiry/coverage/days.ts';
import { coverageReport, type NatCoverage } from '../../inquiry/coverage/report.ts';
import { auditedHistory, type History } from '../../inquiry/history/history.ts';
import { actionsOf } from '../../inquiry/history/selection.ts';
import type { Period } from '../../inquiry/reader/period.ts';
import type { Identified } from '../../inquiry/reader/record.ts';
import { periodFrom } from '../../inquiry/requests/period.ts';
import { Refusal } from '../../values/refusal.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { rulesOf } from '../batches/asking.ts';
import { bodyOfRefusal, Problem, wrong } from '../http/problem.ts';
import { type Evidence, evidenceOf } from './evidence.ts';
import { historyInput, periodInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';

export interface HistoryReply extends Omit<History, 'query'> {
  readonly records: readonly Identified[];
  readonly evidence?: Evidence | undefined;
}

export interface CoverageReply {
  readonly from: string;
  readonly to: string;
  readonly timezone: string;
  readonly exporters: readonly (NatCoverage & { readonly days: readonly DayCoverage[] })[];
}

const SUMMING_MS = 10_000;
const MOST_DAYS = 400;
const ENDS: Readonly<Record<string, string>> = { at: 'from', until: 'to' };

export function periodOf(input: z.output<typeof periodInput>): Period {
  try {
    return periodFrom(input, rulesOf(input), { from: '"from"', to: '"to"', last: '"last"' });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const body = bodyOfRefusal(error);
    throw new Problem(400, { ...body, field: ENDS[body.field ?? ''] ?? body.field });
  }
}

/** Blames a member for what is wrong with the input, unless the error names its own. */
function blame(field: string, error: unknown): never {
  if (!(error instanceof UsageError) || error instanceof Refusal) throw error;
  throw new Problem(400, { code: 'unreadable', field, message: error.message });
}

function kindsOf({ kind }: z.output<typeof historyInput>): Action[] | undefined {
  try {
    return kind?.length ? actionsOf(kind) : undefined;
  } catch (error) {
    return blame('kind', error);
  }
}

async function subscriberHistory(input: z.output<typeof historyInput>, call: Call): Promise<HistoryReply> {
  // A host that floods has more records than can be read before the deadline.
  const searchMs = call.settings.answer_timeout / 2;
  const readOnMs = input.summary ? Math.min(SUMMING_MS, searchMs) : 0;
  const asked = { ...input, period: periodOf(input), actions: kindsOf(input), readOnMs, searchMs };
  const { asker, inquiry } = await call.open(input.case);
  const [entries, records]: [object[], Identified[]] = [[], []];
  const { query, ...history } = await auditedHistory(inquiry, asked, {
    keep: (some) => entries.push(...some),
    records: (some) => records.push(...some),
  }).catch((error: unknown) => blame('subscriber', error));
  const evidence = input.evidence ? await evidenceOf(entries, asker, inquiry, call.signingKey) : undefined;
  return { ...history, records, evidence };
}

async function coverage(input: z.output<typeof periodInput>, call: Call): Promise<CoverageReply> {
  const asked = periodOf(input);
  // What has not happened is not missing.
  const period = { ...asked, to: Math.min(asked.to, Date.now()) };
  if (period.to - period.from > MOST_DAYS * DAY_MS)
    throw wrong('from', 'too-long', `is more than ${MOST_DAYS} days before "to"; ask for a shorter period`);
  const { reader } = (await call.open()).inquiry;
  const { timezone = 'UTC' } = input;
  const rules = rulesOf({ timezone });
  const exporters = (await coverageReport(reader, period)).map((each) => ({ ...each, days: daysOf(each, rules) }));
  return { from: iso(period.from), to: iso(period.to), timezone, exporters };
}

export const PERIOD_ROUTES: readonly Route[] = [
  route('post', '/history', 'history', {
    summary: "List a subscriber's translations, failures and quota hits",
    kind: 'question',
    input: historyInput,
    output: outputs.subscriberHistory,
    handle: subscriberHistory,
  }),
  route('get', '/coverage', 'coverage', {
    summary: "Show how complete each NAT's log is, by day",
    kind: 'question',
    input: periodInput,
    output: outputs.coverage,
    handle: coverage,
  }),
];
