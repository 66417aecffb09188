import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FIELDS } from '../../src/dashboards/fields.ts';
import { exportNdjson } from '../../src/dashboards/objects/export.ts';
import { FLAVOURS } from '../../src/dashboards/objects/object.ts';
import { CATALOGUE } from '../../src/ecs/catalogue/catalogue.ts';
import { ROOT } from '../support/cli.ts';
import { parseKql } from './kql.ts';
import { click, markdownLinks, savedObjects, shippedText } from './shipped.ts';

const REAL_EXPORTS = join(ROOT, '../shared/reference/saved-objects');

/** The field types that each aggregation takes in both products. */
const ACCEPTS = {
  terms: ['number', 'boolean', 'date', 'ip', 'string'],
  cardinality: ['number', 'boolean', 'date', 'ip', 'string'],
  date_histogram: ['date'],
  min: ['number', 'date'],
  max: ['number', 'date'],
  sum: ['number'],
};
const SCHEMAS = {
  metric: /^(metric )+(group )?$/,
  table: /^(metric )+(bucket )+$/,
  histogram: /^metric segment (group )?$/,
  pie: /^metric segment $/,
};

const withNested = (aggs) =>
  aggs.flatMap((agg) => [agg, agg.params.customBucket, agg.params.customMetric]).filter(Boolean);

describe.each(FLAVOURS)('%s.ndjson', (flavour) => {
  const objects = savedObjects(shippedText(flavour));
  const ofType = (wanted: string) => objects.filter(({ type }) => type === wanted);
  const dashboards = ofType('dashboard');
  const charts = objects.filter(({ vis }) => vis?.aggs.length > 0);
  const field = (view, name: string) => view.fields.find((each) => each.name === name);
  const panelsOf = (dashboard) =>
    dashboard.panels.map(({ panelIndex, panelRefName }) =>
      dashboard.resolve(flavour === 'kibana-9' ? `${panelIndex}:${panelRefName}` : panelRefName),
    );

  test('ids and titles are unique, and every reference resolves', () => {
    expect(new Set(objects.map(({ id }) => id)).size).toBe(objects.length);
    expect(new Set(objects.map(({ attributes }) => attributes.title)).size).toBe(objects.length);
    for (const object of objects) {
      for (const { name } of object.references) expect(object.resolve(name), `${object.id} ${name}`).toBeDefined();
    }
    expect(new Set(dashboards.flatMap(panelsOf).filter(({ vis }) => vis))).toEqual(new Set(ofType('visualization')));
  });

  test('panels tile the grid, with no overlap and no hole', () => {
    for (const { panels, id } of dashboards) {
      const cells = panels.flatMap(({ gridData: { x, y, w, h } }) =>
        Array.from({ length: w * h }, (_, cell) => (y + Math.floor(cell / w)) * 48 + x + (cell % w)),
      );
      expect(
        cells.sort((a, b) => a - b),
        id,
      ).toEqual(cells.map((_, index) => index));
      expect(panels.every(({ gridData: { x, w, i }, panelIndex }) => x + w <= 48 && i === panelIndex)).toBe(true);
    }
  });

  test('every field aggregated is in the data view, aggregatable, and of a type that its aggregation takes', () => {
    for (const { vis, view, id } of charts) {
      expect(vis.aggs.map(({ schema }) => `${schema} `).join(''), id).toMatch(SCHEMAS[vis.type]);
      for (const { type, params } of withNested(vis.aggs).filter((agg) => agg.params.field)) {
        expect(field(view, params.field), `${id} ${params.field}`).toMatchObject({
          aggregatable: true,
          type: expect.toBeOneOf(ACCEPTS[type]),
        });
        if (params.missingBucket) expect(field(view, params.field).type).toBe('string');
        if (type === 'terms' && params.orderBy !== '_key') expect(vis.aggs[params.orderBy - 1].type, id).toBe('count');
      }
    }
  });

  test('every field queried, clicked or offered as a filter is searchable, and every column exists', () => {
    for (const object of objects) {
      const { vis, view, source, attributes, id } = object;
      const queries = [
        source?.query,
        ...(vis?.aggs ?? []).flatMap(({ params }) => params.filters?.map(({ input }) => input)),
      ];
      const used = [
        ...queries.flatMap((query) => (query ? parseKql(query.query).fields : [])).map((name) => [view, name]),
        ...(vis?.aggs ?? []).filter(({ type }) => type === 'terms').map(({ params }) => [view, params.field]),
        ...(vis?.params.controls ?? []).map((control) => [
          object.resolve(control.indexPatternRefName),
          control.fieldName,
        ]),
      ];
      for (const [where, name] of used) expect(field(where, name)?.searchable, `${id} ${name}`).toBe(true);
      for (const column of attributes.columns ?? []) expect(field(view, column), `${id} ${column}`).toBeDefined();
    }
  });

  test('each dashboard starts with a guide that links to all the others', () => {
    expect(dashboards).toHaveLength(5);
    for (const dashboard of dashboards) {
      const links = markdownLinks(panelsOf(dashboard)[0].vis.params.markdown);
      const others = dashboards.filter((other) => other !== dashboard).map(({ id }) => id);
      expect(links.filter(({ query }) => !query).map(({ id }) => id)).toEqual(others);
    }
  });

  test('a subscriber is a link in every data view, and text from a device is in none', () => {
    for (const view of ofType('index-pattern').filter(({ name }) => name !== 'view-audit')) {
      const links = Object.keys(view.formats).filter((name) => view.formats[name].id === 'url');
      expect(links.map((name) => field(view, name).type)).toEqual(view.name === 'view-account' ? ['ip'] : ['ip', 'ip']);
      expect(click(view, 'cgnat.subscriber.ip', '2001:db8::1')).toEqual({
        id: 'cgnat-default-subscriber',
        query: 'cgnat.subscriber.ip:"2001:db8::1"',
      });
    }
  });

  test("another namespace's objects read its streams, link to each other, and replace none of these", () => {
    const ndjson = exportNdjson({ flavour, namespace: 'lab.2' });
    const others = savedObjects(ndjson);
    expect(ndjson).not.toMatch(/cgnat(\.\w+)?-default/);
    expect(others.map(({ id }) => id)).toEqual(objects.map(({ name }) => `cgnat-lab.2-${name}`));
    expect(others.every(({ attributes: { title } }) => /^\[CGNAT lab\.2\] |^logs-cgnat\.\w+-lab\.2/.test(title))).toBe(
      true,
    );
  });

  describe.skipIf(!existsSync(REAL_EXPORTS))('beside real exports', () => {
    const real = (wanted: RegExp) =>
      readdirSync(REAL_EXPORTS)
        .filter((name) => wanted.test(name))
        .flatMap((name) => savedObjects(readFileSync(join(REAL_EXPORTS, name), 'utf8')));
    const sameForm = () => real(flavour === 'kibana-9' ? /kibana/ : /opensearch/);
    /** Every path to a value, with the value's type. */
    const shape = (value, path = '') =>
      typeof value === 'object' && value !== null
        ? Object.entries(value).flatMap(([key, item]) =>
            shape(item, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
          )
        : [`${path}: ${typeof value}`];
    const unseen = (ours, theirs) => {
      const seen = new Set(shape(theirs));
      return [...new Set(shape(ours))].filter((path) => !seen.has(path));
    };

    test('the version stamps are the same', () => {
      const stamp = ({ migrationVersion, typeMigrationVersion, coreMigrationVersion }) => ({
        migrationVersion,
        typeMigrationVersion,
        coreMigrationVersion,
      });
      // The Kibana export has no saved search.
      const compared = objects.filter(({ type }) => flavour !== 'kibana-9' || type !== 'search');
      const models = sameForm();
      for (const object of compared)
        expect(stamp(object)).toEqual(stamp(models.find(({ type }) => type === object.type)));
    });

    test.each(['metric', 'table', 'histogram', 'pie', 'markdown', 'input_control_vis'])(
      'a %s has the same parameters',
      (type) => {
        const params = (from) => from.filter(({ vis }) => vis?.type === type).map(({ vis }) => vis.params);
        const models = params(real(/opensearch/));
        expect(unseen(params(objects), models)).toEqual([]);
        for (const ours of params(objects)) expect(unseen(models[0], ours)).toEqual([]);
      },
    );

    test('panels, search sources and data view fields have nothing that the real ones lack', () => {
      const inner = (from) => from.map(({ panels, source, fields }) => ({ panels, source, fields }));
      expect(unseen(inner(objects), inner(real(/ndjson$/)))).toEqual([]);
    });
  });
});

test('the files ask the cluster the same, so running the queries of one is enough', () => {
  const [first, ...others] = FLAVOURS.map((flavour) =>
    savedObjects(shippedText(flavour)).map(({ attributes: { title, sort }, vis, source, formats, view }) => [
      title,
      sort,
      vis,
      source,
      formats,
      view?.id,
    ]),
  );
  for (const other of others) expect(other).toEqual(first);
});

test('every field that the dashboards name is in the catalogue', () => {
  expect(Object.keys(FIELDS).filter((name) => !CATALOGUE.some((field) => field.name === name))).toEqual([]);
});
