import type { Settings } from '../../config/schema.ts';
import { holdsTranslations } from '../../ecs/streams.ts';
import { UsageError } from '../../errors.ts';
import type { StreamOnEngine } from './mappings.ts';
import type { Topology } from './topology.ts';

export type IndexSettings = Readonly<Record<string, string | undefined>>;
export type WantedSharding = Pick<Settings, 'shards' | 'replicas'>;

/** The settings of one stream's templates. Each beats those before it. */
export interface Layers {
  readonly component: IndexSettings;
  readonly custom: IndexSettings;
  readonly index: IndexSettings;
}

/** What a new index gets. */
export interface Sharding {
  readonly shards: number;
  readonly replicas: number;
  /** Such as `0-1`: as many of those as there are other nodes. It overrides `replicas`. */
  readonly autoExpand: string | undefined;
}

const SHARDS = 'index.number_of_shards';
const REPLICAS = 'index.number_of_replicas';
const AUTO_EXPAND = 'index.auto_expand_replicas';

/** A plain number, which a tier of the lifecycle policy can change. */
export const ONE_REPLICA = { [REPLICAS]: '1' };
/** For a single node: green now, and a replica as soon as there is a second. */
const REPLICA_IF_ROOM = { [AUTO_EXPAND]: '0-1' };

export function shardingOf({ component, custom, index }: Layers): Sharding {
  const setting = (name: string): string | undefined => index[name] ?? custom[name] ?? component[name];
  const autoExpand = setting(AUTO_EXPAND);
  return {
    shards: Number(setting(SHARDS) ?? 1),
    replicas: Number(setting(REPLICAS) ?? 1),
    autoExpand: autoExpand === 'false' ? undefined : autoExpand,
  };
}

export function replicaSettings({ replicas, autoExpand }: Omit<Sharding, 'shards'>): IndexSettings {
  return autoExpand ? { [AUTO_EXPAND]: autoExpand } : { [AUTO_EXPAND]: 'false', [REPLICAS]: String(replicas) };
}

/** What is not given stays as an earlier run chose it. */
function chosen(wanted: number | 'auto' | undefined, former: string | undefined): number | undefined {
  if (wanted === 'auto') return undefined;
  return wanted ?? (former === undefined ? undefined : Number(former));
}

/** The fewest replicas that the zones accept, and never fewer than there were. */
function balanced(zones: number, wanted: WantedSharding['replicas'], { replicas, autoExpand }: Sharding): number {
  const least = typeof wanted === 'number' ? wanted : Math.max(1, Number(autoExpand?.split('-')[1]) || replicas);
  const accepted = Math.ceil((least + 1) / zones) * zones - 1;
  if (typeof wanted !== 'number' || wanted === accepted) return accepted;
  throw new UsageError(
    `this cluster balances copies over ${zones} zones, and refuses --replicas ${wanted}; give ${accepted}, or leave it out`,
  );
}

/** Our layers as they should be. With no `topology`, the cluster is taken to be as it was when they were installed. */
export function chooseSharding(
  { kind, features }: StreamOnEngine,
  wanted: WantedSharding,
  installed: Layers,
  topology: Topology | undefined,
): Layers {
  const { custom } = installed;
  if (features.serverless) {
    if (typeof wanted.shards !== 'number' && typeof wanted.replicas !== 'number')
      return { component: {}, custom, index: {} };
    throw new UsageError(
      'Elasticsearch Serverless decides shards and replicas itself; leave out --shards and --replicas',
    );
  }
  const shards = holdsTranslations(kind) ? chosen(wanted.shards, installed.index[SHARDS]) : undefined;
  const sharded = shards === undefined ? {} : { [SHARDS]: String(shards) };
  const afresh = wanted.replicas === 'auto';
  // Zone balance judges each template by itself, so there every one must name a number.
  const replicas =
    topology && topology.zones > 1
      ? balanced(topology.zones, wanted.replicas, shardingOf(afresh ? { component: {}, custom, index: {} } : installed))
      : chosen(wanted.replicas, installed.index[REPLICAS]);
  if (replicas !== undefined) {
    const index = { ...sharded, ...replicaSettings({ replicas, autoExpand: undefined }) };
    return { component: { [REPLICAS]: String(replicas) }, custom, index };
  }
  const nodes = topology?.dataNodes;
  const fixed = !afresh && REPLICAS in installed.component;
  const alone = nodes === undefined ? AUTO_EXPAND in installed.component : nodes === 1;
  return { component: alone && !fixed ? REPLICA_IF_ROOM : ONE_REPLICA, custom, index: sharded };
}
