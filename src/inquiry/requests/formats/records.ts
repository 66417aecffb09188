import type { Row } from '../../../values/csv/rows.ts';
import { groupBy } from '../../../values/group-by.ts';
import type { TimeNotes } from '../../../values/time/notes.ts';
import { type Desk, type Request, type RequestTable, refusalOf } from '../request.ts';
import { isAddress, isServicePort } from '../table/contents.ts';
import { type Heading, headingOf, isIpPort, isKnown } from '../table/headers.ts';
import { readRequestTable } from '../table/read.ts';
import type { Drafting } from './draft.ts';
import { ADDRESS, DATE, hasAddress, hasStamp, STAMP } from './spellings.ts';

// Records of `Label: value`. Those with the same labels are a table, whose header the labels are.

export interface Field extends Heading {
  readonly label: string;
  readonly value: string;
  readonly line: number;
  /** Counts the blank lines and rules above it. */
  readonly paragraph: number;
}

interface Records {
  readonly header: readonly string[];
  readonly rows: readonly Row[];
  /** The fields of each row. */
  readonly fields: readonly (readonly Field[])[];
}

const LABELLED =
  /^[\s*•·-]{0,40}(\p{L}(?:[^:=(]|\([^)]{0,40}\)){0,60}?)[\s.*]{0,40}:(?![/:]|(?<=\d:)\d)[\s*]{0,80}(.*)$/u;
/** Meta's have no colon. */
const SPACED = /^\s{0,40}(\p{L}[\p{L} ]{0,30}?)\s{1,40}(\d.*)$/u;
const PAGE_BREAK = /^\s*Meta Platforms Business Record\s+Page \d+\s*$/;
const WHOLE_TIME = new RegExp(`^\\[?${STAMP}`);
const ANY_TIME = new RegExp(`${DATE}|\\d:\\d\\d|\\b(19|20)\\d\\d\\b|^\\d{10}`);
/** A remark in brackets is not part of it. */
const REMARKED = new RegExp(`^(${ADDRESS}(?::\\d+)?|\\d+) +(?:[([][^\\d]*[)\\]]|TCP|UDP)$`);
/** Several may share a line. */
const NEXT_LABEL = /[,;|\t] *(?=\p{L}[\p{L} ']{0,25}: )/u;
/** The fields right below such a heading are not the source's, whatever their labels. */
const OTHER_PARTY =
  /^\W*(?:\p{L}+ )?(?:victim|target|destination|attacked|affected|reporter|complainant|our)\b[\p{L} ]{0,20}\W*$/iu;
const WITH_PORT = new RegExp(`${ADDRESS}(?=(?:[:.#]| port )\\d)`, 'g');
const SENTENCE = /(?:\p{L}+[ ,]+){6}/u;
const MAX_LINE_LENGTH = 300;

const hasValue = (text: string): boolean => WHOLE_TIME.test(text) || isAddress(text);

export const isSource = (field: Field, kind: Heading['kind']): boolean =>
  field.kind === kind && field.side !== 'far' && field.side !== 'aside';
const isTime = (field: Field): boolean => isSource(field, 'when') || field.kind === undefined;
const isWhole = (fields: readonly Field[]): boolean =>
  fields.some((field) => isSource(field, 'address')) && fields.some(isTime);

/** The fields that bear on a question, in runs that no sentence breaks. */
export function fieldsIn(lines: readonly string[]): Field[][] {
  const runs: Field[][] = [[]];
  let paragraph = 0;
  let above: string | undefined;
  let foreign = false;
  for (const [index, whole] of lines.entries()) {
    const line = whole.slice(0, MAX_LINE_LENGTH).trim();
    if (PAGE_BREAK.test(line)) continue;
    if (!/[\p{L}\d]/u.test(line)) {
      if (above === undefined) paragraph++;
      continue;
    }
    for (const text of LABELLED.test(line) ? line.split(NEXT_LABEL) : [line]) {
      const [, label, value = ''] = LABELLED.exec(text) ?? [];
      const [, word = '', spaced = ''] = SPACED.exec(text) ?? [];
      const at = { line: index + 1, paragraph };
      const field: Field | undefined =
        (above !== undefined && (/^[\d[]/.test(text) || hasValue(text)) ? fieldOf(above, text, at) : undefined) ??
        (isKnown(headingOf(word)) ? fieldOf(word, spaced, at) : undefined) ??
        (label === undefined ? undefined : fieldOf(label, value, at));
      const alone = label === undefined ? text : value === '' ? label : '';
      above = !field && alone.length < 40 && !/\d/.test(alone) && headingOf(alone).kind ? alone : undefined;
      if (!field && value === '') foreign = OTHER_PARTY.test(text);
      if (field && !(foreign && field.side === 'plain' && field.kind !== 'when')) runs.at(-1)?.push(field);
      else if (SENTENCE.test(label ?? text)) runs.push([]);
    }
  }
  return runs.filter(({ length }) => length > 0);
}

function fieldOf(label: string, given: string, at: Pick<Field, 'line' | 'paragraph'>): Field | undefined {
  const value = given.replace(REMARKED, '$1');
  const heading: Heading = { ...headingOf(label), ...(isIpPort(label) && /^\d+$/.test(value) && { kind: 'port' }) };
  const fits = {
    address: hasAddress,
    port: () => /\d/.test(value),
    protocol: () => /^(tcp|udp|icmp|6|17)$/i.test(value),
    when: () => ANY_TIME.test(value),
    ampm: Boolean,
    zone: Boolean,
    // An unknown label's time may be the event's, so it is a rival.
    none: () => WHOLE_TIME.test(value),
  }[heading.kind ?? 'none'];
  // Meta's "Date Range" is that of the order.
  const paperwork =
    (heading.side === 'aside' && heading.kind !== 'zone' && heading.kind !== 'port') || label === 'Date Range';
  return fits(value) && !paperwork ? { ...heading, ...at, label: label.trim(), value } : undefined;
}

/** An account's registration has an address and a time of its own. */
function recordsOf(runs: readonly Field[][]): Records[] {
  const records = runs
    .flatMap((run) => [...groupBy(run, ({ rest }) => rest === 'registration').values()])
    .flatMap(blocksOf)
    .flatMap(split)
    .map(withoutLetterDate)
    .filter(isWhole);
  return [...groupBy(records, (fields) => fields.map(({ label }) => label).join('\n')).values()].map((fields) => ({
    header: (fields[0] as Field[]).map(({ label }) => label),
    rows: fields.map((own) => ({ line: own[0]?.line ?? 0, cells: own.map(({ value }) => value) })),
    fields,
  }));
}

/** A paragraph with an address and a time stands alone. Others belong together, as HTML leaves them. */
function blocksOf(run: readonly Field[]): Field[][] {
  const blocks: Field[][] = [];
  let open = false;
  for (const fields of groupBy(run, ({ paragraph }) => paragraph).values()) {
    const whole = isWhole(fields);
    if (whole || !open) blocks.push([]);
    for (const field of fields) blocks.at(-1)?.push(field);
    open = !whole;
  }
  return blocks;
}

/** Each record begins with the first label that is repeated. */
function split(block: Field[]): Field[][] {
  const byLabel = groupBy(block, ({ label }) => label);
  const opener = block.find(({ label }) => (byLabel.get(label)?.length ?? 0) > 1);
  if (!opener) return [block];
  const addresses = block.filter((field) => isSource(field, 'address'));
  const before = block.slice(0, block.indexOf(opener));
  // One address may head several sightings. A date that heads them is the letter's, unless they have only clocks.
  const shared = before.filter((field) => (isTime(field) ? !hasStamp(field.value) : addresses.length === 1));
  const records: Field[][] = [];
  for (const field of block.slice(before.length)) {
    if (field.label === opener.label) records.push([...shared]);
    records.at(-1)?.push(field);
  }
  // If the first or the last is cut short, fields may have been paired with a neighbour's.
  const stray = before.some((field) => !shared.includes(field) && field.kind === 'port');
  return stray || !isWhole(records[0] ?? []) || !isWhole(records.at(-1) ?? []) ? [] : records;
}

const isBare = ({ kind, dateOnly, rest }: Field): boolean => kind === 'when' && dateOnly && rest === '';

/** A bare "Date" is the letter's own, unless it stands with the address and nothing else gives the time. */
function withoutLetterDate(fields: Field[]): Field[] {
  const address = fields.find((field) => isSource(field, 'address'));
  const others = fields.filter((field) => isTime(field) && !isBare(field));
  const clockOnly = others.some(({ value }) => !hasStamp(value) && /^\d\d?:\d\d/.test(value));
  const stamped = others.some(({ label }) => /^time ?stamp\b/i.test(label));
  return fields.filter((field) => {
    const beside = field.paragraph === address?.paragraph;
    const near = beside || others.every(({ line }) => Math.abs(line - field.line) <= 2);
    if (isBare(field)) return clockOnly ? near : beside && others.length === 0;
    // Copyright notices add when the work was last offered, which may have been from another port.
    return !(stamped && /^last seen/i.test(field.label));
  });
}

/** Why a record's labels do not say enough, if they do not. `used` are those that were given a role. */
function doubtOf(fields: readonly Field[], used: readonly string[]): string | undefined {
  const own = fields.filter(({ label, side }) => used.includes(label) && side !== 'far');
  const unknown = own.find((field) => field.kind !== 'protocol' && field.kind !== 'zone' && !isKnown(field));
  if (unknown) return `has the label "${unknown.label}", which may be about something else`;
  const port = own.find(({ kind, side, value }) => kind === 'port' && side === 'plain' && isServicePort(value));
  return port && `does not say whether ${port.value} is the source's port or the victim's`;
}

/**
 * `covered` are the addresses of the text's tables and logs.
 * None, if no record is sound and the text has nothing else: it is then a draft as a whole.
 */
export function recordTables(
  runs: readonly Field[][],
  lines: readonly string[],
  { file, notes, covered }: { file: string; notes: TimeNotes; covered: ReadonlySet<string> },
  desk: Desk,
  draft: Drafting,
): RequestTable[] {
  const records = recordsOf(runs);
  const recorded = new Set(records.flatMap(({ fields }) => fields.flat()));
  const taken = new Set([...recorded].map(({ line }) => line - 1));
  const isPort = ({ kind, side, value }: Field): boolean => kind === 'port' && side !== 'far' && Number(value) !== 0;
  const loosePort = runs.flat().some((field) => isPort(field) && !recorded.has(field));
  const ported = new Set(lines.flatMap((line, index) => (taken.has(index) ? [] : (line.match(WITH_PORT) ?? []))));
  const timeInProse = lines.some(
    (line, index) => !taken.has(index) && /^[^:]*\d:\d\d/.test(line) && !/generated|printed/i.test(line),
  );

  const tables = records.map(({ header, rows, fields }): RequestTable => {
    let table: RequestTable = { file, format: 'record', header, columns: {}, requests: rows };
    try {
      table = readRequestTable({ format: 'record', header, body: rows }, { file }, notes, desk);
    } catch (error) {
      if (refusalOf(error).grounds.code === 'too-large') throw error;
    }
    // What the user has chosen needs no known label.
    const used = Object.values(table.columns).filter((label) => desk.picks.countIn([label]) === 0);
    const requests = table.requests.flatMap((request, index): Request | [] => {
      const { question, refusal, line, cells } = request;
      const own = fields[index] as Field[];
      // Beside its own log, a record with no port only sums that up.
      if (question?.port === undefined && own.some((field) => isSource(field, 'address') && covered.has(field.value)))
        return [];
      const lost =
        question && question.port === undefined && (loosePort || own.some(isPort) || ported.has(question.ip));
      const settled = question || refusal?.grounds.setting || refusal?.grounds.code === 'future';
      const rivalled = rows.length === 1 && timeInProse && own.every((field) => field.kind !== 'when' || isBare(field));
      const doubt = settled
        ? (doubtOf(own, used) ??
          (lost
            ? 'has a port that its record does not give'
            : rivalled
              ? "has a date that may be the letter's own"
              : undefined))
        : 'has labels that do not give one address, port and time';
      if (doubt === undefined) return request;
      const [from, to] = rows.length === 1 ? [0, Infinity] : [Math.max(line - 2, 0), own.at(-1)?.line ?? line];
      return { line, cells, refusal: draft(from, to, doubt) };
    });
    return { ...table, requests };
  });
  const sound = tables.some(({ requests }) => requests.some(({ refusal }) => !refusal?.grounds.draft));
  const several = tables.reduce((sum, { requests }) => sum + requests.length, 0) > 1;
  return sound || several || covered.size > 0 ? tables.filter(({ requests }) => requests.length > 0) : [];
}
