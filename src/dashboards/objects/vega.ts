import { streamName } from '../../ecs/streams.ts';
import type { Sheet } from '../model.ts';
import { RANGE_END, RANGE_START } from '../sheets/requests.ts';
import { joined, keep, set } from '../sheets/transforms.ts';
import type { Target } from './object.ts';

const LABEL_SIZE = 12;
const MARGIN = 16;
const COLOURS = { good: '#54b399', bad: '#bd271e', blank: '#98a2b340' };

/** A sheet as a Vega specification, which draws its rows as a table of as many as fit. */
export function vegaSpec(target: Target, sheet: Sheet): object {
  const { data = [], source = 'reply', rows, columns, strip, fontSize = LABEL_SIZE } = sheet;
  const texts = Object.fromEntries(columns.map(({ text }, index) => [`cell${index}`, text]));
  const numbered = [{ type: 'window', ops: ['row_number'], as: ['line'] }, ...set({ y: 'datum.line * lineHeight' })];
  const range = (end: string): string => `data('reply')[0].range.buckets[0].${end}`;
  return {
    $schema: 'https://vega.github.io/schema/vega/v5.json',
    // Text in SVG can be selected and copied.
    config: { kibana: { renderer: 'svg' } },
    padding: 4,
    signals: [
      { name: 'rangeStart', update: range('from') },
      { name: 'rangeEnd', update: `min(${range('to')}, now())` },
      { name: 'lineHeight', value: fontSize + 8 },
      { name: 'lines', update: 'max(1, floor(height / lineHeight) - 2)' },
    ],
    data: [
      { name: 'reply', url: request(target, sheet), format: { property: 'aggregations' } },
      ...data,
      { name: 'rows', source, transform: [...rows, ...numbered, ...set(texts)] },
      { name: 'shown', source: 'rows', transform: [keep('datum.line <= lines')] },
      { name: 'alarms', source: 'shown', transform: [keep(sheet.alarm ?? 'false')] },
      ...(strip
        ? [
            {
              name: 'spans',
              source: strip.data,
              transform: [joined('shown', 'key', 'row'), keep('datum.row && datum.to >= rangeStart')],
            },
          ]
        : []),
    ],
    marks: marks(sheet),
  };
}

/** The products put the dashboard's query and filters in place of the three clauses. */
function request({ namespace }: Target, { stream, filter, aggs }: Sheet): object {
  const bool = {
    must: ['%dashboard_context-must_clause%'],
    must_not: ['%dashboard_context-must_not_clause%'],
    filter: ['%dashboard_context-filter_clause%', ...filter],
  };
  // Only by its echo does a specification learn the time range.
  const range = {
    date_range: { field: '@timestamp', format: 'epoch_millis', ranges: [{ from: RANGE_START, to: RANGE_END }] },
  };
  return { index: streamName(stream, namespace), body: { size: 0, query: { bool }, aggs: { range, ...aggs } } };
}

function marks({ columns, strip, empty, fontSize = LABEL_SIZE }: Sheet): object[] {
  const headed = [...columns, ...(strip ? [strip] : [])];
  const widthOf = (count: number): number => headed.slice(0, count).reduce((sum, { width }) => sum + width, 0);
  const left = (index: number): string => `(${MARGIN} + (width - ${MARGIN}) * ${widthOf(index) / widthOf(Infinity)})`;
  const place = (index: number): object => ({ x: left(index), limit: `${left(index + 1)} - ${left(index)} - 8` });
  const more = "'and ' + (length(data('rows')) - lines) + ' more: enlarge the panel, or narrow the filters'";
  const note = `!length(data('rows')) ? ${JSON.stringify(empty)} : length(data('rows')) > lines ? ${more} : ''`;
  return [
    ...headed.map(({ label }, index) =>
      text(undefined, { ...place(index), y: '0', text: JSON.stringify(label), fontWeight: "'bold'" }),
    ),
    ...columns.map((_, index) => {
      const cell = `datum.cell${index}`;
      return text('shown', { ...place(index), y: 'datum.y', text: cell, tooltip: cell, fontSize: String(fontSize) });
    }),
    text(undefined, {
      x: left(0),
      y: "(length(data('shown')) + 1) * lineHeight",
      text: note,
      limit: `width - ${MARGIN}`,
    }),
    mark('symbol', 'alarms', { x: '6', y: `datum.y + ${fontSize / 2}`, size: '80', fill: `'${COLOURS.bad}'` }),
    ...(strip ? stripMarks(left(columns.length), strip.shows) : []),
  ];
}

function stripMarks(left: string, shows: 'good' | 'bad'): object[] {
  const at = (time: string): string =>
    `${left} + (width - ${left}) * (clamp(${time}, rangeStart, rangeEnd) - rangeStart) / (rangeEnd - rangeStart)`;
  const height = 'lineHeight - 6';
  // However short, a loss can be seen. Coverage that was widened would paint over its own breaks.
  const least = shows === 'bad' ? 2 : 0;
  return [
    mark('rect', 'shown', { x: left, x2: 'width', y: 'datum.y', height, fill: `'${COLOURS.blank}'` }),
    mark('rect', 'spans', {
      x: `min(${at('datum.from')}, width - ${least})`,
      width: `max(${at('datum.to')} - (${at('datum.from')}), ${least})`,
      y: 'datum.row.y',
      height,
      fill: `'${COLOURS[shows]}'`,
      tooltip: "utcFormat(datum.from, '%Y-%m-%d %H:%M:%S') + ' to ' + utcFormat(datum.to, '%Y-%m-%d %H:%M:%S UTC')",
    }),
  ];
}

/** The products colour this style to suit a light or dark theme. */
function text(data: string | undefined, channels: object): object {
  return {
    ...mark('text', data, { baseline: "'top'", fontSize: String(LABEL_SIZE), ...channels }),
    style: 'guide-label',
  };
}

/** Each channel is an expression. */
function mark(type: string, data: string | undefined, channels: Readonly<Record<string, string>>): object {
  const update = Object.fromEntries(Object.entries(channels).map(([name, signal]) => [name, { signal }]));
  return { type, from: data && { data }, encode: { update } };
}
