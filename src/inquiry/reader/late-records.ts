import { type Action, NOT_UNDERSTOOD, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import { NUMBERINGS } from '../../decode/nat/numberings.ts';
import type { Dialect } from '../../decode/nat/profile.ts';
import { categorise } from '../../ecs/categories.ts';
import { streamOf } from '../../ecs/streams.ts';
import { all, among, any, type Filter, loggedBy, none } from './filter.ts';
import { type ExporterAddress, type LogRecord, type Order, recordOf } from './record.ts';
import type { Run } from './runs.ts';
import type { Search, Source, Totalled, Unread } from './source.ts';
import type { Statements } from './statements.ts';
import type { Total, Totalling } from './totals.ts';

const AMBIGUOUS = all(among('action', [NOT_UNDERSTOOD]), among('reason', ['ambiguous-event']));

/** The numbers that two dialects read differently in one template. */
const TIES: Readonly<Record<string, readonly Dialect[]>> = {
  6: ['juniper', 'rfc8158'],
  7: ['juniper', 'rfc8158'],
  14: ['f5', 'juniper'],
  16: ['f5', 'juniper'],
};

/** What one exporter's ambiguous number has turned out to mean. */
interface Meaning {
  readonly exporter: ExporterAddress;
  readonly code: string;
  readonly action: Action;
}

type Stored = Required<Pick<Source, 'find' | 'totals'>>;

/** The records that were stored as not understood, and whose exporter's dialect is known by now. */
export class LateRecords implements Source {
  readonly #stored: Stored;
  readonly #statements: () => Promise<Statements>;
  #meanings: Promise<Meaning[]> | undefined;

  constructor(stored: Stored, statements: () => Promise<Statements>) {
    [this.#stored, this.#statements] = [stored, statements];
  }

  /** Finds their documents in the collector stream, where they are no losses. */
  async filter(): Promise<Filter> {
    return all(AMBIGUOUS, either(await this.#known()));
  }

  async find({ streams, filter, within }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    if (!streams.includes('translation') && !streams.includes('failure')) return [];
    const meanings = (await this.#known()).filter(({ action }) => streams.includes(streamOf(action)));
    if (meanings.length === 0) return [];
    const numbered = all(AMBIGUOUS, either(meanings), byNumber(filter, meanings));
    const found = await this.#stored.find(
      { streams: ['collector'], filter: numbered, ...(within && { within }) },
      size,
      order,
    );
    return found.flatMap((record) =>
      meanings
        .filter(({ exporter, code }) => exporter === record.exporter && code === record.code)
        .map(({ action }) => readAs(record, action)),
    );
  }

  async totals(stream: Totalled, filter: Filter, totalling: Totalling): Promise<Total[]> {
    const meanings = stream === 'failure' ? await this.#known() : [];
    const totals = meanings
      .filter(({ action }) => streamOf(action) === stream)
      .map(async (meaning) => {
        const own = all(AMBIGUOUS, either([meaning]), byNumber(filter, [meaning]));
        return (await this.#stored.totals('collector', own, totalling)).map((total) => ({
          ...total,
          keys: total.keys.map((key) => (key === NOT_UNDERSTOOD ? meaning.action : key)),
        }));
      });
    return (await Promise.all(totals)).flat();
  }

  async runs(): Promise<Run[]> {
    return [];
  }

  unread(): Unread[] {
    return [];
  }

  #known(): Promise<Meaning[]> {
    this.#meanings ??= this.#settle();
    return this.#meanings;
  }

  async #settle(): Promise<Meaning[]> {
    const exporters: ExporterAddress[] = [];
    for (;;) {
      const filter = all(AMBIGUOUS, none(...exporters.map((each) => loggedBy(each))));
      const [found] = await this.#stored.find({ streams: ['collector'], filter }, 1);
      if (!found) break;
      exporters.push(found.exporter);
    }
    const settled = exporters.map(async (exporter) => {
      const dialects = await this.#dialectsOf(exporter);
      return Object.entries(TIES).flatMap(([code, rivals]) => {
        const [dialect, other] = rivals.filter((each) => dialects.includes(each));
        const row = dialect && !other ? NUMBERINGS[dialect]?.find(([number]) => number === Number(code)) : undefined;
        return row ? { exporter, code, action: row[1] } : [];
      });
    });
    return (await Promise.all(settled)).flat();
  }

  /** As stated, or as its stored blocks show: no two dialects give a block's event the same number. */
  async #dialectsOf(exporter: ExporterAddress): Promise<(string | undefined)[]> {
    const shown = Object.entries(NUMBERINGS).map(async ([dialect, rows]) => {
      const blocks = rows.filter(([, action]) => action.startsWith('port-block-'));
      const own = any(...blocks.map(([code, action]) => all(among('action', [action]), among('code', [String(code)]))));
      const found = await this.#stored.find({ streams: ['translation'], filter: all(loggedBy(exporter), own) }, 1);
      return found.length > 0 ? dialect : undefined;
    });
    const [statements, dialects] = await Promise.all([this.#statements(), Promise.all(shown)]);
    const [set, settled] = [statements.value(exporter, 'dialect'), statements.value(exporter, 'shown_dialect')];
    // The collector withdraws a dialect when another device seems to have taken the address.
    const doubted =
      !settled && statements.latest.some((each) => each.exporter === exporter && each.reason === 'shown_dialect');
    return doubted && !set ? [] : [...dialects, set, settled];
  }
}

function either(meanings: readonly Meaning[]): Filter {
  const each = meanings.map(({ exporter, code }) => all(loggedBy(exporter), among('code', [code])));
  return each.length > 0 ? any(...each) : among('code', []);
}

/** The filter, with each condition on the action as one on the numbers that mean it. */
function byNumber(filter: Filter, meanings: readonly Meaning[]): Filter {
  if ('parts' in filter) return { ...filter, parts: filter.parts.map((part) => byNumber(part, meanings)) };
  if (filter.kind !== 'among' || filter.field !== 'action') return filter;
  return either(meanings.filter(({ action }) => filter.values.includes(action)));
}

/** Its id, its dataset and `event.original` still show where it is stored, and as what. */
function readAs({ id, document }: LogRecord, action: Action): LogRecord {
  const { message, event, cgnat, ...rest } = document;
  const opening = (OPENING_ACTIONS as readonly string[]).includes(action);
  const times = opening && { start: undefined, end: undefined, duration: undefined };
  return recordOf(id, {
    ...rest,
    event: { ...event, ...categorise(action), action, ...times },
    cgnat: { ...cgnat, loss: undefined },
  });
}
