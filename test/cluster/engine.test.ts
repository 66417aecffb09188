import { expect, test } from 'vitest';
import { describeEngine, identify } from '../../src/cluster/engine.ts';
import { featuresOf } from '../../src/cluster/setup/features.ts';

const elastic = (number) => JSON.stringify({ version: { number }, tagline: 'You Know, for Search' });
const open = (version) => JSON.stringify({ version, tagline: 'The OpenSearch Project: https://opensearch.org/' });

test.each([
  [elastic('7.17.29'), 'Elasticsearch 7.17.29', [false, false, 'stored']],
  [elastic('8.16.0'), 'Elasticsearch 8.16.0', [true, false, 'stored']],
  [elastic('9.0.0-SNAPSHOT'), 'Elasticsearch 9.0.0-SNAPSHOT', [true, true, 'stored']],
  [open({ number: '2.11.1', distribution: 'opensearch' }), 'OpenSearch 2.11.1', [false, false, 'stored']],
  [open({ number: '7.10.2' }), 'OpenSearch 2', [false, false, 'stored']],
  [open({ number: '3.1.0', distribution: 'opensearch' }), 'OpenSearch 3.1.0', [true, false, 'stored']],
  [open({ number: '3.10.0', distribution: 'opensearch' }), 'OpenSearch 3.10.0', [true, false, 'derived']],
])('%s is %s, and gets only the features that it has', (banner, name, features) => {
  const engine = identify('url', 200, false, banner);
  expect(describeEngine(engine)).toBe(name);
  const [docValueQueries, logsdb, source] = features;
  expect(featuresOf(engine)).toMatchObject({
    docValueQueries,
    logsdb,
    source,
    slowDates: name.startsWith('OpenSearch'),
  });
});

test('synthetic source needs the licence as well as the version', () => {
  expect(['8.16.0', '8.17.0'].map((version) => featuresOf({ name: 'elasticsearch', version }, true).source)).toEqual([
    'stored',
    'synthetic',
  ]);
});

test.each([
  [200, elastic('7.10.2'), 'too old'],
  [200, '<html>Kibana</html>', 'check the port'],
  [404, 'null', 'path prefix'],
])('%i %s is refused', (status, text, message) => {
  expect(() => identify('url', status, false, text)).toThrow(message);
});
