import { isDeepStrictEqual } from 'node:util';
import type { Cluster } from '../connect.ts';
import { noneOn } from '../error.ts';
import type { Mapping } from './mappings.ts';

export type TemplateKind = 'component_template' | 'index_template';

export interface Template {
  readonly version?: number;
  readonly priority?: number;
  readonly template?: { readonly settings?: object; readonly mappings?: Mapping };
}

export function templatePath(kind: TemplateKind, name: string): string {
  return `/_${kind}/${name}`;
}

export async function readTemplate(cluster: Cluster, kind: TemplateKind, name: string): Promise<Template | undefined> {
  const reply = await cluster
    .request<Record<string, Record<string, Template>[]>>({ method: 'GET', path: templatePath(kind, name) })
    .catch(noneOn(404));
  return reply?.[`${kind}s`]?.[0]?.[kind];
}

/** Values by dotted path, as text, as the cluster gives settings back nested and quoted. */
export function flattened(value: unknown, path = ''): Record<string, string> {
  if (typeof value !== 'object' || value === null) return value === undefined ? {} : { [path.slice(1)]: String(value) };
  return Object.assign({}, ...Object.entries(value).map(([key, item]) => flattened(item, `${path}.${key}`)));
}

/** The cluster adds notes and defaults of its own, but none inside `template`. */
export function isCurrent(installed: Template, wanted: Template): boolean {
  const have = flattened(installed);
  return (
    Object.entries(flattened(wanted)).every(([path, value]) => have[path] === value) &&
    isDeepStrictEqual(flattened(installed.template), flattened(wanted.template))
  );
}

/** The name of an index template that would shape the stream in place of ours. */
export async function outrankedBy(cluster: Cluster, stream: string, priority: number): Promise<string | undefined> {
  type Listed = { name: string; index_template: { index_patterns?: string[]; priority?: number } };
  const reply = await cluster
    .request<{ index_templates?: Listed[] }>({
      method: 'GET',
      path: '/_index_template',
      query: { filter_path: 'index_templates.name,*.index_template.index_patterns,*.index_template.priority' },
    })
    .catch(noneOn(404));
  const matches = (pattern: string): boolean =>
    new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`).test(stream);
  return reply?.index_templates?.find(
    ({ name, index_template: other }) =>
      name !== stream && (other.priority ?? 0) >= priority && other.index_patterns?.some(matches),
  )?.name;
}

export function outrankedMessage(stream: string, other: string, priority: number): string {
  return `the index template ${other} outranks ours for ${stream}; narrow its patterns, or put its priority below ${priority}`;
}
