import { datasetOf, type StreamKind, streamName } from '../../ecs/streams.ts';
import { MANAGED_BY, mappingsOf, type Target } from './mappings.ts';

/** Raise it with every change to the templates or the catalogue, so that an older release leaves them alone. */
export const TEMPLATE_VERSION = 1;

/** Above the built-in `logs-*-*` (100), Fleet's (200), and the 500 that Elastic advises for users' own. */
export const PRIORITY = 650;

const STAMP = { version: TEMPLATE_VERSION, _meta: { managed_by: MANAGED_BY } };

/** The component that belongs to the user, for that stream in every namespace. The name follows Fleet's convention. */
export function customName(kind: StreamKind): string {
  return `logs-${datasetOf(kind)}@custom`;
}

export const EMPTY_CUSTOM = {
  template: { settings: {} },
  _meta: { description: 'Your own settings and mappings, which beat those of cgnat-ingest. It never changes them.' },
};

/** What a bare word in a search bar is looked for in. */
function defaultFields(kind: StreamKind): string[] {
  if (kind === 'audit') return ['*'];
  return ['cgnat.subscriber.ip', 'cgnat.public.ip', 'user.name', ...(kind === 'collector' ? ['message'] : [])];
}

/** Our component. It, the index template and the policy all take the stream's name. */
export function componentTemplate(target: Target): object {
  const settings = {
    'index.codec': 'best_compression',
    // A replica wherever there is a node for it, and green health on a single node.
    'index.auto_expand_replicas': '0-1',
    'index.refresh_interval': target.kind === 'translation' ? '5s' : '1s',
    'index.query.default_field': defaultFields(target.kind),
  };
  return { template: { settings, mappings: mappingsOf(target) }, ...STAMP };
}

/** `settings` here beat the user's component. */
export function indexTemplate(
  { kind, namespace }: Target,
  settings: Readonly<Record<string, string | undefined>>,
): object {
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
