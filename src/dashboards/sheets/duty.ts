import { MINUTE_MS } from '../../values/time/units.ts';
import { perUnit, stated, TRANSLATES, UNITS, WITNESS_TIME } from './nats.ts';
import { FOREVER, merged } from './periods.ts';
import { IS_COVERAGE, IS_LOSS, measure, RANGE_START } from './requests.ts';
import { each, joined, keep, running, set } from './transforms.ts';

// When each unit translated, and when it could leave that to another. What cannot be told leaves it on duty.

/** Of the time range, and as many again of the days before it. Each has its first and last translation. */
const SLICES = 80;
/** A unit that translates this often is serving. */
const PAUSE_MS = 5 * MINUTE_MS;
/** Units that both translate for longer than this are serving side by side. */
const HANDOVER_MS = MINUTE_MS;

export const sum = (count: string): object => measure('sum', `cgnat.coverage.${count}`);

const TRANSLATING = {
  filter: TRANSLATES,
  aggs: {
    parts: {
      date_range: { field: '@timestamp', format: 'epoch_millis', ranges: [{ to: RANGE_START }, { from: RANGE_START }] },
      aggs: {
        slices: {
          auto_date_histogram: { field: '@timestamp', buckets: SLICES },
          aggs: { first: measure('min', WITNESS_TIME), last: measure('max', WITNESS_TIME) },
        },
      },
    },
  },
};

/** `perUnit`, with what `DUTY` reads. `covered` are more aggregations of its recent coverage. */
export function perUnitOnDuty(covered: object, more?: object): object {
  const totals = { records: sum('records'), started: sum('started'), deleted: sum('deleted') };
  const recent = {
    covered: { filter: IS_COVERAGE, aggs: { until: measure('max', 'event.end'), ...totals, ...covered } },
    missed: { filter: IS_LOSS },
    translating: TRANSLATING,
  };
  return perUnit(recent, more);
}

/** The time from which a stated retirement holds: never, if it was heard after that. */
export const retiredFrom = (date: string, heard: string): string =>
  `${date} && toDate(${date}) >= ${heard} ? toDate(${date}) : ${FOREVER}`;

const roles = [
  ...stated('retired', 'retired'),
  ...stated('shown_flows', 'flows'),
  ...set({
    covered: 'datum.bucket.recent.covered',
    until: 'datum.covered.until.value',
    retired: retiredFrom('datum.retired', '(datum.until || 0)'),
    // With no coverage there is only the collector's word on its silence.
    busy: 'datum.until ? datum.covered.started.value + datum.covered.deleted.value : datum.bucket.recent.missed.doc_count',
    isRouter: 'datum.flows && !datum.sampled && !(datum.until && datum.busy)',
    // It has sent only templates, so it may be anyone's standby.
    isSpare: '!datum.sampled && !datum.covered.records.value',
  }),
];

const spells = [
  each('bucket.recent.translating.parts.buckets', 'part'),
  each('part.slices.buckets', 'slice'),
  keep('datum.slice.doc_count'),
  ...set({ from: 'datum.slice.first.value', to: 'datum.slice.last.value + 1' }),
  ...merged(PAUSE_MS),
  ...set({ nat: 'datum.longest.nat' }),
  running(['nat'], 'from', { reach: ['max', 'to'], next: ['lead', 'from'] }),
  running(['nat'], 'from', { reached: ['lag', 'reach'] }),
  ...set({
    shared: `datum.reached > datum.from + ${HANDOVER_MS} || datum.next && datum.next < datum.to - ${HANDOVER_MS}`,
  }),
];

/** The time before each spell, and after the last, for which the unit's own row stands. */
const resting = [
  ...set({ to: `datum.from || ${FOREVER}` }),
  running(['exporter'], 'to', { stopped: ['lag', 'spellEnd'], wasShared: ['lag', 'shared'] }),
  joined('roles', 'exporter', 'unit'),
  ...set({
    takenAt: 'datum.unit.sampled && datum.unit.sampled.takenAt',
    // One that served beside another has work of its own, until the other takes its addresses.
    relieved: `datum.to == ${FOREVER} && datum.takenAt > datum.stopped - ${HANDOVER_MS} ? datum.takenAt : ${FOREVER}`,
    from: 'max(datum.stopped || 0, datum.wasShared ? datum.relieved : 0)',
  }),
  keep(`!datum.shared && datum.from < datum.to && (datum.stopped || datum.to < ${FOREVER} || !datum.unit.busy)`),
  keep('datum.to > rangeStart && (datum.unit.units > 1 || datum.unit.isSpare)'),
];

/** Gives the data sets `roles`, `spells` and `resting`. */
export const DUTY: readonly object[] = [
  ...UNITS,
  { name: 'roles', source: 'units', transform: roles },
  { name: 'spells', source: 'roles', transform: [...spells, ...set({ spellEnd: 'datum.to' })] },
  { name: 'resting', source: ['spells', 'roles'], transform: resting },
];

/** From `resting`, the periods in which a unit stood by while another served, as a data set of spells says. */
export function standingBy(serving: string): object[] {
  return [
    ...set({ others: `data('${serving}')` }),
    each('others', 'other'),
    keep('datum.other.nat == datum.unit.nat || datum.unit.isSpare'),
    ...set({ from: 'max(datum.from, datum.other.from)', to: 'min(datum.to, datum.other.to)' }),
    keep('datum.from < datum.to'),
  ];
}
