import type { StreamKind } from '../../ecs/streams.ts';
import { type Filter, matches, requiredValues } from './filter.ts';
import { byTime, type LogRecord } from './record.ts';
import { type Grouping, type Run, runsOf } from './runs.ts';
import type { Order, Search, Source, Unread } from './source.ts';

export class MemorySource implements Source {
  /** Each record is listed under its stream, its action, its address, and its port or lack of one. */
  readonly #lists = new Map<string, LogRecord[]>();
  readonly #ids = new Set<string>();

  add(stream: StreamKind, record: LogRecord): void {
    if (this.#ids.has(record.id)) return;
    this.#ids.add(record.id);
    const port = (record.portStart === undefined && record.port) || 0;
    for (const place of ['', ` ${record.action}`, ` ${record.publicIp}`, ` ${record.publicIp} ${port}`]) {
      const key = stream + place;
      const list = this.#lists.get(key);
      if (list) list.push(record);
      else this.#lists.set(key, [record]);
    }
  }

  async find({ streams, filter, within }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const ports = within?.port === undefined ? [''] : [...new Set([` ${within.port}`, ' 0'])];
    const [ips, actions] = [
      within ? [within.ip] : requiredValues(filter, 'publicIp'),
      requiredValues(filter, 'action'),
    ];
    // Few documents of the collector stream have an address, and most are coverage.
    const values = streams.includes('collector') && !within ? (actions ?? ips) : (ips ?? actions);
    const places = values?.flatMap((value) => ports.map((port) => ` ${value}${port}`)) ?? [''];
    const found: LogRecord[] = [];
    for (const key of streams.flatMap((stream) => places.map((place) => stream + place))) {
      for (const record of this.#lists.get(key) ?? []) {
        if (matches(filter, record) && found.push(record) === size && !order) return found;
      }
    }
    if (order) found.sort(order === 'asc' ? byTime : (a, b) => byTime(b, a));
    return found.slice(0, size);
  }

  async runs(filter: Filter, by: Grouping): Promise<Run[]> {
    return runsOf(await this.find({ streams: ['collector'], filter }, Infinity), by);
  }

  unread(): Unread[] {
    return [];
  }
}
