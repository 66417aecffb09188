import { subscriber } from '../boards/subscriber.ts';
import { idOf, type Target } from './object.ts';

/** Relative to the dashboards app, so it holds under any base path, space and tenant. */
export function dashboardLink(id: string): string {
  return `#/view/${id}`;
}

/** Opens Subscriber search on a query, which holds no `'` or `!`: those would need Rison's escapes. */
export function searchLink(target: Target, query: string): string {
  const state = encodeURIComponent(`(filters:!(),query:(language:kuery,query:'${query}'))`);
  // A bracket would end a Markdown link.
  return `${dashboardLink(idOf(target, subscriber.name))}?_a=${state.replaceAll('(', '%28').replaceAll(')', '%29')}`;
}

/** For a field's URL format. Both products resolve "../app" against their base path, from Discover too. */
export function searchLinkTemplate(target: Target, field: string): string {
  const value = '{{value}}';
  return `../app/dashboards${searchLink(target, `${field}:"${value}"`).replace(encodeURIComponent(value), value)}`;
}

/** Points the links in a file at dashboards that the server stored under other ids. */
export function relink(ndjson: string, moved: ReadonlyMap<string, string>): string {
  return ndjson.replace(/#\/view\/([\w.-]+)/g, (_, id: string) => dashboardLink(moved.get(id) ?? id));
}
