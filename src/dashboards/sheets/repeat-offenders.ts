import { QUOTA_ACTIONS } from '../../decode/nat/event.ts';
import type { Sheet } from '../model.ts';
import { isAction, measure } from './requests.ts';
import { each, set, sortBy, utc, whole } from './transforms.ts';

const NO_VRF = -1;
const slots = { date_histogram: { field: '@timestamp', interval: { '%autointerval%': 50 }, min_doc_count: 1 } };
const by = (field: string, size: number, missing: string | number, aggs: object): object => ({
  terms: { field, size, missing },
  aggs,
});

/** The engines cannot order subscribers by a count of time slots, and a table that sorts itself can filter on the wrong row. */
export const repeatOffenders: Sheet = {
  type: 'sheet',
  name: 'repeat',
  title: 'Repeat offenders (among the top 100)',
  stream: 'failure',
  filter: [isAction(...QUOTA_ACTIONS), { range: { '@timestamp': { '%timefilter%': true } } }],
  aggs: {
    addresses: {
      terms: { field: 'cgnat.subscriber.ip', size: 100 },
      aggs: {
        vrfs: by('cgnat.subscriber.vrf', 20, NO_VRF, {
          realms: by('cgnat.subscriber.realm', 20, '-', { slots, latest: measure('max', '@timestamp') }),
        }),
      },
    },
  },
  rows: [
    each('addresses.buckets', 'address'),
    each('address.vrfs.buckets', 'vrf'),
    each('vrf.realms.buckets', 'realm'),
    ...set({ slots: 'length(datum.realm.slots.buckets)', hits: 'datum.realm.doc_count' }),
    sortBy({ slots: 'descending', hits: 'descending' }),
  ],
  columns: [
    { label: 'Subscriber', width: 5, text: 'datum.address.key' },
    { label: 'VRF', width: 2, text: `datum.vrf.key == ${NO_VRF} ? '(not sent)' : '' + datum.vrf.key` },
    { label: 'Realm', width: 2, text: 'datum.realm.key' },
    { label: 'Slots with a hit', width: 3, text: whole('datum.slots') },
    { label: 'Hits', width: 2, text: whole('datum.hits') },
    { label: 'Latest (UTC)', width: 4, text: utc('datum.realm.latest.value') },
  ],
  empty: 'No subscriber hit a quota.',
};
