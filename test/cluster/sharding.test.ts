import { expect, test } from 'vitest';
import { featuresOf } from '../../src/cluster/setup/features.ts';
import { chooseSharding, shardingOf } from '../../src/cluster/setup/sharding.ts';
import { componentTemplate } from '../../src/cluster/setup/templates.ts';
import { settingsSchema } from '../../src/config/schema.ts';

const target = (version, kind = 'translation', licensed = false) => ({
  features: featuresOf({ name: 'elasticsearch', version }, licensed),
  kind,
  namespace: 'default',
});
const RELEASED = { 'index.auto_expand_replicas': '0-1' };

test.each([
  ['a cluster that cannot be asked keeps what it has', { zones: 1 }, {}, { autoExpand: '0-1' }],
  ['two zones need one replica', { dataNodes: 4, zones: 2 }, {}, { replicas: 1, autoExpand: undefined }],
  ['three need two', { dataNodes: 6, zones: 3 }, {}, { replicas: 2, autoExpand: undefined }],
  [
    "zones never lower an operator's own number",
    { zones: 2 },
    { 'index.auto_expand_replicas': '0-2' },
    { replicas: 3 },
  ],
  [
    "an operator's own range stays",
    { dataNodes: 3, zones: 1 },
    { 'index.auto_expand_replicas': '0-2' },
    { autoExpand: '0-2' },
  ],
  ["an operator's own shards stay", { dataNodes: 3, zones: 1 }, { 'index.number_of_shards': '4' }, { shards: 4 }],
])('on an upgrade, %s', (_, topology, custom, expected) => {
  const layers = chooseSharding(target('8.19'), {}, { component: RELEASED, custom, index: {} }, topology);
  expect(shardingOf(layers)).toMatchObject(expected);
});

test.each([{ shards: 0 }, { shards: 1025 }, { replicas: -1 }, { replicas: '1.5' }, { replicas: '0-1' }])(
  '%o is refused',
  (given) => {
    expect(settingsSchema.safeParse(given).error.message).toContain('a whole number');
  },
);

test('from Elasticsearch 9.4, time keeps its index unless documents are sorted by it', () => {
  const settings = (...args) => componentTemplate(target(...args)).template.settings;
  const skipper = (...args) => settings(...args)['index.mapping.use_doc_values_skipper'];
  expect([skipper('9.3.1'), skipper('9.4.0'), skipper('9.4.0', 'translation', true)]).toEqual([
    undefined,
    false,
    undefined,
  ]);
  expect(settings('9.4.0', 'translation', true)['index.sort.field']).toEqual(['@timestamp']);
  expect(settings('9.4.0', 'collector')['index.mode']).toBe('standard');
});
