import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { messageOf, UsageError } from '../../errors.ts';
import { decodeText, type TextEncoding } from '../../values/csv/decode.ts';
import type { Row } from '../../values/csv/rows.ts';
import { type Columns, cellOf, isBlank, overruns, readTable } from '../../values/csv/table.ts';
import { parseTime } from '../../values/time/parse.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import {
  destinationOf,
  parsePort,
  parseProtocol,
  parseTarget,
  type Question,
  requirePast,
} from '../lookup/question.ts';
import { REQUEST_TABLE, type Role } from './columns.ts';

/** A row of a batch: a question, or why it is none. */
export interface Request extends Row {
  readonly question?: Question;
  readonly error?: string;
}

export interface Requests {
  readonly header: readonly string[];
  readonly requests: readonly Request[];
}

/** What the flags say for rows that do not. */
export type Defaults = Pick<Question, 'protocol' | 'publicVrf' | 'destination' | 'toleranceMs'>;

const HALF = /\d ?[ap]\.?m\b/i;
/** So many hours, all from 1 to 12, are unlikely on a 24-hour clock. */
const SUSPECT_ROWS = 12;

export async function readRequests(
  path: string,
  rules: TimeRules,
  defaults: Defaults,
  decoding: TextEncoding,
): Promise<Requests> {
  const bytes = await (path === '-' ? buffer(process.stdin) : readFile(path)).catch((error: unknown) => {
    throw new UsageError(`cannot read the batch: ${messageOf(error)}; check --batch`);
  });
  const name = path === '-' ? 'the batch' : path;
  const { header, columns, rows } = readTable(decodeText(bytes, name, decoding), name, REQUEST_TABLE);
  const requests = [...rows].map((row): Request => {
    try {
      if (overruns(row, header)) {
        throw new UsageError(
          'the row has more cells than the header; put quotes around a value that holds the separator',
        );
      }
      return { ...row, question: requirePast(questionOf(row, columns, rules, defaults)) };
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return { ...row, error: error.message };
    }
  });
  return { header, requests: checkClock(requests, decoding.warning) };
}

function questionOf(row: Row, columns: Columns<Role>, rules: TimeRules, defaults: Defaults): Question {
  const cell = (role: Role): string | undefined => {
    const text = cellOf(row, columns[role]).normalize('NFKC');
    return isBlank(text) || /^(\?|unknown)$/i.test(text) ? undefined : text;
  };
  const [address, portText, protocol] = [cell('address'), cell('port'), cell('protocol')];
  if (address === undefined) throw new UsageError('the row has no address');
  const target = parseTarget(address);
  const port = portText === undefined ? target.port : parsePort(portText);
  if (target.port !== undefined && target.port !== port) {
    throw new UsageError(`the row has two ports, ${target.port} and ${port}; ask which is the source port`);
  }

  const roles = timeRoles(columns, cell);
  // A date cell that a spreadsheet has given a time of midnight.
  const text = roles
    .map((role) => (role === 'date' && roles.length > 1 ? cell(role)?.replace(/[ T]0?0:00(:00)?$/, '') : cell(role)))
    .join(' ');
  if (text === '') throw new UsageError('the row has no time');
  const [zone, half] = [cell('zone'), cell('half')];
  const written = half ? `${text} ${half}` : text;
  const headerZone = roles.map((role) => columns[role]?.zone).findLast(Boolean);
  const time = parseTime(written, rules, { zone, headerZone });
  return {
    ...defaults,
    ip: target.ip,
    port,
    protocol: protocol === undefined ? defaults.protocol : parseProtocol(protocol),
    destination: destinationOf(cell('destination'), cell('destinationPort')) ?? defaults.destination,
    time,
    asked: written,
  };
}

/** The columns that make up the row's time. One that holds all of it outranks a date beside it. */
function timeRoles(columns: Columns<Role>, cell: (role: Role) => string | undefined): Role[] {
  const clock: Role = columns.timestamp ? 'timestamp' : 'time';
  const partial = (role: Role): boolean => /^\d\d?:\d\d/.test(cell(role) ?? '');
  if (clock === 'timestamp' && partial('time') && !cell(clock)?.includes(':') && !/^\d{10}/.test(cell(clock) ?? '')) {
    return ['timestamp', 'time'];
  }
  const roles: Role[] = cell(clock) === undefined || partial(clock) ? ['date', clock] : [clock];
  return roles.filter((role) => cell(role) !== undefined);
}

/** A 12-hour clock that lost its AM or PM names someone else, half a day away. */
function checkClock(requests: readonly Request[], warning: (text: string) => void): readonly Request[] {
  const questions = requests.flatMap(({ question }) => question ?? []);
  if (questions.length >= SUSPECT_ROWS && questions.every(({ time }) => time.bareHour)) {
    warning('every hour in the batch is from 1 to 12; make sure that they are on a 24-hour clock');
  }
  const shape = ({ asked }: Question): string => asked.replace(/ ?[ap]\.?m\b\.?/i, '').replace(/\d+/g, '0');
  const twelveHour = new Set(questions.filter(({ asked }) => HALF.test(asked)).map(shape));
  return requests.map((request) => {
    const { question, line, cells } = request;
    if (!question?.time.bareHour || !twelveHour.has(shape(question))) return request;
    return { line, cells, error: `the time "${question.asked}" lacks the AM or PM that others like it have; add it` };
  });
}
