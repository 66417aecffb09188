import { auditedExport } from '../../../src/inquiry/export/export.ts';
import { clusterReader } from '../../../src/inquiry/reader/cluster/reader.ts';
import { jsonLines } from '../../support/cli.ts';
import { ms } from '../lookup/log.ts';

/** An export from a `testCluster`, between two times in seconds, with no audit. */
export async function exported({ cluster, namespace }, target, from: number, to: number) {
  const inquiry = { reader: clusterReader(cluster, namespace), audit: async () => ({ notes: [] }) };
  const chunks = [];
  const sink = { write: async (chunk) => chunks.push(chunk), keep: async () => {}, progress() {} };
  const result = await auditedExport(
    inquiry,
    { target, period: { from: ms(from), to: ms(to) }, format: 'ndjson' },
    sink,
  );
  return { ...result, rows: jsonLines(chunks.join('')), codes: result.notes.map(({ code }) => code) };
}

export const seconds = (time: string | null) => (time === null ? '?' : (Date.parse(time) - ms(0)) / 1000);

/** As `100.64.0.1 10..20`. */
export const brief = ({ rows }) =>
  rows.map(({ subscriber, start, end }) => `${subscriber.ip} ${seconds(start)}..${seconds(end)}`);
