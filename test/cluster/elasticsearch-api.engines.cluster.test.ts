import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { cgnat, ROOT } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { withLifecycle } from '../support/cluster-lifecycle.ts';

const SCHEMA = join(ROOT, '../shared/reference/elasticsearch-8.17-openapi.json');

/** As published, the schema accepts a misspelt key. This closes every object, with all that it inherits. */
function strictValidator() {
  const api = JSON.parse(readFileSync(SCHEMA, 'utf8'));
  const follow = (node) =>
    node.$ref
      ? follow(
          node.$ref
            .split('/')
            .slice(1)
            .reduce((at, key) => at[key], api),
        )
      : node;
  const definitions = {};
  function strict(node) {
    if (node.$ref) {
      const name = node.$ref.replace(/\W/g, '_');
      if (!(name in definitions)) {
        definitions[name] = {};
        definitions[name] = strict(follow(node));
      }
      return { $ref: `#/definitions/${name}` };
    }
    const parts = (each) => (each.allOf ? each.allOf.map(follow).flatMap(parts) : [each]);
    const objects = parts(node).filter((part) => part.properties);
    if (objects.length > 0) {
      const properties = objects.flatMap((part) => Object.entries(part.properties));
      return {
        type: 'object',
        properties: Object.fromEntries(properties.map(([key, value]) => [key, strict(value)])),
        required: objects.flatMap((part) => part.required ?? []).filter((key, at, all) => all.indexOf(key) === at),
        additionalProperties: false,
      };
    }
    const { type, enum: values, items, additionalProperties: others, oneOf, anyOf = oneOf } = parts(node)[0];
    // The schema spells a constant boolean as text.
    if (values?.length === 1 && /^(true|false)$/.test(values[0])) return { const: values[0] === 'true' };
    // Free-form metadata is declared as a map of objects, but takes any value.
    const free = others?.type === 'object' && !others.properties && !others.additionalProperties;
    const extra = typeof others === 'object' && !free ? strict(others) : undefined;
    return {
      type,
      enum: values,
      items: items && strict(items),
      additionalProperties: extra,
      anyOf: anyOf?.map(strict),
    };
  }
  const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });
  const compiled = new Map();
  return (path, method, part, value) => {
    const operation = api.paths[path][method];
    const key = `${method} ${path} ${part}`;
    if (!compiled.has(key)) {
      const { schema } = follow(part === 'request' ? operation.requestBody : operation.responses[200]).content[
        'application/json'
      ];
      compiled.set(key, ajv.compile(JSON.parse(JSON.stringify({ allOf: [strict(schema)], definitions }))));
    }
    return compiled.get(key)(value)
      ? []
      : compiled
          .get(key)
          .errors.slice(-3)
          .map((error) => `${key}: ${JSON.stringify(error)}`);
  };
}

/** The schema knows settings only in their nested form. */
function nested(settings) {
  const root = {};
  for (const [path, value] of Object.entries(settings)) {
    const keys = path.split('.');
    const last = keys.pop();
    keys.reduce((at, key) => Object.assign(at, { [key]: at[key] ?? {} })[key], root)[last] = value;
  }
  return root;
}

test.skipIf(!existsSync(SCHEMA))(
  "what the test proxies take and give fits Elastic's API schema, made strict",
  async ({ skip }) => {
    const place = testCluster();
    if ((await place.request('GET', '/')).cluster_uuid !== 'test') skip('this cluster has no test proxy');
    const { env, requests, url, policies } = await withLifecycle(place);
    expect((await cgnat(['setup', '--retention', '365d'], { env })).code).toBe(0);
    const faults = strictValidator();
    const name = place.stream('translation');
    const sent = (path) => requests.find((request) => request.method === 'PUT' && request.path === path).body;
    const given = async (path) => (await fetch(url + path)).json();
    const withNested = (body) => ({
      ...body,
      template: { ...body.template, settings: nested(body.template.settings) },
    });

    expect([
      ...faults('/_ilm/policy/{policy}', 'put', 'request', sent(`/_ilm/policy/${name}`)),
      ...faults('/_index_template/{name}', 'put', 'request', withNested(sent(`/_index_template/${name}`))),
      ...faults('/_ilm/policy/{policy}', 'get', 'reply', await given(`/_ilm/policy/${name}`)),
      ...faults('/{index}/_ilm/explain', 'get', 'reply', await given(`/${name}/_ilm/explain`)),
      ...faults('/_data_stream/{name}', 'get', 'reply', await given(`/_data_stream/${name}`)),
      ...faults('/', 'get', 'reply', await given('/')),
    ]).toEqual([]);
    const misspelt = JSON.stringify({ policy: policies.get(name).policy }).replace('min_age', 'minage');
    expect(faults('/_ilm/policy/{policy}', 'put', 'request', JSON.parse(misspelt))).not.toEqual([]);
  },
);
