import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';
import rison from 'rison-node';
import { jsonLines, ROOT } from '../support/cli.ts';

export function shippedText(flavour: string) {
  return readFileSync(join(ROOT, `dashboards/${flavour}.ndjson`), 'utf8');
}

/** Saved objects with their inner JSON parsed. `name` is the id without its namespace. */
export function savedObjects(ndjson: string) {
  const parse = (text?: string) => text && JSON.parse(text);
  // An export ends with a summary, which has no id.
  const objects = jsonLines(ndjson)
    .filter(({ id }) => id)
    .map((object) => ({
      ...object,
      name: object.id.replace(/^cgnat-[^-]+-/, ''),
      vis: parse(object.attributes.visState),
      source: parse(object.attributes.kibanaSavedObjectMeta?.searchSourceJSON),
      panels: parse(object.attributes.panelsJSON),
      fields: parse(object.attributes.fields),
      formats: parse(object.attributes.fieldFormatMap),
    }));
  for (const object of objects) {
    object.resolve = (name: string) => {
      const reference = object.references.find((each) => each.name === name);
      return objects.find(({ type, id }) => type === reference?.type && id === reference.id);
    };
    object.view = object.resolve(object.source?.indexRefName);
  }
  return objects;
}

/** In either form of reference. */
export function panelsOf(dashboard) {
  return dashboard.panels.map(
    ({ panelIndex, panelRefName }) =>
      dashboard.resolve(panelRefName) ?? dashboard.resolve(`${panelIndex}:${panelRefName}`),
  );
}

/** The dashboard, query, time and refresh that a browser would get from a link on a dashboard. */
export function followLink(href: string) {
  const { hash, searchParams } = new URL(href, 'http://localhost/app/dashboards');
  const [, id, parameters] = /^#\/view\/([^?]+)\??(.*)$/.exec(hash);
  const { _a, _g } = Object.fromEntries(
    Array.from(new URLSearchParams(parameters), ([key, state]) => [key, rison.decode(state)]),
  );
  return { id, query: _a?.query.query, tenant: searchParams.get('security_tenant') ?? undefined, ..._g };
}

/** Where a click on a value leads. */
export function click(view, field: string, value: string) {
  return followLink(view.formats[field].params.urlTemplate.replace('{{value}}', encodeURIComponent(value)));
}

export function markdownLinks(markdown: string) {
  // With the options of both products' Markdown panel.
  const tokens = new MarkdownIt({ html: false, linkify: true })
    .parse(markdown, {})
    .flatMap(({ children }) => children ?? []);
  return tokens.flatMap((token, index) =>
    token.type === 'link_open' ? [{ label: tokens[index + 1].content, ...followLink(token.attrGet('href')) }] : [],
  );
}
