import type { Sheet } from '../model.ts';
import { IS_COVERAGE, measure, perExporter, REMEMBERED_DAYS, WITH_DAYS_BEFORE } from './requests.ts';
import { EACH_EXPORTER, EXPORTER_COLUMNS, each, set, sortBy, summarise, utc, whole } from './transforms.ts';

/** Of one exporter. Those of all must stay under the engines' limit of 65,535 buckets. */
const MAX_RUNS = 300;

const MEASURES = {
  from: measure('min', 'event.start'),
  to: measure('max', 'event.end'),
  domain: measure('max', 'cgnat.exporter.domain'),
  port: measure('max', 'cgnat.exporter.port'),
};

/** It draws what the collectors wrote. Whether a blank is a gap in a NAT's log is for `cgnat coverage` to say. */
export const streamCoverage: Sheet = {
  type: 'sheet',
  name: 'coverage',
  title: `Coverage of each stream (all that were heard since ${REMEMBERED_DAYS} days before the range)`,
  stream: 'collector',
  filter: [IS_COVERAGE, WITH_DAYS_BEFORE],
  aggs: {
    exporters: perExporter({
      runs: { terms: { field: 'cgnat.coverage.run', size: MAX_RUNS, order: { to: 'desc' } }, aggs: MEASURES },
    }),
  },
  data: [
    {
      name: 'runs',
      source: 'reply',
      transform: [
        ...EACH_EXPORTER,
        each('bucket.runs.buckets', 'run'),
        ...set({
          ...Object.fromEntries(Object.keys(MEASURES).map((name) => [name, `datum.run.${name}.value`])),
          key: "datum.exporter + ' ' + datum.domain + ' ' + datum.port",
          inRange: 'datum.to >= rangeStart ? 1 : 0',
          // The latest come first, so if the last of them is in the range, more may be.
          cut: 'datum.bucket.runs.sum_other_doc_count > 0 && peek(datum.bucket.runs.buckets).to.value >= rangeStart',
        }),
      ],
    },
  ],
  source: 'runs',
  rows: [
    summarise(['key', 'exporter', 'name', 'domain', 'port', 'cut'], { runs: ['sum', 'inRange'], to: ['max', 'to'] }),
    sortBy({ exporter: 'ascending', domain: 'ascending', to: 'ascending', port: 'ascending' }),
  ],
  columns: [
    ...EXPORTER_COLUMNS,
    { label: 'Domain', width: 2, text: "'' + datum.domain" },
    { label: 'Port', width: 2, text: "'' + datum.port" },
    { label: 'Runs', width: 3, text: `${whole('datum.runs')} + (datum.cut ? ' or more' : '')` },
    { label: 'Covered until (UTC)', width: 4, text: utc('datum.to') },
  ],
  strip: { label: 'The time range, with coverage in green', width: 14, data: 'runs', shows: 'good' },
  empty: 'No coverage matches, so nothing is proven complete. Check the filters.',
};
