import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FIELDS } from '../../src/dashboards/fields.ts';
import { exportNdjson } from '../../src/dashboards/objects/export.ts';
import { FLAVOURS } from '../../src/dashboards/objects/object.ts';
import { CATALOGUE } from '../../src/ecs/catalogue/catalogue.ts';
import { ROOT } from '../support/cli.ts';
import { parseKql } from './kql.ts';
import { click, markdownLinks, panelsOf, savedObjects, shippedText } from './shipped.ts';

const REAL_EXPORTS = join(ROOT, '../shared/reference/saved-objects');

const RELEASED_IDS = readFileSync(join(ROOT, 'test/dashboards/released-ids.txt'), 'utf8').trim().split('\n');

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
  histogram: /^(metric )+segment (group )?$/,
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
        if (type === 'terms' && params.orderBy !== '_key')
          expect(vis.aggs[params.orderBy - 1].type, id).toMatch(/^(count|cardinality)$/);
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
        ...queries.flatMap((query) => (query && view ? parseKql(query.query).fields : [])).map((name) => [view, name]),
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
    expect(dashboards).toHaveLength(6);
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
      expect(click(view, 'cgnat.subscriber.ip', '2001:db8::1')).toMatchObject({
        id: 'cgnat-default-subscriber',
        query: 'cgnat.subscriber.ip:"2001:db8::1"',
      });
    }
  });

  test('every id of the first release is still there, with its type', () => {
    const ids = objects.map(({ type, id }) => `${type} ${id}`);
    expect(RELEASED_IDS.filter((id) => !ids.includes(id))).toEqual([]);
  });

  test('no table sorts itself, which would make OpenSearch Dashboards 3.5 and 3.6 filter on another row', () => {
    const tables = charts.filter(({ vis }) => vis.type === 'table');
    expect(new Set(tables.map(({ attributes }) => attributes.uiStateJSON))).toEqual(new Set(['{}']));
    const toolbars = new Set(tables.map(({ vis }) => vis.params.showToolbar));
    expect(toolbars).toEqual(new Set([flavour === 'kibana-9' ? true : undefined]));
  });

  test('a drop-down list has few values, and reads no translations', () => {
    const lists = objects.flatMap(({ vis, resolve }) =>
      (vis?.params.controls ?? []).map((list) => `${resolve(list.indexPatternRefName).name} ${list.fieldName}`),
    );
    expect([...new Set(lists)].sort()).toEqual([
      'view-collector agent.name',
      'view-collector observer.ip',
      'view-failure cgnat.pool.name',
      'view-failure cgnat.type',
      'view-failure observer.ip',
    ]);
  });

  describe('a dashboard that reads translations or packs', () => {
    const reads = (panel) => /cgnat\.(translation|archive)/.test(panel.view?.attributes.title ?? panel.vis.params.spec);
    const heavy = dashboards.filter((dashboard) => panelsOf(dashboard).some(reads));
    const paused = { refreshInterval: { pause: true, value: 0 } };

    test('is saved with a query and paused, and keeps the range that the user has', () => {
      expect(heavy.map(({ name }) => name)).toEqual(['subscriber', 'addresses']);
      for (const { attributes, source } of heavy) {
        expect(attributes).toMatchObject({ timeRestore: true, ...paused });
        expect(attributes.timeFrom).toBeUndefined();
        expect(parseKql(source.query.query).fields).toEqual(['user.name']);
      }
    });

    test('is linked with a pause and a range from every other', () => {
      for (const dashboard of dashboards.filter((each) => !heavy.includes(each))) {
        const links = markdownLinks(panelsOf(dashboard)[0].vis.params.markdown);
        for (const link of links.filter(({ id }) => heavy.some((each) => each.id === id))) {
          const from = link.query ? expect.stringMatching(/^now-/) : (dashboard.attributes.timeFrom ?? 'now-24h');
          expect(link).toMatchObject({ ...paused, time: { from, to: 'now' } });
        }
      }
    });

    test("is linked from an address with a pause and a range, unless the user's own are kept", () => {
      const from = (name: string) =>
        click(
          objects.find((view) => view.name === name),
          'cgnat.public.ip',
          '192.0.2.1',
        );
      const stated = { ...paused, time: { from: 'now-24h', to: 'now' } };
      expect(from('view-failure')).toMatchObject(stated);
      expect(from('view-translation').time).toEqual(flavour === 'opensearch-dashboards' ? stated.time : undefined);
    });
  });

  test("every link's query parses, on fields that can be searched", () => {
    const all = objects.find(({ name }) => name === 'view-all');
    const links = dashboards.flatMap((dashboard) => markdownLinks(panelsOf(dashboard)[0].vis.params.markdown));
    const fields = links.flatMap(({ query = '' }) => parseKql(query).fields);
    expect(fields).toContain('network.transport');
    expect(fields.filter((name) => !field(all, name)?.searchable)).toEqual([]);
  });

  test("another namespace's objects read its streams, link to each other, and replace none of these", () => {
    const ndjson = exportNdjson({ flavour, namespace: 'lab.2' });
    const others = savedObjects(ndjson);
    expect(ndjson).not.toMatch(/cgnat(\.\w+\*?)?-default/);
    expect(others.map(({ id }) => id)).toEqual(objects.map(({ name }) => `cgnat-lab.2-${name}`));
    expect(
      others.every(({ attributes: { title } }) => /^\[CGNAT lab\.2\] |^logs-cgnat\.\w+\*?-lab\.2/.test(title)),
    ).toBe(true);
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
        const newer = flavour === 'kibana-9' && type === 'table' ? ['[].showToolbar: boolean'] : [];
        expect(unseen(params(objects), models)).toEqual(newer);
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
    savedObjects(shippedText(flavour)).map(({ attributes: { title, sort }, vis, source, view }) => [
      title,
      sort,
      vis?.aggs,
      vis?.params.spec,
      vis?.params.controls,
      source,
      view?.id,
    ]),
  );
  for (const other of others) expect(other).toEqual(first);
});

test('every field that the dashboards name is in the catalogue', () => {
  expect(Object.keys(FIELDS).filter((name) => !CATALOGUE.some((field) => field.name === name))).toEqual([]);
});
