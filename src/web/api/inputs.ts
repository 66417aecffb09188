import { z } from 'zod';
import { dateOrder } from '../../config/lookup.ts';
import { duration, integer, oneOf, onOff } from '../../config/values.ts';
import { FORMATS } from '../../inquiry/export/formats.ts';
import { KIND_NAMES } from '../../inquiry/history/selection.ts';

// A member has the name of the command's flag. Forms and ticket systems send numbers as text, so each takes both.

const MOST_CHARACTERS = 1024;
const MOST_CHOICES = 200;

const line = z.string('must be text').max(MOST_CHARACTERS, `must have at most ${MOST_CHARACTERS} characters`);
const word = z.union([line, z.number()], 'must be text or a number').transform((value) => String(value).trim());
const several = <Item extends z.ZodType>(item: Item, expected: string, most: number) =>
  z
    .union(
      [item, z.array(item).max(most, `must have at most ${most} values`)],
      `must be ${expected}, or a list of them`,
    )
    .transform((value) => [value].flat() as z.output<Item>[]);

const timeRules = {
  timezone: line.optional().describe('The zone of times that name none: an IANA name such as Europe/Berlin, or UTC.'),
  date_order: dateOrder.optional().describe('The order of dates such as 01/02/2026: dmy, mdy or ymd.'),
};

export const reference = {
  case: word.optional().describe('A case or ticket number, for the audit log and the evidence.'),
};

const readingRules = {
  ...timeRules,
  year: integer(2000, 2099).optional().describe('The year of dates that have none, as in syslog lines.'),
  read_as: several(line, 'WORDS=MEANING', 20)
    .optional()
    .describe('What words in a time or a note mean, as in "server time=UTC".'),
};

const defaults = {
  protocol: word.optional().describe('tcp, udp, icmp or an IANA number. Absent: any.'),
  destination: line.optional().describe('The far end, as IP or IP:PORT, where the request gives it.'),
  tolerance: duration.optional().describe('How far the two clocks may differ, such as 2s.'),
  public_vrf: integer(0, 0xffff_ffff).optional().describe('The outside VRF, where one address is in several.'),
  ...readingRules,
  ...reference,
};

export const instantInput = z.strictObject({
  ip: line.describe('The public address, with its port or without, as in 203.0.113.7:40123.'),
  port: z
    .union([line, z.number().refine(Number.isInteger, 'must be a whole number')], 'must be a whole number')
    .transform((value) => String(value).trim())
    .optional()
    .describe('The public port.'),
  at: word.describe(
    'The time with its zone, as in 2026-03-01T10:15:00Z; or RFC 2822, log style, epoch s or ms, or now.',
  ),
  ...defaults,
});

export const questionInput = instantInput.partial({ at: true }).extend({
  until: word.optional().describe('The end of a period: every holder from `at` through this time is listed.'),
  last: word.optional().describe('In place of `at`: the period up to now, or up to `until`, as in 15m.'),
  confirmed: onOff.optional().describe('A person chose these values from a draft. The evidence says so.'),
});

const fileRules = {
  column: several(line, 'ROLE=HEADER', 20).optional().describe('Which column to use, as in time=Login.'),
  encoding: line.optional().describe("The files' encoding. Absent: UTF-8, or else windows-1252."),
};

const CHOICES = 'must be a list such as [{"file": "order.csv", "line": 7, "timezone": "+02:00"}]';
const choice = z.strictObject(
  {
    file: z.string(CHOICES).describe("A row's `file`."),
    line: integer(0).optional().describe("That row's `line`. Absent or 0: every row of the file."),
    ...readingRules,
    ...fileRules,
  },
  CHOICES,
);

function fromJson(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

export const requestsInput = z.strictObject({
  file: several(z.file().meta({ type: 'string', format: 'binary' }), 'an uploaded file', 500)
    .optional()
    .describe('CSV, xlsx, ACNS, XARF, zip or e-mail. It needs multipart/form-data, and may be repeated.'),
  text: z.string('must be text').optional().describe('A notice, an e-mail, rows or a log line, in place of files.'),
  ...fileRules,
  choices: z
    .preprocess(fromJson, z.array(choice, CHOICES).max(MOST_CHOICES, `must have at most ${MOST_CHOICES} values`))
    .optional()
    .describe('How to read single rows or files. In a form, this list is one member, as JSON.'),
  all_holders: onOff.optional().describe('The order asks for every holder, so the reply names them all.'),
  same_user: onOff.optional().describe('The rows are sightings of one user: say who is common to all.'),
  ...defaults,
});

export const periodInput = z.strictObject({
  last: word.optional().describe('In place of `from`: the period up to now, or up to `to`, as in 15m, 1h or 7d.'),
  from: word
    .optional()
    .describe('The start of the period, as in 2026-03-01T00:00:00Z. A date alone is its first instant.'),
  to: word
    .optional()
    .describe('Its end, included, as in 2026-03-31T23:59:59Z or now. A date alone is its last instant.'),
  ...timeRules,
});

const targetInput = periodInput.extend({
  subscriber: word.describe(
    'An inside address, a prefix, an account name, a MAC address or a line id, as in 100.64.3.9.',
  ),
  vrf: integer(0, 0xffff_ffff).optional().describe('The inside VRF, where one address is in several.'),
  ...reference,
});

export const exportInput = targetInput.extend({
  format: oneOf(FORMATS)
    .prefault('csv')
    .describe(`One of ${FORMATS.join(', ')}.`),
});

export const holdInput = targetInput.extend({
  case: word.describe("The order's case number."),
  until: word.optional().describe('When the order lapses. Absent: never.'),
});

export const historyInput = targetInput.extend({
  kind: several(line, 'a kind', 20).optional().describe(`Only these: ${KIND_NAMES}, or an event.action.`),
  destination: word.optional().describe('Only this far end: an address, ADDRESS:PORT, a prefix, or a port.'),
  summary: onOff
    .prefault(true)
    .describe('Read on beyond `limit` to sum up the period. Turn it off when following `cursor`.'),
  limit: integer(1, 5000).prefault(1000).describe('The most records, up to 5000. A millisecond is never split.'),
  cursor: integer(0).optional().describe("From the last page's reply."),
  evidence: onOff.optional().describe('Add the evidence file.'),
});

export const signInInput = z.strictObject({
  username: line.optional().describe("The caller's own cluster account."),
  password: line.optional().describe('Its password.'),
  api_key: line.optional().describe('An Elasticsearch API key, encoded or as id:key, in place of those.'),
});

export const ROW_VERDICTS = ['certain', 'probable', 'ambiguous', 'none', 'error'] as const;

export const rowsInput = z.strictObject({
  verdict: z
    .enum(ROW_VERDICTS, `must be one of ${ROW_VERDICTS.join(', ')}`)
    .optional()
    .describe('Only these rows.'),
  offset: integer(0).prefault(0).describe('How many to pass over.'),
  limit: integer(1, 1000).prefault(100).describe('The most rows, up to 1000.'),
});

export const downloadInput = z.strictObject({
  format: z
    .enum(['reply', 'csv', 'xlsx', 'ndjson', 'evidence'], 'must be one of reply, csv, xlsx, ndjson, evidence')
    .optional()
    .describe('Absent: as the requests came. `reply` is for the requester. `ndjson` is what `--json` prints.'),
});

export const refreshInput = z.strictObject({
  refresh: onOff.optional().describe('Nobody is at the screen, so a sign-in is not prolonged.'),
});

export const noInput = z.strictObject({});
