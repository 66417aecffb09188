import { z } from 'zod';
import { integer } from '../../config/values.ts';
import { BASES, PORT_KINDS } from '../../ecs/usage.ts';
import { CAUSES } from '../../inquiry/health/diagnosis.ts';
import { poolsReport } from '../../inquiry/health/pools.ts';
import { auditedRefusals, DEFAULT_TOP } from '../../inquiry/health/report.ts';
import { MOST_SUBSCRIBERS } from '../../inquiry/health/subscribers.ts';
import type { RefusalKind } from '../../inquiry/health/surge.ts';
import { periodInput, reference, refreshInput } from './inputs.ts';
import { notes } from './outputs.ts';
import { periodOf } from './periods.ts';
import { type Route, route } from './route.ts';

const healthInput = periodInput.extend(refreshInput.shape);

const refusalsInput = healthInput.extend({
  top: integer(0, MOST_SUBSCRIBERS).prefault(DEFAULT_TOP).describe('How many subscribers to list.'),
  ...reference,
});

const { string, number, boolean, array, looseObject: object } = z;
const time = z.iso.datetime();

const timeline = object({
  from: time,
  to: time,
  first_step: time.describe('Each `series` has a value for each step from here.'),
  step_ms: number(),
});

const fullness = object({
  at: time,
  basis: z.enum(BASES),
  kind: z.enum(PORT_KINDS),
  in_use: number(),
  capacity: number(),
  share: number(),
  blocks: number().optional(),
  fullest: array(object({ ip: string(), in_use: number(), share: number() })),
}).meta({ id: 'Fullness' });

const attempts = object({
  attempts: number(),
  of: z.enum(['pool', 'nat']).describe("Whose attempts they are. `nat`: those of all its exporters' pools."),
  share: number(),
})
  .meta({ id: 'Attempts' })
  .optional();

const refusingPool = object({
  name: string().nullable(),
  count: number(),
  exporters: array(object({ ip: string().optional(), name: string().optional(), count: number() })),
  actions: z.record(string(), number()),
  subscribers: number(),
  cause: z.enum(CAUSES),
  diagnosis: string(),
  fullness: fullness.optional(),
  series: array(number()),
  attempts,
  surge: object({
    since: time,
    until: time,
    steady: boolean().describe('No time stands out, so this is of the whole period.'),
    earlier: boolean().describe('It was under way when the period began.'),
    ongoing: boolean().describe('It was under way when the period or the log ended.'),
    count: number(),
    subscribers: number(),
    per_minute: number(),
    usual_per_minute: number().nullable(),
    attempts,
  }).describe('The surge of which the diagnosis speaks.'),
  other_surges: array(object({ since: time, until: time, count: number() })),
});

const refused = object({
  ip: string(),
  vrf: number().optional(),
  realm: string().optional(),
  count: number(),
  pool: string().nullable(),
  first: time,
  last: time,
  account: string().optional(),
  account_verdict: z.enum(['certain', 'probable', 'ambiguous']).optional(),
  account_contenders: array(string()).optional(),
  talks_to: object({
    sessions: number(),
    different_far_ends: number(),
    far_ends: array(object({ ip: string(), count: number() })),
    ports: array(object({ protocol: string(), port: number().optional(), count: number() })),
  }).optional(),
});

const refusals = timeline
  .extend({
    total: number(),
    lead: number().optional().describe('The place in `pools` of the one that `diagnosis` is of.'),
    diagnosis: string(),
    pools: array(refusingPool),
    subscribers: array(refused),
    notes,
    audited: boolean().optional(),
  })
  .meta({ id: 'Refusals' });

const pool = object({
  name: string(),
  nat: string().optional(),
  attempts: number(),
  failed: number(),
  latest: fullness.optional(),
  growth: object({ busiest: number(), per_day: number(), days: number(), days_left: number().nullable() }).optional(),
  series: array(number().nullable()),
});

const HEALTH = { kind: 'question', forEngineers: true } as const;

function refusalsRoute(kind: RefusalKind, summary: string): Route {
  return route('get', `/${kind}`, kind, {
    ...HEALTH,
    summary,
    input: refusalsInput,
    output: refusals,
    handle: async (input, call) =>
      auditedRefusals((await call.open(input.case)).inquiry, { kind, period: periodOf(input), top: input.top }),
  });
}

export const HEALTH_ROUTES: readonly Route[] = [
  refusalsRoute('failures', 'Say which pools fail translations, for whom, since when and why'),
  refusalsRoute('quotas', 'Say who hits quotas, and whom they talk to'),
  route('get', '/pools', 'pools', {
    ...HEALTH,
    summary: 'Show how full each pool is, and how many days its growth leaves',
    input: healthInput,
    output: timeline.extend({ pools: array(pool) }).meta({ id: 'Pools' }),
    handle: async (input, call) => poolsReport((await call.open()).inquiry.reader, periodOf(input)),
  }),
];
