import type { z } from 'zod';
import { hasStatus } from '../../cluster/error.ts';
import { writerKey } from '../../collect/delivery/sealer.ts';
import { Failure } from '../../errors.ts';
import { type DayCoverage, daysOf } from '../../inquiry/coverage/days.ts';
import { coverageReport, type NatCoverage } from '../../inquiry/coverage/report.ts';
import { auditedExport, type Exported } from '../../inquiry/export/export.ts';
import type { Note } from '../../inquiry/facts/notes.ts';
import { refuseEndpoint } from '../../inquiry/history/hints.ts';
import { auditedHistory, type History } from '../../inquiry/history/history.ts';
import { actionsOf } from '../../inquiry/history/selection.ts';
import { dueSince, type Target } from '../../inquiry/reader/holds/hold.ts';
import type { Period } from '../../inquiry/reader/period.ts';
import type { Identified } from '../../inquiry/reader/record.ts';
import { lapseOf, periodFrom } from '../../inquiry/requests/period.ts';
import { publicKeyText, trustOf } from '../../seal/keys.ts';
import { Refusal } from '../../values/refusal.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { rulesOf } from '../batches/asking.ts';
import { bodyOfRefusal, Problem, wrong } from '../http/problem.ts';
import { type Evidence, evidenceOf } from './evidence.ts';
import { exportInput, historyInput, holdInput, periodInput } from './inputs.ts';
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

export type ExportReply = Exported & { readonly content: string };

export interface HoldReply extends Pick<Exported, 'gaps' | 'notes'> {
  readonly id: string;
  readonly records: number;
  readonly growing: boolean;
}

const EXPORT_MIB = 32;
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

function orderOf(input: Omit<z.output<typeof holdInput>, 'case'>): { target: Target; period: Period } {
  refuseEndpoint(input.subscriber);
  return { target: { subscriber: input.subscriber, vrf: input.vrf }, period: periodOf(input) };
}

async function subscriberHistory(input: z.output<typeof historyInput>, call: Call): Promise<HistoryReply> {
  // A host that floods has more records than can be read before the deadline.
  const searchMs = call.settings.answer_timeout / 2;
  const readOnMs = input.summary ? Math.min(SUMMING_MS, searchMs) : 0;
  const asked = {
    ...input,
    period: periodOf(input),
    actions: input.kind?.length ? actionsOf(input.kind) : undefined,
    readOnMs,
    searchMs,
  };
  const { asker, inquiry } = await call.open(input.case);
  const [entries, records]: [object[], Identified[]] = [[], []];
  const { query, ...history } = await auditedHistory(inquiry, asked, {
    keep: (some) => entries.push(...some),
    records: (some) => records.push(...some),
  });
  const evidence = input.evidence ? await evidenceOf(entries, asker, inquiry, call.signingKey) : undefined;
  return { ...history, records, evidence };
}

/** It is kept until it is whole, so that half an export is never handed over. */
async function exportSessions(input: z.output<typeof exportInput>, call: Call): Promise<ExportReply> {
  const chunks: Buffer[] = [];
  let size = 0;
  async function write(chunk: string | Uint8Array): Promise<void> {
    size += Buffer.byteLength(chunk);
    if (size <= EXPORT_MIB * 2 ** 20) return void chunks.push(Buffer.from(chunk));
    const message = `the export is larger than ${EXPORT_MIB} MiB; shorten the period, or use "cgnat export"`;
    throw new Problem(413, { code: 'too-large', message });
  }
  const [order, { inquiry }] = [{ ...orderOf(input), format: input.format }, await call.open(input.case)];
  const exported = await auditedExport(inquiry, order, { write, keep: async () => {}, progress: () => {} });
  return { ...exported, content: Buffer.concat(chunks).toString('base64') };
}

async function addHold(
  input: z.output<typeof holdInput>,
  { caller, open, settings, warning }: Call,
): Promise<HoldReply> {
  const notes: Note[] = [];
  const custody = (await caller()).custody?.((await open(input.case)).asker, (text) => {
    warning(text);
    notes[0] = { code: 'warned', message: "There was a warning; ask the operator, as the server's log has it." };
  });
  if (!custody) throw new Problem(400, { code: 'no-cluster', message: 'capture files take no hold; keep the files' });
  if (!input.case) throw wrong('case', 'missing', "is missing; give the order's case number");
  const { keys } = trustOf(settings);
  if (keys.length > 0 && !keys.includes(publicKeyText(writerKey(settings, warning))))
    throw new Failure(
      "a hold would prove nothing, as this server's seal_key is not among trusted_keys; tell the operator",
    );
  const until = input.until === undefined ? undefined : lapseOf(input.until, rulesOf(input), '"until"');
  const hold = await custody.add({ ...orderOf(input), case: input.case, until }).catch((error: unknown) => {
    const message = 'this account may not place a hold; ask someone with the cgnat_custodian role';
    if (hasStatus(error, 403)) throw new Problem(403, { code: 'not-custodian', message });
    throw error;
  });
  const [records, growing] = [hold.copied?.records ?? 0, dueSince(hold) !== undefined];
  const caveats = await custody.caveats(hold);
  return { id: hold.id, records, growing, gaps: caveats.gaps, notes: [...notes, ...caveats.notes] };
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
  route('post', '/export', 'export', {
    summary: "Give a subscriber's sessions as a table",
    kind: 'question',
    input: exportInput,
    output: outputs.exported,
    handle: exportSessions,
  }),
  route('post', '/holds', 'addHold', {
    summary: "Keep a subscriber's records, whatever the retention",
    kind: 'question',
    input: holdInput,
    output: outputs.hold,
    handle: addHold,
  }),
  route('get', '/coverage', 'coverage', {
    summary: "Show how complete each NAT's log is, by day",
    kind: 'question',
    input: periodInput,
    output: outputs.coverage,
    handle: coverage,
  }),
];
