import { csvChunks, type TextTable } from '../../values/csv/write.ts';
import type { Gap } from '../facts/gaps.ts';
import type { Row } from './row.ts';

export const FORMATS = ['csv', 'xlsx', 'ndjson', 'in-dot'] as const;
export type Format = (typeof FORMATS)[number];

/** What is known once the last row has been taken. */
export interface Afterword {
  readonly about: readonly (readonly [string, string])[];
  readonly gaps: readonly Gap[];
}

type Columns = Readonly<Record<string, (row: Row) => string | number | null | undefined>>;

const COLUMNS: Columns = {
  start: ({ start }) => start,
  end: ({ end }) => end,
  last_seen: (row) => row.last_seen,
  kind: ({ kind }) => kind,
  protocol: ({ protocol }) => protocol,
  direction: ({ direction }) => direction,
  subscriber_ip: ({ subscriber }) => subscriber.ip,
  subscriber_port: ({ subscriber }) => subscriber.port,
  vrf: ({ subscriber }) => subscriber.vrf,
  realm: ({ subscriber }) => subscriber.realm,
  account: ({ account }) => account,
  account_verdict: (row) => row.account_verdict,
  account_contenders: (row) => row.account_contenders?.join(' | '),
  public_ip: (row) => row.public?.ip,
  public_port: portsOf,
  public_vrf: (row) => row.public?.vrf,
  destination_ip: ({ destination }) => destination?.ip,
  destination_port: ({ destination }) => destination?.port,
  exporter: ({ exporter }) => exporter,
};

const IST_MS = 330 * 60_000;
const inIndia = (time: string | null): string => (time ? new Date(Date.parse(time) + IST_MS).toISOString() : '');
const dotDate = (time: string | null): string => inIndia(time).replace(/^(\d+)-(\d+)-(\d+).*/, '$2:$3:$1');
const dotTime = (time: string | null): string => inIndia(time).slice(11, 19);

/** The NAT log of the Department of Telecommunications' letter of 16 November 2021. Auditors want date and time apart. */
const DOT_COLUMNS: Columns = {
  'Start Date (mm:dd:yyyy)': ({ start }) => dotDate(start),
  'Start Time (hh:mm:ss IST)': ({ start }) => dotTime(start),
  'End Date (mm:dd:yyyy)': ({ end }) => dotDate(end),
  'End Time (hh:mm:ss IST)': ({ end }) => dotTime(end),
  'Source IP': ({ subscriber }) => subscriber.ip,
  'Source Port': ({ subscriber }) => subscriber.port,
  'Translated IP': (row) => row.public?.ip,
  'Translated Port': portsOf,
  'Destination IP': ({ destination }) => destination?.ip,
  'Destination Port': ({ destination }) => destination?.port,
};

function portsOf(row: Row): string | number | undefined {
  const { port, port_start: first, port_end: last = '', port_step: step = 1 } = row.public ?? {};
  return first === undefined ? port : `${first}-${last}${step === 1 ? '' : ` step ${step}`}`;
}

function tableOf(columns: Columns, batches: AsyncIterable<readonly Row[]>): TextTable {
  const cells = Object.values(columns);
  async function* rows(): AsyncGenerator<string[]> {
    for await (const batch of batches) yield* batch.map((row) => cells.map((cell) => String(cell(row) ?? '')));
  }
  return { header: Object.keys(columns), rows: rows() };
}

export async function* chunksOf(
  format: Format,
  batches: AsyncIterable<readonly Row[]>,
  afterword: () => Afterword,
): AsyncGenerator<string | Uint8Array> {
  if (format === 'ndjson') {
    for await (const batch of batches) yield batch.map((row) => `${JSON.stringify(row)}\n`).join('');
  } else if (format === 'xlsx') {
    const { xlsxChunks } = await import('../../values/xlsx/write.ts');
    yield* xlsxChunks(sheets(batches, afterword));
  } else yield* csvChunks(tableOf(format === 'csv' ? COLUMNS : DOT_COLUMNS, batches));
}

function* sheets(
  batches: AsyncIterable<readonly Row[]>,
  afterword: () => Afterword,
): Generator<TextTable & { name: string }> {
  yield { name: 'Sessions', ...tableOf(COLUMNS, batches) };
  const { about, gaps } = afterword();
  const header = ['start', 'end', 'action', 'reason', 'exporter', 'message'] as const;
  yield { name: 'Gaps', header, rows: gaps.map((gap) => header.map((member) => gap[member] ?? '')) };
  yield { name: 'About', header: ['item', 'value'], rows: about };
}
