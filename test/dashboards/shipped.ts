import { readFileSync } from 'node:fs';
import { join } from 'node:path';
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

/** The dashboard and the query that a browser would get from a link on a dashboard. */
export function followLink(href: string) {
  const [, id, parameters] = /^#\/view\/([^?]+)\??(.*)$/.exec(new URL(href, 'http://localhost/app/dashboards').hash);
  const state = new URLSearchParams(parameters).get('_a');
  return { id, query: state && /^\(filters:!\(\),query:\(language:kuery,query:'([^'!]*)'\)\)$/.exec(state)[1] };
}

/** Where a click on a value leads. */
export function click(view, field: string, value: string) {
  return followLink(view.formats[field].params.urlTemplate.replace('{{value}}', encodeURIComponent(value)));
}

export function markdownLinks(markdown: string) {
  return [...markdown.matchAll(/\[([^\]]+)\]\(([^)\s]+)\)/g)].map(([, label, href]) => ({
    label,
    ...followLink(href),
  }));
}
