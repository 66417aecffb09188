import { isIP } from 'node:net';
import { EcsFlat, EcsVersion } from '@elastic/ecs';
import { beforeAll, describe, expect, test } from 'vitest';
import { COLLECTED, prepareForWriting } from '../../src/cluster/prepare.ts';
import { fieldsOf } from '../../src/ecs/catalogue/catalogue.ts';
import { STREAMS } from '../../src/ecs/streams.ts';
import { Audit } from '../../src/inquiry/evidence/audit.ts';
import { jsonLines } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { everyDocument } from '../support/cluster-documents.ts';
import { flatten } from '../support/pipeline.ts';

const { cluster, settings, namespace, stream, request, searchAll: search } = testCluster();
const count = async (kind, query) => (await search(kind, { query, size: 0 })).hits.total.value;
/** As `[stream, id, document by dotted names]`. */
const sent = [];
const sentTo = (kind) => sent.filter(([name]) => name === stream(kind));

beforeAll(async () => {
  const bulk = cluster.bulk.bind(cluster);
  cluster.bulk = (batch) => {
    const lines = jsonLines(batch.body.toString());
    while (lines.length > 0) {
      const [{ create }, document] = lines.splice(0, 2);
      sent.push([create._index, create._id, flatten(document)]);
    }
    return bulk(batch);
  };
  await prepareForWriting(cluster, settings, [...COLLECTED, 'account']);
  expect(
    (await cluster.bulk(everyDocument(namespace, { leases: true, coverage: true, seals: true }))).filter(
      ({ status }) => status !== 201,
    ),
  ).toEqual([]);
  const audit = new Audit(cluster, settings, {
    user: 'desk',
    login: 'root',
    host: 'one',
    case: 'A-1',
    client: '192.0.2.9',
    api_key: 'tickets',
  });
  const at = '2026-03-01T10:15:00.000Z';
  const lookup = { query: '203.0.113.7:40123', protocol: 'tcp', at, verdict: 'certain', candidates: 1 };
  const shown = { subscribers: ['100.64.0.1 (VRF 1)'], addresses: ['100.64.0.1'], accounts: ['alice'] };
  expect(await audit.write('lookup', [{ ...lookup, ...shown }])).toBeUndefined();
  expect(await audit.write('history', [{ query: '100.64.0.1', from: at, to: at, until: at }])).toBeUndefined();
});

const isText = (value) => typeof value === 'string';
const FITS = {
  date: (value) => new Date(value).toISOString() === value,
  ip: isIP,
  keyword: isText,
  constant_keyword: isText,
  text: isText,
  long: Number.isInteger,
  integer: (value) => value === (value | 0),
  boolean: (value) => typeof value === 'boolean',
};

/** An engine that rebuilds `_source` sorts arrays and gives a single item bare. */
const loosely = (document) =>
  Object.fromEntries(Object.entries(document).map(([name, value]) => [name, [value].flat().sort()]));

describe.each(STREAMS)('the %s stream', (kind) => {
  const catalogue = new Map(fieldsOf(kind).map((field) => [field.name, field]));

  test('has ECS fields with their ECS types, and all others under cgnat', () => {
    for (const { name, type } of catalogue.values()) {
      expect(EcsFlat[name]?.type.replace('match_only_', ''), name).toBe(name.startsWith('cgnat.') ? undefined : type);
    }
  });

  test('gets documents that are valid ECS', () => {
    expect(sentTo(kind).length).toBeGreaterThan(1);
    for (const [, , document] of sentTo(kind)) {
      expect(document).toMatchObject({ '@timestamp': expect.any(String), 'ecs.version': EcsVersion });
      expect(document['event.dataset']).toBe(document['data_stream.dataset']);
      for (const [name, value] of Object.entries(document)) {
        const ecs = EcsFlat[name];
        expect(catalogue.has(name), name).toBe(true);
        expect(Array.isArray(value), name).toBe(ecs?.normalize.includes('array') ?? catalogue.get(name).list ?? false);
        const allowed = ecs?.allowed_values?.map((each) => each.name) ?? ecs?.expected_values;
        for (const item of [value].flat()) {
          expect(FITS[catalogue.get(name).type](item), name).toBeTruthy();
          if (allowed) expect(allowed, name).toContain(item);
        }
      }
      const categories = EcsFlat['event.category'].allowed_values.filter(({ name }) =>
        document['event.category'].includes(name),
      );
      expect(categories.flatMap((each) => each.expected_event_types)).toEqual(
        expect.arrayContaining(document['event.type']),
      );
    }
  });

  test('gives each back whole, with no field unmapped', async () => {
    const { hits } = (await search(kind, { size: 1000 })).hits;
    expect(Object.fromEntries(hits.map((hit) => [hit._id, loosely(flatten(hit._source))]))).toEqual(
      Object.fromEntries(sentTo(kind).map(([, id, document]) => [id, loosely(document)])),
    );
    const [{ mappings }] = Object.values(await request('GET', `/${stream(kind)}/_mapping`));
    const mapped = Object.keys(flatten(mappings.properties))
      .filter((path) => path.endsWith('.type'))
      .map((path) => path.slice(0, -'.type'.length).replaceAll('properties.', ''));
    expect(mapped.sort()).toEqual([...catalogue.keys()].sort());
  });

  test('finds documents by the value of every field', async () => {
    for (const { name } of [...catalogue.values()].filter((field) => !field.opaque)) {
      const holders = sentTo(kind).map(([, , document]) => [document[name] ?? []].flat());
      const [value] = holders.flat();
      if (value === undefined) continue;
      const expected = holders.filter((values) => values.includes(value)).length;
      expect(await count(kind, { match: { [name]: value } }), name).toBe(expected);
    }
  });
});

test('every field of the catalogue is in some document', () => {
  const seen = new Set(sent.flatMap(([, , document]) => Object.keys(document)));
  expect(STREAMS.flatMap(fieldsOf).filter(({ name }) => !seen.has(name))).toEqual([]);
});

test.each([
  { query_string: { query: '203.0.113.7', lenient: true } },
  { query_string: { query: 'account-1', lenient: true } },
  { term: { 'related.ip': '198.51.100.0/24' } },
  { range: { 'destination.port': { gte: 400, lt: 500 } } },
  { exists: { field: 'source.nat.ip' } },
])('a search bar finds translations by %j', async (query) => {
  expect(await count('translation', query)).toBe(sentTo('translation').length / 2);
});

test('a second delivery adds nothing', async () => {
  expect(
    (await cluster.bulk(everyDocument(namespace, { leases: true, coverage: true, seals: true }))).filter(
      ({ status }) => status !== 409,
    ),
  ).toEqual([]);
});
