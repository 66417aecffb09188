import type { Cluster } from '../cluster/connect.ts';
import { ClusterError } from '../cluster/error.ts';
import type { LoggedNotice } from '../collect/service/log.ts';
import type { Settings } from '../config/schema.ts';
import type { Document } from '../ecs/document.ts';
import { streamName } from '../ecs/streams.ts';
import { clusterReader } from '../inquiry/reader/cluster/reader.ts';
import { toQuery } from '../inquiry/reader/filter.ts';
import { parseAddress } from '../values/address/address.ts';
import { contains, type Network } from '../values/address/network.ts';
import { groupBy } from '../values/group-by.ts';
import { DAY_MS } from '../values/time/units.ts';
import { age, type Finding, orOk, problem, skipped, warning } from './finding.ts';
import { statusOf } from './machine/collector.ts';

const LOOK_BACK_MS = DAY_MS;
/** A loss this recent is taken to be going on. A wrong clock is reported every ten minutes. */
const ONGOING_MS = 300_000;
const SKEW_REPORTED_MS = 900_000;
const LOSING = ['sequence-gap', 'data-discarded', 'socket-dropped', 'document-refused'];
const AFTER_OUTAGE_MS = 120_000;
const NAMED = 5;

interface Buckets<Bucket> {
  readonly buckets: readonly Bucket[];
}
type Latest = { latest: { hits: { hits: { _source: Document }[] } } };

/** The notices of the last day: the running collector's, which the cluster may not have yet, and all collectors' stored ones. */
export async function checkNotices(settings: Settings, cluster: Cluster | undefined): Promise<readonly Finding[]> {
  const status = await statusOf(settings);
  const stored = await (cluster && storedNotices(cluster, settings.namespace).catch(unreadable));
  const all = [...(status?.notices ?? []), ...(stored ?? [])].filter(matters).sort((a, b) => b.end - a.end);
  const outages = all.filter(({ action }) => action === 'collector-outage');
  // The numbers that an outage left out are no fault of the network.
  const followsOutage = ({ action, reason, end }: LoggedNotice): boolean =>
    action === 'sequence-gap' && !reason && outages.some((outage) => Math.abs(end - outage.end) <= AFTER_OUTAGE_MS);
  const notices = all.filter((notice) => !followsOutage(notice));
  const kinds = groupBy(
    notices,
    ({ action, reason }) => `${action} ${action === 'exporter-silent' ? '' : (reason ?? '')}`,
  );
  const findings = [...kinds.values()].map((kind) => findingOf(kind, status?.allow));
  if (stored) return orOk(findings, 'no loss was reported in the last day');
  if (status) return orOk(findings, 'this collector has reported no loss in the last day');
  return [skipped('it needs the running collector, or an account that may search')];
}

function unreadable(error: unknown): undefined {
  if (!(error instanceof ClusterError)) throw error;
}

function matters({ action, possible, end }: LoggedNotice): boolean {
  return action === 'clock-skewed' ? Date.now() - end < SKEW_REPORTED_MS : possible && Date.now() - end < LOOK_BACK_MS;
}

/** `notices` are of one kind, the latest first. */
function findingOf(notices: readonly [LoggedNotice, ...LoggedNotice[]], allow?: readonly Network[]): Finding {
  const [{ action, reason, message, end }] = notices;
  const senders = [...new Set(notices.flatMap(({ exporter }) => exporter ?? []))];
  const more = senders.length > NAMED ? ` and ${senders.length - NAMED} more` : '';
  const who = senders.length > 0 ? ` from ${senders.slice(0, NAMED).join(', ')}${more}` : '';
  const text = `${action}${reason ? ` (${reason})` : ''}${who}, last ${age(end)} ago: ${message}`;
  const mended = ({ exporter }: LoggedNotice): boolean => {
    const address = parseAddress(exporter ?? '');
    if (reason !== 'not-allowed' || !allow || address === undefined) return false;
    return allow.length === 0 || allow.some((network) => contains(network, address));
  };
  const ongoing = notices.some((notice) => Date.now() - notice.end < ONGOING_MS && !mended(notice));
  return (ongoing && LOSING.includes(action) && reason !== 'restart' ? problem : warning)(text);
}

/** The latest for each action, reason and exporter. */
async function storedNotices(cluster: Cluster, namespace: string): Promise<LoggedNotice[]> {
  const by = (field: string, missing: string, size: number, aggs: object): object => ({
    by: { terms: { field, missing, size }, aggs },
  });
  const latest = { top_hits: { size: 1, sort: [{ 'event.end': 'desc' }] } };
  const filter = [
    { range: { 'event.end': { gte: Date.now() - LOOK_BACK_MS } } },
    { exists: { field: 'cgnat.loss.possible' } },
  ];
  const { aggregations } = await cluster.request<{
    aggregations?: { by: Buckets<{ by: Buckets<{ by: Buckets<Latest> }> }> };
  }>({
    method: 'POST',
    path: `/${streamName('collector', namespace)}/_search`,
    query: { ignore_unavailable: true },
    body: {
      size: 0,
      query: { bool: { filter, must_not: toQuery(await clusterReader(cluster, namespace).understoodSince()) } },
      aggs: by('event.action', '', 20, by('event.reason', '', 50, by('observer.ip', '::', 20, { latest }))),
    },
  });
  return (aggregations?.by.buckets ?? [])
    .flatMap((action) => action.by.buckets.flatMap((reason) => reason.by.buckets))
    .flatMap((exporter) => exporter.latest.hits.hits)
    .map(({ _source: { event, message = '', observer, cgnat } }) => ({
      action: event.action,
      reason: event.reason,
      possible: cgnat?.loss?.possible === true,
      exporter: [observer?.ip ?? []].flat()[0],
      message,
      end: Date.parse(event.end ?? '') - (cgnat?.exporter?.skew_ms ?? 0),
    }));
}
