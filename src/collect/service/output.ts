import { hostname } from 'node:os';
import { ARCHIVE_OFF, type Archiving } from '../../cluster/archiving.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { hasStatus } from '../../cluster/error.ts';
import type { Settings } from '../../config/schema.ts';
import { ACTIONS, FAILURE_ACTIONS, type NatEvent } from '../../decode/nat/event.ts';
import type { UndecodedSet } from '../../decode/wire/waiting-sets.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice, NoticeAction } from '../../ecs/notice.ts';
import type { Statement } from '../../ecs/statement.ts';
import type { PoolUsage } from '../../ecs/usage.ts';
import { messageOf } from '../../errors.ts';
import { publicKeyText } from '../../seal/keys.ts';
import { Archiver } from '../delivery/archiver.ts';
import { CoverageWriter } from '../delivery/coverage-writer.ts';
import { Delivery } from '../delivery/delivery.ts';
import { ReplayFileWriter, type ReplayKind } from '../delivery/replay-files.ts';
import type { RetryReason } from '../delivery/sender.ts';
import { count } from '../pipeline/counters.ts';
import type { Exporters } from '../pipeline/exporters.ts';
import type { PipelineSink } from '../pipeline/pipeline.ts';
import { labelFor } from '../receive/intake.ts';
import { RememberedChoice } from './data-dir.ts';
import type { Log } from './log.ts';
import { Nats } from './nats.ts';
import { PoolReadings } from './pool-readings.ts';
import { undecodedLine } from './undecoded.ts';

/** At a low rate, documents wait this long for a batch to fill. */
const LINGER_MS = 300;
/** How often the cluster is asked whether setup has turned the archive on or off. */
const CHOICE_MS = 15_000;
const UNDECODED_BYTES = 1024 * 1024;
const FIRST_FAILURE = ACTIONS.indexOf(FAILURE_ACTIONS[0]);

/** Where all that the pipeline puts out goes: the cluster, or the files that a replay reads. */
export class Output implements PipelineSink {
  readonly delivery: Delivery;
  readonly periods: CoverageWriter;
  readonly archiver: Archiver;
  readonly nats = new Nats((address) => this.#exporters.get(address).group);
  readonly pools = new PoolReadings();
  /** For each exporter, the end of its latest coverage. */
  readonly covered = new Map<string, number>();
  /** For each exporter, a count for each of ACTIONS. */
  readonly events = new Map<string, Float64Array>();
  readonly notices: Partial<Record<NoticeAction, number>> = {};
  readonly retries: Partial<Record<RetryReason, number>> = {};
  readonly unsaved: Partial<Record<ReplayKind, number>> = {};
  /** How often something has been sent on. */
  flushes = 0;
  readonly #exporters: Exporters;
  readonly #log: Log;
  readonly #collector = hostname();
  readonly #remembered: RememberedChoice;
  readonly #undecodedFiles: ReplayFileWriter;
  #undecoded: string[] = [];
  #undecodedBytes = 0;
  #flushedAt = 0;
  #choiceDueAt = 0;
  #last: { address?: string; counts: Float64Array } = { counts: new Float64Array() };

  constructor(cluster: Cluster, settings: Settings, exporters: Exporters, log: Log) {
    this.#exporters = exporters;
    this.#log = log;
    this.#undecodedFiles = new ReplayFileWriter(settings, 'undecoded');
    this.delivery = new Delivery(cluster, settings, {
      deferRefused: settings.hold_refused,
      retrying: (error, reason) => {
        count(this.retries, reason);
        const level = ['unauthorized', 'refusing', 'other'].includes(reason) ? 'error' : 'warn';
        log.limited(level, `retry ${reason}`, `${error.message} (the data stays in the journal)`, { reason });
      },
      created: (streams) =>
        log.once('info', 'created the data streams; `cgnat setup --retention` sets how long they are kept', {
          streams,
        }),
      warning: (text) => log.limited('error', 'seals', text),
      refused: (notice) => this.#record(notice),
      notSaved: (error, amount) => this.#notSaved('dead-letters', error, amount),
    });
    this.periods = new CoverageWriter(this.delivery, cluster, settings.namespace);
    this.archiver = new Archiver(this.delivery, this.periods, cluster, settings);
    this.#remembered = new RememberedChoice(settings);
    const choice = this.#remembered.read();
    if (choice) this.archiver.follow(choice);
    this.#tell(ARCHIVE_OFF);
    log.once('info', 'sealing with this key', { key: publicKeyText(this.delivery.sealer.key) });
  }

  /** Whether to flush before anything more is added. */
  get full(): boolean {
    return this.delivery.batch.full || this.#undecodedBytes >= UNDECODED_BYTES;
  }

  /** Whether a checkpoint may be taken: all that came so far is under way. */
  get empty(): boolean {
    return this.#flushed && !this.archiver.pending;
  }

  get #flushed(): boolean {
    return this.delivery.batch.count === 0 && this.#undecoded.length === 0 && this.periods.empty;
  }

  /** While the cluster is busy, a batch may as well fill. */
  get overdue(): boolean {
    return !this.#flushed && !this.delivery.busy && performance.now() - this.#flushedAt >= LINGER_MS;
  }

  event(event: NatEvent, from: RecordOrigin): void {
    this.archiver.event(event, from);
    if (from.observer.address !== this.#last.address) this.#countFor(from.observer.address);
    const { counts } = this.#last;
    const index = (ACTIONS as readonly string[]).indexOf(event.action);
    if (index >= 0) counts[index] = (counts[index] as number) + 1;
    if (index >= FIRST_FAILURE) this.pools.refused(labelFor(from.observer.address, this.events), event);
  }

  notice(notice: Notice): void {
    this.#record(notice);
    this.index(notice);
  }

  coverage(coverage: Coverage): void {
    this.archiver.coverage({ ...coverage, collector: this.#collector });
    this.nats.sample(coverage);
    const label = labelFor(coverage.exporter.address, this.covered);
    const end = coverage.end - (coverage.skewMs ?? 0);
    this.covered.set(label, Math.max(end, this.covered.get(label) ?? 0));
  }

  statement(statement: Statement): void {
    this.delivery.batch.addStatement({ ...statement, collector: this.#collector });
  }

  poolUsage(usage: PoolUsage): void {
    this.pools.note(usage);
    this.delivery.batch.addUsage({ ...usage, collector: this.#collector });
  }

  /** For a notice that has been logged already. */
  index(notice: Notice): void {
    const exporter = notice.exporter && { ...notice.exporter, name: this.#exporters.get(notice.exporter.address).name };
    this.delivery.batch.addNotice({ ...notice, exporter, collector: this.#collector });
  }

  undecoded(set: UndecodedSet): void {
    const line = undecodedLine(set);
    this.#undecoded.push(line);
    this.#undecodedBytes += line.length;
  }

  warning(text: string): void {
    this.#log.limited('warn', 'decoding', text);
  }

  /** Waits for as long as the cluster is behind. */
  async flush(): Promise<void> {
    const lines = this.#undecoded.splice(0);
    this.#undecodedBytes = 0;
    if (lines.length > 0) {
      await this.#undecodedFiles.append(lines).catch((error) => this.#notSaved('undecoded', error, lines.length));
    }
    await this.delivery.flush();
    this.periods.release();
    this.#flushedAt = performance.now();
    this.flushes++;
    if (this.#flushedAt >= this.#choiceDueAt) void this.followSetup();
  }

  /** Sends the sessions that wait for their packs, and all else, and seals them. */
  async seal(): Promise<void> {
    await this.archiver.seal();
    await this.flush();
  }

  /** With no answer, sessions keep their form, across a restart too. Waiting could fill the journal, and either form loses nothing. */
  async followSetup(): Promise<void> {
    const before = this.archiver.choice;
    this.#choiceDueAt = Infinity;
    try {
      await this.archiver.readChoice();
      this.#choiceDueAt = performance.now() + CHOICE_MS;
      await this.#remembered.keep(this.archiver.choice).catch((error: unknown) => {
        this.#log.limited('error', 'choice', `cannot remember how sessions are written: ${messageOf(error)}`);
      });
    } catch (error) {
      // An outage is the delivery's to report, but that may never meet this refusal.
      const refused = hasStatus(error, 403);
      if (refused) this.#log.limited('error', 'archive', `cannot see whether setup chose an archive: ${error.message}`);
      this.#choiceDueAt = refused ? performance.now() + CHOICE_MS : 0;
    }
    this.#tell(before);
  }

  #tell(before: Archiving): void {
    const { packs, documentsFor } = this.archiver.choice;
    if (packs === before.packs && documentsFor === before.documentsFor) return;
    const form = !packs ? 'documents' : documentsFor > 0 ? 'packs and documents' : 'packs';
    this.#log.once('info', `writing sessions as ${form}, as setup chose`);
  }

  #record(notice: Notice): void {
    count(this.notices, notice.action);
    this.#log.notice(notice);
  }

  #countFor(address: string): void {
    this.nats.logs(address);
    const label = labelFor(address, this.events);
    this.#last = { address, counts: this.events.get(label) ?? new Float64Array(ACTIONS.length) };
    this.events.set(label, this.#last.counts);
  }

  /** They are counted as lost already. Waiting for room would stop the journal from being freed, and lose far more. */
  #notSaved(kind: ReplayKind, error: unknown, amount: number): void {
    count(this.unsaved, kind, amount);
    this.#log.limited('error', kind, `data cannot be kept for a replay: ${messageOf(error)}`, { kind, count: amount });
  }
}
