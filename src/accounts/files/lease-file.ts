import { constants } from 'node:buffer';
import { basename } from 'node:path';
import type { Settings } from '../../config/schema.ts';
import type { Container } from '../../decode/capture/container.ts';
import { Pcap } from '../../decode/capture/pcap.ts';
import { Pcapng } from '../../decode/capture/pcapng.ts';
import type { Arrival } from '../../decode/radius/accounting.ts';
import { CAPTURED_SKIPS, RadiusCapture } from '../../decode/radius/capture.ts';
import { DetailReader, isDetail } from '../../decode/radius/detail.ts';
import { digestOf, type Imported, type LeaseRecord } from '../../ecs/lease.ts';
import { UsageError } from '../../errors.ts';
import { formatNetwork } from '../../values/address/network.ts';
import { decodeText } from '../../values/csv/decode.ts';
import { radiusClients, secretFor } from '../radius/clients.ts';
import { AccountingReader, type AccountingSink, RECORD_SKIPS } from '../radius/reader.ts';
import { routerRules } from '../radius/routers.ts';
import { type AssignmentRow, assignmentsIn } from './assignments.ts';
import { type Reading, readingOf } from './cells.ts';
import { type Content, openContent } from './content.ts';
import { isRadacct, type SessionRow, sessionsIn } from './radacct.ts';

export type Format = 'table' | 'radacct' | 'detail' | 'capture';

/** Raised when more is read from the same accounting, so that importing a file again replaces what it gave before. */
const READER_VERSION = 2;

export interface LeaseSink extends Omit<AccountingSink, 'skipped'> {
  /** Called now and then. A promise makes the input wait until it settles. */
  pause?(): Promise<unknown> | undefined;
}

export interface FileOptions {
  /** The digests of the files whose earlier imports this one ends. */
  readonly replaces?: readonly string[];
  warning(text: string): void;
}

/** What became of a file's rows or requests. */
export class Tally {
  records = 0;
  blocks = 0;
  /** Those that cannot be read, and the first one's line, cause and remedy. */
  bad = 0;
  firstProblem: string | undefined;
  /** Those that were passed over, by the reason in words. */
  readonly skipped = new Map<string, number>();

  skip(reason: string): void {
    this.skipped.set(reason, (this.skipped.get(reason) ?? 0) + 1);
  }

  problem(text: string): void {
    this.bad++;
    this.firstProblem ??= text;
  }
}

/** Any file that tells of leases, known by its content. Whatever keeps the whole of it from being read is a UsageError. */
export class LeaseFile {
  readonly name: string;
  readonly format: Format;
  readonly imported: Imported;
  readonly #content: Content;
  readonly #settings: Settings;
  readonly #reading: Reading;
  readonly #text: string | undefined;
  /** Stands for all that decides how it is read, so that reading it another way is another import. */
  readonly #manner: string;

  private constructor(
    content: Content,
    text: string | undefined,
    settings: Settings,
    reading: Reading,
    replaces: string[],
  ) {
    const { name, sha256, head } = content;
    [this.name, this.#content, this.#text, this.#settings, this.#reading] = [name, content, text, settings, reading];
    if (text === undefined) this.format = containerOf(head) ? 'capture' : 'detail';
    else this.format = isRadacct(text) ? 'radacct' : 'table';
    const { rules, encoding } = reading;
    this.#manner = digestOf(
      replaces,
      text !== undefined && [rules.zone, rules.order, encoding],
      this.format !== 'table' && [settings.radius_account, settings.radius_nas, READER_VERSION],
    );
    const id = digestOf(sha256, this.#manner);
    this.imported = {
      id,
      time: Date.now(),
      file: basename(name),
      sha256,
      replaces: [...new Set([sha256, ...replaces])],
    };
  }

  static async open(path: string, settings: Settings, { replaces = [], warning }: FileOptions): Promise<LeaseFile> {
    const content = await openContent(path);
    const said = new Set<string>();
    // It may be read twice.
    const reading = readingOf(settings, (text) => said.has(text) || (said.add(text) && warning(text)));
    let text: string | undefined;
    if (!containerOf(content.head) && !isDetail(content.head)) {
      if (content.bytes > constants.MAX_STRING_LENGTH)
        throw new UsageError(`${content.name} is over 500 MB; export it in parts`);
      const chunks: Buffer[] = [];
      for await (const chunk of content.chunks()) chunks.push(chunk);
      text = decodeText(Buffer.concat(chunks), content.name, reading);
      if (isDetail(Buffer.from(text.slice(0, 1024).replace(/\r\n?/g, '\n')))) {
        throw new UsageError(
          `${content.name} is a detail file that an editor has saved in another form; import the server's own`,
        );
      }
    }
    return new LeaseFile(content, text, settings, reading, replaces.toSorted());
  }

  async read(sink: LeaseSink): Promise<Tally> {
    const tally = new Tally();
    await (this.#text === undefined ? this.#readRequests(sink, tally) : this.#readRows(this.#text, sink, tally));
    return tally;
  }

  /** The record of the import itself. Stored last, it is what makes earlier imports of the files in `replaces` void. */
  summary({ records }: Tally, spared: ReadonlySet<string>): LeaseRecord {
    const { imported, format } = this;
    const source = format === 'table' || format === 'radacct' ? format : 'radius';
    const { id, time } = imported;
    const replaces = imported.replaces?.filter((each) => each === imported.sha256 || !spared.has(each));
    return {
      id,
      action: 'accounts-imported',
      source,
      time,
      networks: [],
      imported: { ...imported, records, replaces },
    };
  }

  #origin(line: number | undefined): Imported {
    return { ...this.imported, replaces: undefined, line };
  }

  async #readRows(text: string, sink: LeaseSink, tally: Tally): Promise<void> {
    const { id, time } = this.imported;
    const rows =
      this.format === 'radacct'
        ? sessionsIn(text, this.name, this.#reading.rules, routerRules(this.#settings))
        : asRecords(assignmentsIn(text, this.name, this.#reading, { strict: true }));
    for (const { line, record, problem } of rows) {
      if (problem) tally.problem(`${this.name} line ${line}: ${problem}`);
      else if (record) tally.records++;
      else tally.skip('the session has no address');
      if (record)
        sink.lease({ id: digestOf(id, line), action: 'lease-listed', time, ...record, imported: this.#origin(line) });
      const pause = sink.pause?.();
      if (pause) await pause;
    }
  }

  async #readRequests(sink: LeaseSink, tally: Tally): Promise<void> {
    let line: number | undefined;
    const reader = new AccountingReader(this.#settings, {
      lease: (record) => {
        tally.records++;
        // Not by the file, so that a detail file that has grown since adds only what is new.
        sink.lease({ ...record, id: digestOf(record.id, this.#manner), imported: this.#origin(line) });
      },
      event: (event, from) => {
        tally.blocks++;
        sink.event(event, from);
      },
      skipped: (reason) => tally.skip(RECORD_SKIPS[reason]),
    });
    const container = containerOf(this.#content.head);
    const clients = container ? radiusClients(this.#settings) : [];
    const parser = container
      ? new RadiusCapture(container, (sender) => secretFor(clients, sender))
      : new DetailReader();
    const take = (items: ReturnType<typeof parser.end>): void => {
      for (const item of items) {
        if (typeof item === 'string') tally.skip(CAPTURED_SKIPS[item]);
        else if ('problem' in item) tally.problem(`${this.name} line ${item.line}: ${item.problem}`);
        else {
          line = 'line' in item ? item.line : undefined;
          reader.take('line' in item ? item.arrival : (item satisfies Arrival));
        }
      }
    };
    for await (const chunk of this.#content.chunks()) {
      take(parser.push(chunk));
      await sink.pause?.();
    }
    take(parser.end());
  }
}

function containerOf(head: Buffer): Container | undefined {
  if (head.length < 4) return undefined;
  return Pcap.matches(head) ? new Pcap() : Pcapng.matches(head) ? new Pcapng() : undefined;
}

function* asRecords(rows: Iterable<AssignmentRow>): Generator<SessionRow> {
  const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);
  for (const { line, assignment, problem } of rows) {
    const network = assignment && formatNetwork(assignment.network);
    const record = network && {
      source: 'table' as const,
      key: digestOf(network, assignment.vrf),
      start: finite(assignment.from),
      end: finite(assignment.until),
      account: assignment.name || undefined,
      networks: [network],
      vrf: assignment.vrf,
    };
    yield { line, record: record || undefined, problem };
  }
}
