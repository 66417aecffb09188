import { PACK_ACTION } from '../archive/document.ts';
import { existingArchiveStreams } from '../cluster/archiving.ts';
import type { Cluster } from '../cluster/connect.ts';
import type { Settings } from '../config/schema.ts';
import { streamName } from '../ecs/streams.ts';
import { unitsByNat } from '../inquiry/facts/nat.ts';
import { isOfStream, retiredIn } from '../inquiry/facts/retirement.ts';
import { clusterReader } from '../inquiry/reader/cluster/reader.ts';
import { age, type Finding, ok, skipped, warning } from './finding.ts';

const RECENT_MS = 60_000;
const MOST_EXPORTERS = 1000;

interface Seen {
  key: string;
  last: { value: number };
  /** A pack's own time is that of its first record. */
  packed: { last: { value: number | null } };
}

export async function checkExporters(
  { namespace, exporter_silence }: Settings,
  cluster: Cluster,
): Promise<readonly Finding[]> {
  const archive = await existingArchiveStreams(cluster, namespace);
  const streams = (['translation', 'failure', ...archive] as const).map((kind) => streamName(kind, namespace)).join();
  // Busy exporters are found in the last minute, so that only the quiet ones' records are read any further back.
  const busy = await lastEvents(cluster, streams, { range: { '@timestamp': { gte: Date.now() - RECENT_MS } } });
  const quiet = await lastEvents(cluster, streams, {
    bool: { must_not: { terms: { 'observer.ip': busy.seen.map(({ key }) => key) } } },
  });
  const seen = [...quiet.seen, ...busy.seen];
  const isSilent = ({ last }: Seen): boolean => exporter_silence > 0 && Date.now() - last.value > exporter_silence;
  const reader = clusterReader(cluster, namespace);
  const nats = seen.some(isSilent)
    ? await unitsByNat(
        reader,
        seen.map(({ key }) => key),
      )
    : [];
  const statements = await reader.statements();
  const findings = seen.map((each) => {
    const { key, last } = each;
    if (last.value - Date.now() > RECENT_MS) {
      const ahead = age(2 * Date.now() - last.value);
      return warning(`the last event from ${key} is ${ahead} in the future; check its clock, and this machine's`);
    }
    const state = `the last event from ${key} is ${age(last.value)} old`;
    if (!isSilent(each)) return ok(state);
    const retirements = statements.about([key], 'retired').filter((one) => !isOfStream(one));
    if (retiredIn({ from: last.value, to: Infinity }, retirements) !== undefined) return ok(`${state}; it is retired`);
    // Whether the other has all of its addresses is for the check of coverage to say.
    const units = nats.find((nat) => nat.includes(key)) ?? [];
    const partner = seen.find((other) => units.includes(other.key) && !isSilent(other));
    return partner
      ? ok(`${state}; ${partner.key} of the same NAT is logging`)
      : warning(`${state}; check its log destination, its clock and the collector`);
  });
  if (quiet.partial) return [...findings, skipped('the search for silent exporters did not reach every index')];
  if (findings.length > 0) return findings;
  return [
    warning("no event has come from any exporter; start cgnat collect, and point the device's log destination at it"),
  ];
}

async function lastEvents(
  cluster: Cluster,
  streams: string,
  query: object,
): Promise<{ seen: Seen[]; partial: boolean }> {
  const exporters = {
    terms: { field: 'observer.ip', size: MOST_EXPORTERS },
    aggs: {
      last: { max: { field: '@timestamp' } },
      packed: { filter: { term: { 'event.action': PACK_ACTION } }, aggs: { last: { max: { field: 'event.end' } } } },
    },
  };
  const reply = await cluster.request<{
    timed_out?: boolean;
    _shards?: { failed?: number };
    aggregations?: { exporters: { buckets: Seen[] } };
  }>({
    method: 'POST',
    path: `/${streams}/_search`,
    query: { ignore_unavailable: true },
    body: { size: 0, timeout: '20s', query, aggs: { exporters } },
  });
  return {
    seen: (reply.aggregations?.exporters.buckets ?? []).map((each) => ({
      ...each,
      last: { value: Math.max(each.last.value, each.packed.last.value ?? 0) },
    })),
    partial: Boolean(reply.timed_out || reply._shards?.failed),
  };
}
