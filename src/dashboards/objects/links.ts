import { subscriber } from '../boards/subscriber.ts';
import type { Link, View } from '../model.ts';
import { idOf, type Target } from './object.ts';

/** The range of a link that must state one and cannot know the user's. The dashboards of failures open on it too. */
export const USUAL_RANGE = 'now-24h';
/** These are shown on dashboards that refresh. */
const REFRESHED_VIEWS: readonly View[] = ['failure', 'collector'];

/** Relative to the dashboards app, so it holds under any base path, space and tenant. */
export function dashboardLink(id: string): string {
  return `#/view/${id}`;
}

/** A query holds no `'` or `!`: those would need Rison's escapes. */
export function boardLink(target: Target, { board, query, from }: Link): string {
  const states = {
    // Both products take a global state with no time for their default range, so a pause must come with one.
    _g: from && `(refreshInterval:(pause:!t,value:0),time:(from:${from},to:now))`,
    _a: query === undefined ? undefined : `(filters:!(),query:(language:kuery,query:'${query}'))`,
  };
  const parameters = Object.entries(states).flatMap(([key, state]) => (state ? `${key}=${encoded(state)}` : []));
  return dashboardLink(idOf(target, board)) + (parameters.length > 0 ? `?${parameters.join('&')}` : '');
}

/** A bracket would end a Markdown link. */
function encoded(state: string): string {
  return encodeURIComponent(state).replaceAll('(', '%28').replaceAll(')', '%29');
}

/** For a field's URL format. Both products resolve "../app" against their base path, from Discover too. */
export function searchLinkTemplate(target: Target, view: View, field: string): string {
  const value = '{{value}}';
  // OpenSearch Dashboards loads the page anew, and forgets the range, unless the query string is the page's own.
  const statesRange = target.flavour === 'opensearch-dashboards' || REFRESHED_VIEWS.includes(view);
  const link = boardLink(target, {
    board: subscriber.name,
    query: `${field}:"${value}"`,
    from: statesRange ? USUAL_RANGE : undefined,
  });
  return `../app/dashboards${tenantParameter(target)}${link.replace(encodeURIComponent(value), value)}`;
}

export function tenantParameter({ tenant }: Target): string {
  return tenant ? `?security_tenant=${encodeURIComponent(tenant)}` : '';
}

/** Points the links in a file at dashboards that the server stored under other ids. */
export function relink(ndjson: string, moved: ReadonlyMap<string, string>): string {
  return ndjson.replace(/#\/view\/([\w.-]+)/g, (_, id: string) => dashboardLink(moved.get(id) ?? id));
}
