import { STATEMENT, type Subject } from '../../ecs/statement.ts';
import { groupBy } from '../../values/group-by.ts';
import { all, among, any, type Filter, isExactly, lacks, none } from './filter.ts';
import type { ExporterAddress, LogRecord } from './record.ts';
import type { Source } from './source.ts';

const PAGE = 200;
const TOPIC = ['exporter', 'reason', 'exporterPort', 'domain'] as const;

export const IS_STATEMENT = among('action', [STATEMENT]);

export const statedIn = ({ document }: LogRecord): string | undefined => document.cgnat?.statement?.value;

/** What is known of each exporter as a whole. */
export class Statements {
  /** The latest on each topic, those that withdraw an earlier one included. */
  readonly latest: readonly LogRecord[];

  constructor(latest: readonly LogRecord[]) {
    this.latest = latest;
  }

  static async read(source: Pick<Source, 'find'>): Promise<Statements> {
    const latest = new Map<string, LogRecord>();
    // They are made anew each day, so a page leaves out the topics that earlier ones have settled.
    for (let more = true; more; ) {
      const filter = all(IS_STATEMENT, none(...settledBy([...latest.values()])));
      const page = await source.find({ streams: ['collector'], filter }, PAGE, 'desc');
      for (const record of page) {
        const key = TOPIC.map((field) => record[field]).join(' ');
        if (!latest.has(key)) latest.set(addsUp(record) ? record.id : key, record);
      }
      more = page.length === PAGE;
    }
    return new Statements([...latest.values()]);
  }

  /** Those in force. */
  about(exporters: readonly ExporterAddress[], subject?: Subject): LogRecord[] {
    return this.latest.filter(
      (each) =>
        exporters.includes(each.exporter) && (subject ?? each.reason) === each.reason && statedIn(each) !== undefined,
    );
  }

  value(exporter: ExporterAddress, subject: Exclude<Subject, 'retired'>): string | undefined {
    return this.about([exporter], subject).map(statedIn)[0];
  }

  portRestMs(exporter: ExporterAddress): number {
    return Number(this.value(exporter, 'port_rest')) || 0;
  }

  /** Whether all are set to `shares_ports: false`, and none has shown otherwise. */
  neverShare(units: readonly ExporterAddress[]): boolean {
    return units.every((unit) => this.value(unit, 'shares_ports') === 'false' && !this.value(unit, 'shown_sharing'));
  }

  /** They, and the other units of their groups. */
  withGroups(units: readonly ExporterAddress[]): ExporterAddress[] {
    const groups = this.about(units, 'group').map(statedIn);
    const members = this.latest.filter((each) => each.reason === 'group' && groups.includes(statedIn(each)));
    return [...new Set([...units, ...members.map(({ exporter }) => exporter)])].sort();
  }
}

/** What has come back can be retired again, so retirements add up until one is withdrawn. */
const addsUp = (record: LogRecord): boolean => record.reason === 'retired' && statedIn(record) !== undefined;

/** In a few clauses, however many exporters there are. */
function settledBy(records: readonly LogRecord[]): Filter[] {
  const single = records.filter((record) => !addsUp(record));
  const topics = groupBy(single, ({ reason, exporterPort, domain }) => `${reason} ${exporterPort} ${domain}`);
  const settled = Array.from(topics.values(), (own) => {
    const addresses = own.flatMap(({ exporter }) => exporter ?? []);
    const exporters = any(among('exporter', addresses), ...(addresses.length < own.length ? [lacks('exporter')] : []));
    return all(exporters, ...TOPIC.slice(1).map((field) => isExactly(field, own[0][field])));
  });
  return [...settled, ...records.filter(addsUp).map(({ id }) => among('id', [id]))];
}
