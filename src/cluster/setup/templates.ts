import { datasetOf, holdsTranslations, type StreamKind, streamName } from '../../ecs/streams.ts';
import type { Features } from './features.ts';
import { MANAGED_BY, mappingsOf, type StreamOnEngine } from './mappings.ts';
import { type IndexSettings, ONE_REPLICA } from './sharding.ts';

/** Raise it in every release that changes the templates or the catalogue, so that an older release leaves them alone. */
export const TEMPLATE_VERSION = 3;

/** Above the built-in `logs-*-*` (100), Fleet's (200), and the 500 that Elastic advises for users' own. */
export const PRIORITY = 650;

export const STAMP = { version: TEMPLATE_VERSION, _meta: { managed_by: MANAGED_BY } };

/** The component that belongs to the user, for that stream in every namespace. The name follows Fleet's convention. */
export function customName(kind: StreamKind): string {
  return `logs-${datasetOf(holdsTranslations(kind) ? 'translation' : kind)}@custom`;
}

export const EMPTY_CUSTOM = {
  template: { settings: {} },
  _meta: { description: 'Your own settings and mappings, which beat those of cgnat-ingest. It never changes them.' },
};

const LEASE_WORDS = ['login', 'session_id', 'calling_station', 'line_id', 'remote_id', 'imsi'];

/** What a bare word in a search bar is looked for in. */
function defaultFields(kind: StreamKind): string[] {
  if (kind === 'audit') return ['*'];
  if (kind === 'account') return ['related.ip', 'user.name', ...LEASE_WORDS.map((name) => `cgnat.lease.${name}`)];
  return ['cgnat.subscriber.ip', 'cgnat.public.ip', 'user.name', ...(kind === 'collector' ? ['message'] : [])];
}

/** For the one stream whose size and speed matter. Every acknowledged write is still synced to the translog. */
function volumeSettings({ source, logsdb, timeSkipper, serverless }: Features): object {
  return {
    // With no refresh interval set, a shard that nobody searches stops refreshing, and the next search waits for one.
    ...(!serverless && { 'index.search.idle.after': '5s' }),
    ...(source === 'derived' && { 'index.derived_source.enabled': true }),
    ...(logsdb && {
      'index.mode': 'logsdb',
      // A subscriber's documents share most of their text, which pays only where the text is stored.
      'index.sort.field': source === 'stored' ? ['cgnat.subscriber.ip', '@timestamp'] : ['@timestamp'],
      // Otherwise synthetic source is left to the engine, which goes back to storing if the licence lapses.
      ...(source === 'stored' && { 'index.mapping.source.mode': 'stored' }),
      // A skipper stands in for an index only where documents lie in order of time.
      ...(source === 'stored' && timeSkipper && { 'index.mapping.use_doc_values_skipper': false }),
    }),
  };
}

/** Our component. It, the index template and the policy all take the stream's name. */
export function componentTemplate(target: StreamOnEngine, replicas: IndexSettings = ONE_REPLICA): object {
  const settings = {
    'index.codec': 'best_compression',
    ...replicas,
    // Elasticsearch's log mode would accept a bad address, and leave it where no search finds it.
    'index.mapping.ignore_malformed': false,
    'index.query.default_field': defaultFields(target.kind),
    // Elasticsearch 9 would put any `logs-*-*` stream in its log mode, and rebuild `_source` under a paid licence.
    ...(target.features.logsdb && { 'index.mode': 'standard' }),
    ...(holdsTranslations(target.kind) && volumeSettings(target.features)),
  };
  return { template: { settings, mappings: mappingsOf(target) }, ...STAMP };
}

/** `settings` here beat the user's component. */
export function indexTemplate({ kind, namespace }: StreamOnEngine, settings: IndexSettings): object {
  const name = streamName(kind, namespace);
  return {
    index_patterns: [name],
    data_stream: {},
    priority: PRIORITY,
    composed_of: [name, customName(kind)],
    ...(Object.values(settings).some(Boolean) && { template: { settings } }),
    ...STAMP,
  };
}
