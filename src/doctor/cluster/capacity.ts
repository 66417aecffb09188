import type { Cluster } from '../../cluster/connect.ts';
import { noneOn } from '../../cluster/error.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { FOREVER, latestDeletion } from '../../cluster/lifecycle/schedule.ts';
import type { Settings } from '../../config/schema.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { bytes, type Finding, ok, problem, skipped, warning } from '../finding.ts';
import { clusterSetting, type IndexSize, type StreamIndices, sizesOf, streamsOf } from './indices.ts';

const DEFAULT_SHARDS_PER_NODE = 1000;
const NEAR = 0.8;
/** Above the high watermark a node takes no new shard, so no rollover succeeds. */
const WATERMARK = 0.9;
/** Elasticsearch 8 leaves no more than this free above it. */
const MAX_HEADROOM = 150 * 2 ** 30;
/** The rate is taken over the indices of the last week, which evens out nights and weekends. */
const RATE_MS = 7 * DAY_MS;
const SHORTEST_MS = HOUR_MS;
const [WARNING_DAYS, PROBLEM_DAYS] = [30, 3];

interface Health {
  readonly number_of_data_nodes: number;
  readonly active_shards: number;
  readonly initializing_shards: number;
  readonly unassigned_shards: number;
}

export async function checkShards({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const health = await cluster.request<Health>({ method: 'GET', path: '/_cluster/health' });
  const setting = await clusterSetting(cluster, 'cluster.max_shards_per_node');
  const limit = Number(setting ?? DEFAULT_SHARDS_PER_NODE) * health.number_of_data_nodes;
  const open = health.active_shards + health.initializing_shards + health.unassigned_shards;
  const state = `the cluster has ${open} of the ${limit} shards that it allows${setting ? '' : ' by default'}`;
  if (open < limit * NEAR) return [ok(state)];
  const sizes = await sizesOf(cluster, namespace).catch(noneOn(403));
  const needed = Math.max(1, ...Array.from(sizes?.values() ?? [], ({ shards }) => shards));
  const remedy = 'add a node, shorten the retention, or raise cluster.max_shards_per_node';
  if (setting && open + needed > limit) return [problem(`${state}, so a rollover fails; ${remedy}`)];
  return [warning(`${state}, and at that limit rollovers fail; ${remedy}`)];
}

export async function checkDisk({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const room = await roomOf(cluster);
  if (room === undefined) return [skipped('the cluster does not tell of its disks')];
  const remedy = 'add disk or nodes, or shorten the retention';
  const streams = await streamsOf(cluster, namespace);
  const sizes = await sizesOf(cluster, namespace);
  const lifecycle = await detectLifecycle(cluster, namespace);
  const growths: Growth[] = [];
  for (const stream of streams) {
    const policy = await lifecycle?.read(stream.name);
    growths.push(growthOf(stream, sizes, policy ? latestDeletion(policy) : FOREVER));
  }
  const perDay = growths.reduce((sum, each) => sum + each.perDay, 0);
  const state = `${bytes(room)} is free below the high watermark`;
  if (room === 0) return [(perDay > 0 ? problem : warning)(`every disk is above the high watermark; ${remedy}`)];
  if (perDay === 0) return [ok(`${state}; it takes an hour of records to tell a rate`)];
  const days = daysLeft(room, growths);
  const rate = `${state}, and records take ${bytes(perDay)} a day`;
  if (days === FOREVER) return [ok(`${rate}: the whole retention fits`)];
  const text = `${rate}: the disks are full in ${days < 10 ? days.toFixed(1) : Math.floor(days)} days`;
  if (days >= WARNING_DAYS) return [ok(text)];
  return [(days < PROBLEM_DAYS ? problem : warning)(`${text}; ${remedy}`)];
}

async function roomOf(cluster: Cluster): Promise<number | undefined> {
  const rows = await cluster.request<Record<string, string | null>[]>({
    method: 'GET',
    path: '/_cat/allocation',
    query: { format: 'json', bytes: 'b' },
  });
  const cap = (await cluster.engine()).name === 'elasticsearch' ? MAX_HEADROOM : Infinity;
  const rooms = rows
    .filter((row) => Number(row['disk.total']) > 0)
    .map((row) => Number(row['disk.avail']) - Math.min(cap, Number(row['disk.total']) * (1 - WATERMARK)));
  return rooms.length > 0 ? rooms.reduce((sum, each) => sum + Math.max(0, each), 0) : undefined;
}

interface Growth {
  readonly perDay: number;
  /** For how many days, until deletion frees as much as comes. */
  readonly days: number;
}

function growthOf({ indices }: StreamIndices, sizes: ReadonlyMap<string, IndexSize>, keptMs: number): Growth {
  const sum = (some: typeof indices): number => some.reduce((all, { name }) => all + (sizes.get(name)?.bytes ?? 0), 0);
  const recent = indices.filter(({ rolledOver = Infinity }) => Date.now() - rolledOver < RATE_MS);
  const span = Date.now() - (recent[0]?.created ?? Date.now());
  const perDay = span < SHORTEST_MS ? 0 : (sum(recent) * DAY_MS) / span;
  return { perDay, days: perDay === 0 ? 0 : Math.max(0, keptMs / DAY_MS - sum(indices) / perDay) };
}

function daysLeft(room: number, growths: readonly Growth[]): number {
  const growing = growths.filter(({ days }) => days > 0).sort((a, b) => (a.days < b.days ? -1 : 1));
  let [left, day] = [room, 0];
  for (const [at, { days }] of growing.entries()) {
    const perDay = growing.slice(at).reduce((sum, each) => sum + each.perDay, 0);
    if (left <= perDay * (days - day)) return day + left / perDay;
    [left, day] = [left - perDay * (days - day), days];
  }
  return FOREVER;
}
