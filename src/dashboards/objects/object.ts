import type { View } from '../model.ts';

export type ObjectType = 'index-pattern' | 'visualization' | 'search' | 'dashboard';

export interface Reference {
  readonly name: string;
  readonly type: ObjectType;
  readonly id: string;
}

export interface SavedObject {
  readonly type: ObjectType;
  readonly id: string;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly references: readonly Reference[];
}

/** The forms that the objects are written in, each named as its file in dashboards/. */
export const FLAVOURS = ['opensearch-dashboards', 'kibana-7-8', 'kibana-9'] as const;
export type Flavour = (typeof FLAVOURS)[number];

export interface Target {
  readonly flavour: Flavour;
  readonly namespace: string;
  /** OpenSearch Dashboards' tenant, where it is known. */
  readonly tenant?: string | undefined;
  /** The page of `cgnat serve`, if there is one. */
  readonly serveUrl?: string | undefined;
}

/** A namespace holds no "-", so no two namespaces share an id. */
export function idOf({ namespace }: Target, ...names: string[]): string {
  return ['cgnat', namespace, ...names].join('-');
}

export function titleOf({ namespace }: Target, title: string): string {
  return `[CGNAT${namespace === 'default' ? '' : ` ${namespace}`}] ${title}`;
}

export function viewReference(target: Target, view: View, name: string): Reference {
  return { name, type: 'index-pattern', id: idOf(target, 'view', view) };
}

export const INDEX_REFERENCE = 'kibanaSavedObjectMeta.searchSourceJSON.index';

/** OpenSearch Dashboards keeps Kibana's name for this attribute. */
export function searchSource(query = '', indexRefName?: string): { kibanaSavedObjectMeta: object } {
  const source = { query: { query, language: 'kuery' }, filter: [], indexRefName };
  return { kibanaSavedObjectMeta: { searchSourceJSON: JSON.stringify(source) } };
}
