import { z } from 'zod';
import { ROW_VERDICTS } from './inputs.ts';

// What replies hold, for openapi.json. Members may be added, so no object is closed. Tests hold real replies to these.

const { string, number, boolean, array, looseObject: object } = z;
const time = z.iso.datetime();
const texts = array(string());
const verdict = z.enum(['certain', 'probable', 'ambiguous', 'none']);
const documents = array(
  object({ _id: string(), '@timestamp': time }).meta({ id: 'Document', description: 'An ECS document.' }),
);
const span = object({ start: time, end: time });

const cause = object({
  code: string().describe('For a program, such as `no-zone`.'),
  message: string().describe('The cause and the remedy.'),
  field: string().optional().describe('The member that is wrong.'),
  setting: string().optional().describe('The member that settles it.'),
  choices: texts.optional().describe('Values for that setting; with no setting, what may have been meant.'),
  draft: object({ text: string(), addresses: texts, ports: texts, times: texts, zones: texts })
    .optional()
    .describe('With `unconfirmed`: a text in no known layout, and what in it might be meant.'),
}).meta({ id: 'Cause' });

export const problem = object({ error: cause }).meta({ id: 'Problem' });

export const notes = array(object({ code: string(), message: string() }).meta({ id: 'Note' }));

const gaps = array(
  span
    .extend({
      action: string(),
      reason: string().optional(),
      exporter: string().optional(),
      exporter_name: string().optional(),
      message: string().optional(),
      evidence: documents,
    })
    .meta({ id: 'Gap', description: 'A loss, an outage or a period without coverage.' }),
);

const leases = array(
  object({
    account: string().optional(),
    role: z.enum(['holder', 'contender', 'superseded', 'other']),
    network: string(),
    from: time.nullable(),
    until: time.nullable(),
    proven_from: time.nullable().optional(),
    proven_until: time.nullable().optional(),
    evidence: documents,
  }).meta({ id: 'Lease', description: "An account's time on an inside address. Null is no bound." }),
);

const holding = object({
  start: time.nullable(),
  end: time.nullable().describe('Null if no end was logged.'),
  reassigned: time.optional().describe('When the port went to someone else.'),
  protocol: string().optional(),
  public: object({ ip: string().optional(), port: number().optional() }).optional(),
});

const candidate = holding
  .extend({
    subscriber: object({ ip: string(), vrf: number().optional(), realm: string().optional() }),
    untranslated: boolean().optional().describe('No NAT stood between, so the leases are the evidence.'),
    account: string().optional(),
    account_verdict: verdict.optional().describe('How firmly the account is known, apart from the subscriber.'),
    account_contenders: texts.optional(),
    leases: leases.optional(),
    reason: string(),
    exporter: string().optional(),
    holdings: array(holding),
    evidence: documents,
  })
  .meta({ id: 'Candidate' });

const why = string().optional().describe('In one sentence, why the verdict is not `certain`.');
const audited = boolean().optional().describe('Whether the audit log has it. Absent with capture files.');

export const answer = object({
  verdict,
  why,
  at: time,
  until: time.optional(),
  question: object({ ip: string(), port: number().optional(), time: string(), tolerance_ms: number() }),
  candidates: array(candidate).describe('The likeliest first.'),
  gaps,
  notes,
  statements: documents.optional().describe("What is stated of the NAT's units, such as `shares_ports`."),
  handover: time.optional(),
  clock_error_ms: number().optional(),
  audited,
}).meta({ id: 'Answer', description: 'What `cgnat lookup --json` prints.' });

export const resolution = object({
  account: string().nullable().describe('Set only if both the subscriber and their account are certain.'),
  verdict,
  reason: z.enum([
    'certain',
    'no-holder',
    'several-holders',
    'holder-not-certain',
    'no-account',
    'account-not-certain',
  ]),
  why,
  audited,
}).meta({ id: 'Resolution' });

export const reading = object({
  target: string().describe('The address and any port.'),
  at: time,
  until: time.optional(),
  as_given: string(),
  precision: z.enum(['millisecond', 'second', 'minute', 'day']),
  zone: string().optional().describe('Absent if the time has its own.'),
  zone_from: string(),
  date_order: string().optional(),
}).meta({ id: 'Reading', description: 'How a question was read.' });

const digests = object({
  sha256: string().describe('Of the whole file, as sha256sum gives it.'),
  seal: string().describe('Of all but its last line. This is what is signed.'),
  signed: boolean(),
  created: time,
});

const evidence = digests
  .extend({ text: string().describe('The file. Save it as UTF-8, unchanged.') })
  .meta({ id: 'Evidence' });

export const report = object({
  summary: string().describe('The answer in plain words.'),
  reading,
  answer,
  case: string().optional(),
  asked_by: string(),
  evidence,
}).meta({ id: 'Report' });

const ranking = object({
  top: array(object({ value: string(), count: number() })).describe('The commonest, each with its number of records.'),
  distinct: number(),
  cut: boolean().optional().describe('There were more than `distinct`, and the last to come were not counted.'),
}).meta({ id: 'Ranking' });

export const subscriberHistory = object({
  question: object({
    subscriber: string(),
    read_as: z.enum(['address', 'account', 'mac', 'line']),
    vrf: number().optional(),
    from: time,
    to: time,
    actions: texts.optional().describe('The events that `kind` stands for.'),
    destination: string().optional(),
  }),
  summary: object({
    records: number().describe('In the whole period, however many are listed.'),
    first: time.optional(),
    last: time.optional(),
    through: time.optional().describe('There was no time to read them all, so the summary ends here.'),
    events: ranking,
    subscribers: ranking,
    public_addresses: ranking,
    pools: ranking,
    far_ends: ranking,
    far_ports: ranking,
  }),
  leases,
  records: documents,
  cursor: number().optional().describe('There are more records: ask the same again, with this.'),
  next: time.optional().describe('The time at which they begin.'),
  gaps,
  notes,
  audited,
  evidence: evidence.optional(),
}).meta({ id: 'History' });

export const exported = object({
  count: number().describe('Of sessions.'),
  sha256: string(),
  gaps,
  notes,
  content: string().describe('The file, in base64.'),
}).meta({ id: 'Export' });

export const hold = object({
  id: string(),
  records: number().describe('How many were copied.'),
  growing: boolean().describe('More may come, which `cgnat hold top-up` copies.'),
  gaps,
  notes,
}).meta({ id: 'Hold' });

export const coverage = object({
  from: time,
  to: time,
  timezone: string().describe('The zone of the days.'),
  exporters: array(
    object({
      exporter: string().nullable().describe("The NAT's first unit."),
      title: string(),
      group: string().optional(),
      units: texts,
      complete_share: number(),
      complete: array(span),
      unproven: array(span).describe('There are records, and no coverage to prove that they are all.'),
      gaps,
      days: array(
        span.extend({
          day: z.iso.date(),
          whole: boolean().describe('If not, the shares are of the part that was asked.'),
          complete_share: number(),
          unproven_share: number(),
        }),
      ),
    }),
  ),
}).meta({ id: 'Coverage' });

const row = object({
  file: string(),
  line: number(),
  sighting: number().optional().describe('With `same_user`: the number by which the findings know it.'),
  verdict: z.enum(ROW_VERDICTS).optional(),
  why,
  reading: reading.optional(),
  question: z.record(string(), string()).optional().describe('The members with which `lookup` asks the same.'),
  candidates: number().optional(),
  holders: texts.optional().describe('The first few candidates, in words.'),
  gaps: number().optional(),
  error: cause.optional(),
  cells: texts.optional().describe('Of a refused row.'),
}).meta({ id: 'Row' });

const contents = object({
  total: number(),
  refused: number(),
  files: texts.describe('How each file or sheet was read.'),
  warnings: texts,
});

export const preview = contents
  .extend({
    rows: array(row).describe('The first rows.'),
    refusals: array(row).describe('The first refused row of each kind, and the first drafts.'),
  })
  .meta({ id: 'Preview' });

const listed = object({
  id: string(),
  names: texts.describe('Of the files that were uploaded. Pasted text has none.'),
  case: string().optional(),
  state: z.enum(['running', 'done', 'failed']),
  done: number(),
  total: number(),
  created: time,
  expires: time.optional(),
});

export const batches = object({ batches: array(listed).describe('The newest first.') }).meta({ id: 'Batches' });

export const batch = contents
  .extend({
    ...listed.shape,
    verdicts: z.record(z.enum(ROW_VERDICTS), number()),
    unaudited: number().describe('Answers that the audit log does not have.'),
    format: z.enum(['csv', 'xlsx']).describe('As the requests came.'),
    same_user: object({ sightings: number(), notes }).optional(),
    evidence: digests.optional(),
    error: cause.optional(),
  })
  .meta({ id: 'Batch' });

export const rows = object({ total: number(), rows: array(row) }).meta({ id: 'Rows' });

export const session = object({
  sign_in: boolean().describe('Whether callers must sign in.'),
  user: string().nullable().describe('The caller, as the audit log names them.'),
  may_look_up: boolean().describe('If not, a signed-in caller gets only failures, quotas and pools.'),
  records: z.enum(['cluster', 'files']),
  expires: time.optional().describe('When the sign-in ends, unless it is used before.'),
}).meta({ id: 'Session' });
