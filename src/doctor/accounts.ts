import { listenerClients } from '../accounts/radius/clients.ts';
import type { Cluster } from '../cluster/connect.ts';
import { detectLifecycle } from '../cluster/lifecycle/detect.ts';
import { FOREVER, inWords, scheduleOf } from '../cluster/lifecycle/schedule.ts';
import { findStreams } from '../cluster/streams.ts';
import type { Settings } from '../config/schema.ts';
import { STREAMS, type StreamKind, streamName } from '../ecs/streams.ts';
import { HOUR_MS } from '../values/time/units.ts';
import { age, type Finding, ok, problem, warning } from './finding.ts';

/** Several times the longest usual interval between interims. */
const SILENT_MS = 6 * HOUR_MS;
const SKEW_MS = 5000;
const MOST_ROUTERS = 1000;
/** RFC 2865 3. */
const SHORT_SECRET = 16;

interface Router {
  readonly key: string;
  readonly last: { readonly value: number };
  readonly recent: {
    readonly skew: { readonly value: number | null };
    readonly unnamed: { readonly doc_count: number };
    readonly unmapped: { readonly names: { readonly buckets: readonly { readonly key: string }[] } };
  };
}

export function listensForRadius({ listen }: Settings): boolean {
  return listen.some(({ protocol }) => protocol === 'radius');
}

/** The streams that must be in order. A cluster without leases needs none for them. */
export async function expectedStreams(settings: Settings, cluster: Cluster): Promise<StreamKind[]> {
  const stored = await findStreams(cluster, [streamName('account', settings.namespace)]);
  return STREAMS.filter((kind) => kind !== 'account' || listensForRadius(settings) || stored.length > 0);
}

export function secretFindings(settings: Settings): Finding[] {
  const short = listenerClients(settings).some(({ secret }) => secret.length < SHORT_SECRET);
  return short
    ? [warning(`a RADIUS secret has under ${SHORT_SECRET} characters, so one captured packet can give it away`)]
    : [];
}

export async function checkLeases(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const { routers, any } = await routersSeen(cluster, streamName('account', settings.namespace));
  const findings = [...routers.flatMap(routerFindings), ...(await retentionFindings(settings, cluster))];
  if (routers.length === 0 && listensForRadius(settings)) {
    findings.push(
      warning("no RADIUS record has come; check the collector's log for a wrong secret or an unknown client"),
    );
  }
  if (findings.length > 0) return findings;
  return [
    ok(
      any
        ? 'only imported ones are stored'
        : 'none is stored; RADIUS or cgnat accounts import lets lookups name accounts',
    ),
  ];
}

function routerFindings({ key: nas, last, recent: { skew, unnamed, unmapped } }: Router): Finding[] {
  const state = `the last RADIUS record of ${nas} is ${age(last.value)} old`;
  const names = unmapped.names.buckets.map(({ key }) => key);
  const seconds = Math.round((skew.value ?? 0) / 1000);
  return [
    Date.now() - last.value > SILENT_MS ? warning(`${state}; check its accounting, and turn interims on`) : ok(state),
    Math.abs(skew.value ?? 0) > SKEW_MS &&
      warning(`the clock of ${nas} is ${Math.abs(seconds)} s ${seconds > 0 ? 'ahead' : 'behind'}; give it NTP`),
    unnamed.doc_count > 0 && warning(`${nas} sends records that name no account; check radius_account`),
    names.length > 1 &&
      warning(`${nas} has the VRFs ${names.join(', ')}, which lookups cannot tell apart; map them in radius_nas`),
  ].filter((finding) => finding !== false);
}

async function routersSeen(cluster: Cluster, stream: string): Promise<{ routers: readonly Router[]; any: boolean }> {
  const exists = (field: string): object => ({ exists: { field } });
  const recent = {
    filter: { range: { '@timestamp': { gte: 'now-1d' } } },
    aggs: {
      // The least delayed record shows the clock.
      skew: { max: { field: 'cgnat.lease.skew_ms' } },
      unnamed: { filter: { bool: { filter: exists('cgnat.lease.network'), must_not: exists('user.name') } } },
      unmapped: {
        filter: { bool: { must_not: [exists('cgnat.subscriber.vrf'), exists('cgnat.lease.exporter')] } },
        aggs: { names: { terms: { field: 'cgnat.lease.vrf_name', size: 5 } } },
      },
    },
  };
  const routers = {
    terms: { field: 'cgnat.lease.nas', size: MOST_ROUTERS },
    aggs: { last: { max: { field: '@timestamp' } }, recent },
  };
  const search = <Reply>(body: object): Promise<Reply> =>
    cluster.request({ method: 'POST', path: `/${stream}/_search`, query: { ignore_unavailable: true }, body });
  const live = { filter: { range: { '@timestamp': { gte: 'now-30d' } } }, must_not: exists('cgnat.import.id') };
  const [seen, { hits }] = await Promise.all([
    search<{ aggregations?: { routers: { buckets: Router[] } } }>({
      size: 0,
      query: { bool: live },
      aggs: { routers },
    }),
    search<{ hits: { hits: unknown[] } }>({ size: 1, _source: false, track_total_hits: false }),
  ]);
  return { routers: seen.aggregations?.routers.buckets ?? [], any: hits.hits.length > 0 };
}

async function retentionFindings({ namespace }: Settings, cluster: Cluster): Promise<Finding[]> {
  const lifecycle = await detectLifecycle(cluster, namespace);
  const [leases = FOREVER, translations = FOREVER] = await Promise.all(
    (['account', 'translation'] as const).map(
      async (kind) => (await lifecycle?.read(streamName(kind, namespace)))?.retention,
    ),
  );
  if (leases >= scheduleOf('account', translations, 0).retention) return [];
  return [problem(`leases go after ${inWords(leases)}, before the records that they could name; run cgnat setup`)];
}
