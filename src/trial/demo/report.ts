import { withoutEmptyObjects } from '../../ecs/document.ts';
import type { Arrivals } from './arrivals.ts';

const row = ([name, count]: readonly [string, number]): string =>
  `${count.toLocaleString('en-US').padStart(8)}  ${name}`;

/** OpenSearch 3 rebuilds a document from its fields, in no order. */
function sorted(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)));
}

/** A document for a person to read. */
export function indented(document: unknown): string {
  return JSON.stringify(withoutEmptyObjects(document) ?? {}, sorted, 2);
}

export function describeArrivals({ byAction, events, sample, notices }: Arrivals): string {
  return [
    ...[...byAction, ['indexed in all', events] as const].map(row),
    '\nWhat the collector noticed of the staged faults, searchable beside them:',
    ...notices.map((notice) => `  ${notice.event.action}: ${notice.message}`),
    `\nOne of the documents:\n${indented(sample)}`,
  ].join('\n');
}
