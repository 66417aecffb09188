import { logger, parse, View, Warn } from 'vega';
import { expressionInterpreter } from 'vega-interpreter';

// Prepares a Vega panel as both products do (their Vega plugin's query parser), and draws it with the real library.

const UNIT_MS = { minute: 60_000, day: 86_400_000 };
const CLAUSE = /^%dashboard_context-(\w+)_clause%$/;

function filledIn(node, range, context, barMs: number) {
  const fill = (inner) => filledIn(inner, range, context, barMs);
  if (Array.isArray(node))
    return node.flatMap((item) => context[typeof item === 'string' && CLAUSE.exec(item)?.[1]] ?? [fill(item)]);
  if (typeof node !== 'object') return node;
  const { '%timefilter%': bound, shift = 0, unit = 'day', interval, ...rest } = node;
  const [min, max] = [range.from, range.to].map((time) => time + shift * UNIT_MS[unit]);
  if (bound === true) {
    return { gte: new Date(min).toISOString(), lte: new Date(max).toISOString(), format: 'strict_date_optional_time' };
  }
  if (bound) return { min, max }[bound];
  const entries = Object.entries(rest).map(([key, value]) => [key, fill(value)]);
  return Object.fromEntries(interval?.['%autointerval%'] ? [...entries, ['fixed_interval', `${barMs}ms`]] : entries);
}

/** `typed` is the query of the dashboard's search bar. */
export function vegaRequest({ vis }, range, typed: object, barMs: number) {
  const [{ url }] = JSON.parse(vis.params.spec).data;
  return filledIn(url, range, { must: [], must_not: [], filter: [typed] }, barMs);
}

/** Its rows as text, those with a red dot, the periods drawn, and the picture. A warning throws, as the products would show it. */
export async function drawVega({ vis }, reply, { width = 1500, height = 2400 } = {}) {
  const spec = JSON.parse(vis.params.spec);
  spec.data[0].values = reply;
  const sized = { ...spec, width: 'container', height: 'container', autosize: { type: 'fit', contains: 'padding' } };
  const complaints: string[] = [];
  const log = logger(Warn, undefined, (_method, _level, args) => void complaints.push([...args].join(' ')));
  const view = new View(parse(sized, undefined, { ast: true }), { expr: expressionInterpreter, logger: log });
  const svg = await view.width(width).height(height).toSVG();
  if (complaints.length > 0) throw new Error(complaints.join('\n'));
  const cells = (row) => Object.keys(row).flatMap((key) => (/^cell\d/.test(key) ? [row[key]] : []));
  const lines = (name: string) =>
    view
      .data(name)
      .toSorted((a, b) => a.line - b.line)
      .map(cells);
  const spans = spec.data.some(({ name }) => name === 'spans') ? view.data('spans') : [];
  return { rows: lines('shown'), alarms: lines('alarms'), spans, svg };
}
