import { GROWTH_DAYS, HOURS_OF_A_DAY, POOL_USAGE, PORT_KINDS } from '../../ecs/usage.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { NO_EXPORTER } from '../fields.ts';
import type { Sheet } from '../model.ts';
import { has, isAction, measure, meeting, RANGE_END, RANGE_START, since } from './requests.ts';
import { each, joined, keep, percent, set, sortBy, summarise, utc, whole } from './transforms.ts';

// The figures of `cgnat pools`, from the same documents. A test holds the two together.

/** Where the alert starts. */
const ALARMING_SHARE = 0.8;

const LEVEL = {
  ...Object.fromEntries(PORT_KINDS.map((kind) => [kind, measure('sum', `cgnat.usage.ports.${kind}`)])),
  capacity: measure('max', 'cgnat.usage.capacity'),
};
const most = (bucket: string): string => `max(${PORT_KINDS.map((kind) => `${bucket}.${kind}.value`).join(', ')})`;
const COUNTED = has('cgnat.usage.basis');

const LAST_MINUTES = {
  terms: { field: '@timestamp', size: 2, order: { _key: 'desc' }, collect_mode: 'breadth_first' },
  aggs: {
    ...LEVEL,
    ofAddress: measure('max', 'cgnat.usage.address_capacity'),
    bases: { terms: { field: 'cgnat.usage.basis' } },
    exporters: {
      terms: { field: 'observer.ip', size: 256, missing: NO_EXPORTER },
      aggs: { uses: { terms: { field: 'cgnat.usage.fullest', size: 512 } } },
    },
  },
};

const POOLS = [
  each('pools.buckets', 'pool'),
  each('pool.nats.buckets', 'nat'),
  ...set({
    key: "datum.pool.key + (datum.nat.key ? ' on ' + datum.nat.key : '')",
    minutes: 'datum.nat.ranged.counted.minutes.buckets',
  }),
  keep('length(datum.minutes)'),
  ...set({
    // Collectors deliver a minute a little apart, so the last may not be whole yet.
    now: 'datum.minutes[length(datum.minutes) > 1 && datum.minutes[0].doc_count < datum.minutes[1].doc_count ? 1 : 0]',
    ports: most('datum.now'),
    kind: "datum.ports == datum.now.tcp.value ? 'tcp' : datum.ports == datum.now.udp.value ? 'udp' : 'blocks'",
    share: 'clamp(datum.ports / datum.now.capacity.value, 0, 1)',
    bases: "pluck(datum.now.bases.buckets, 'key')",
  }),
];

const GROWTH = [
  each('nat.counted.hours.buckets', 'hour'),
  ...set({
    ago: `floor((floor(datum.now.key / ${HOUR_MS}) * ${HOUR_MS} - datum.hour.key) / ${DAY_MS})`,
    mean: `${most('datum.hour')} / datum.hour.minutes.value / datum.now.capacity.value`,
  }),
  keep(`datum.ago >= 0 && datum.ago <= ${GROWTH_DAYS}`),
  summarise(['key', 'ago'], { busiest: ['max', 'mean'], hours: ['count', 'mean'] }),
  keep(`datum.hours >= ${HOURS_OF_A_DAY}`),
  summarise(['key'], { today: ['argmin', 'ago'], earliest: ['argmax', 'ago'] }),
  keep('datum.today.ago == 0 && datum.earliest.ago > 0'),
  ...set({ rise: '(datum.today.busiest - datum.earliest.busiest) / datum.earliest.ago' }),
];

/** An address has a sum only if each collector that hears its exporter has listed it. */
const FULLEST = [
  each('now.exporters.buckets', 'exporter'),
  each('exporter.uses.buckets', 'use'),
  ...set({ words: "split(datum.use.key, ' ')" }),
  keep('datum.words[1] == datum.kind'),
  ...set({
    ip: 'datum.words[0]',
    from: 'datum.exporter.key',
    parts: 'datum.exporter.doc_count',
    listed: 'datum.use.doc_count',
    used: 'datum.words[2] * datum.use.doc_count / datum.now.ofAddress.value',
  }),
  summarise(['key', 'ip', 'from', 'parts'], { listed: ['sum', 'listed'], used: ['sum', 'used'] }),
  keep('datum.listed == datum.parts'),
  summarise(['key', 'ip'], { used: ['sum', 'used'] }),
  summarise(['key'], { address: ['argmax', 'used'] }),
];

export const poolUse: Sheet = {
  type: 'sheet',
  name: 'usage',
  title: "How full is each pool, at the range's end?",
  stream: 'collector',
  filter: [isAction(POOL_USAGE), meeting({ ...RANGE_END, shift: -GROWTH_DAYS - 1, unit: 'day' })],
  aggs: {
    pools: {
      terms: { field: 'cgnat.pool.name', size: 200 },
      aggs: {
        nats: {
          terms: { field: 'cgnat.usage.nat', size: 200, missing: '' },
          aggs: {
            ranged: {
              filter: since('event.end', RANGE_START),
              aggs: {
                attempts: measure('sum', 'cgnat.usage.attempts'),
                failed: measure('sum', 'cgnat.usage.failed'),
                counted: { filter: COUNTED, aggs: { minutes: LAST_MINUTES } },
              },
            },
            counted: {
              filter: COUNTED,
              aggs: {
                hours: {
                  date_histogram: { field: '@timestamp', fixed_interval: '1h', min_doc_count: 1 },
                  aggs: { ...LEVEL, minutes: { cardinality: { field: '@timestamp' } } },
                },
              },
            },
          },
        },
      },
    },
  },
  data: [
    { name: 'pools', source: 'reply', transform: POOLS },
    { name: 'growths', source: 'pools', transform: GROWTH },
    { name: 'addresses', source: 'pools', transform: FULLEST },
  ],
  source: 'pools',
  rows: [
    joined('growths', 'key', 'growth'),
    joined('addresses', 'key', 'fullest'),
    sortBy({ share: 'descending', key: 'ascending' }),
  ],
  columns: [
    { label: 'Pool', width: 6, text: 'datum.key' },
    { label: 'Full', width: 2, text: percent('datum.share') },
    {
      label: 'Ports in use',
      width: 5,
      text: `${whole('datum.ports')} + ' of ' + ${whole('datum.now.capacity.value')} + ', ' + datum.kind`,
    },
    {
      label: 'That is',
      width: 3,
      text: "indexof(datum.bases, 'estimated') >= 0 ? 'estimated' : indexof(datum.bases, 'partial') >= 0 ? 'partial' : 'measured'",
    },
    { label: 'At (UTC)', width: 4, text: utc('datum.now.key + 60000') },
    {
      label: 'Fullest address',
      width: 5,
      text: `datum.fullest ? datum.fullest.address.ip + ', ' + ${percent('min(1, datum.fullest.address.used)')} : '-'`,
    },
    {
      label: 'Days left',
      width: 3,
      text: `!datum.growth ? '-' : datum.growth.rise > 0 ? ${whole('floor(max(0, 1 - datum.growth.today.busiest) / datum.growth.rise)')} : 'no growth'`,
    },
    { label: 'Attempts', width: 3, text: whole('datum.nat.ranged.attempts.value') },
    { label: 'Failed', width: 2, text: percent('datum.nat.ranged.failed.value / datum.nat.ranged.attempts.value') },
  ],
  alarm: `datum.share > ${ALARMING_SHARE}`,
  empty:
    "No pool's use is logged in this range. It needs the pools setting of the collectors; a filter on a NAT type or subscriber hides it.",
};
