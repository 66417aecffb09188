import { stat } from 'node:fs/promises';
import { getHeapStatistics } from 'node:v8';
import { feedFiles } from '../../collect/pipeline/files.ts';
import { Pipeline, type PipelineOptions } from '../../collect/pipeline/pipeline.ts';
import { type NatEvent, QUOTA_ACTIONS, TAG_EXPORT_TIME } from '../../decode/nat/event.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import { coverageDocument, coverageId } from '../../ecs/coverage.ts';
import { DocumentIds } from '../../ecs/id.ts';
import { noticeDocument, noticeId } from '../../ecs/notice.ts';
import { statementDocument, statementId } from '../../ecs/statement.ts';
import { type StreamKind, streamOf } from '../../ecs/streams.ts';
import { usageDocument, usageId } from '../../ecs/usage.ts';
import { Failure } from '../../errors.ts';
import { type Address, parseAddress } from '../../values/address/address.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { ONE_SIDED_RECORDS } from '../facts/profile.ts';
import type { Question } from '../holdings/question.ts';
import { recordSource } from '../reader/memory.ts';
import type { Period } from '../reader/period.ts';
import { type Printer, printerOf } from '../reader/printer.ts';
import { type LogRecord, recordOf } from '../reader/record.ts';
import type { Source } from '../reader/source.ts';

/** The rest is left for the questions. */
const HEAP_SHARE = 0.6;
/** A report reads the sessions of fewer, but one address may be several subscribers. */
const OFFENDERS = 20;

export interface Captures {
  readonly paths: readonly string[];
  readonly options: PipelineOptions;
  readonly namespace: string;
  /** Then it matters where else a subscriber's address is in use. */
  readonly joinsLeases: boolean;
  warning(text: string): void;
}

/** These lookups, a report of failures or quotas, or any question. */
export type Wanted = readonly Question[] | { readonly refusalsIn: Period } | 'all';

/** Reads capture files, and keeps what a cluster would find for what is wanted. */
export async function readCaptures(captures: Captures, wanted: Wanted): Promise<Source> {
  const { paths, options, namespace, warning } = captures;
  const stats = await Promise.all(paths.map((path) => (path === '-' ? undefined : stat(path).catch(() => undefined))));
  const rereadable = stats.every((each) => each?.isFile());
  const filter = new CaptureFilter(wanted, captures, rereadable);
  const pipeline = new Pipeline(options, {
    event: (event, from) => filter.offer(event, from),
    poolUsage: (each) => filter.add('collector', recordOf(usageId(each), usageDocument(each, namespace))),
    notice: (notice) => filter.add('collector', recordOf(noticeId(notice), noticeDocument(notice, namespace))),
    statement: (each) => filter.add('collector', recordOf(statementId(each), statementDocument(each, namespace))),
    coverage(each) {
      // Nothing of a file expires, and the sample itself may not have been kept.
      const { document } = recordOf('', coverageDocument(each, namespace));
      Object.assign(document.cgnat?.coverage?.witness ?? {}, { id: undefined });
      filter.add('collector', recordOf(coverageId(each), document));
    },
    warning,
  });
  await feedFiles(paths, pipeline, { warning });

  // A quota offender's sessions, and deletes that have no public address, are found by subscriber. Only now are those known.
  if (rereadable && filter.wantsAgain()) {
    const again = new Pipeline(options, { event: (event, from) => filter.offerAgain(event, from), notice: () => {} });
    await feedFiles(paths, again, { warning: () => {} });
  }
  return recordSource(filter.records);
}

class CaptureFilter {
  readonly records: Partial<Record<StreamKind, LogRecord[]>> = {};
  #sawAddressless = false;
  readonly #wanted: Wanted;
  /** How often each subscriber has hit a quota in the period. */
  readonly #quotaHits = new Map<Address | undefined, number>();
  #kept = 0;
  /** The ports asked about on each address; undefined stands for all. */
  readonly #asked: Map<Address | undefined, Set<number | undefined>>;
  readonly #rereadable: boolean;
  readonly #joinsLeases: boolean;
  readonly #subscribers = new Set<Address | undefined>();
  /** A few records of each kind and time are kept, to show which exporter logs what, when, and for which address. */
  readonly #samples = new Map<string, number>();
  readonly #added = new Set<string>();
  readonly #ids = new DocumentIds();
  readonly #printer: Printer;

  constructor(wanted: Wanted, { namespace, joinsLeases }: Captures, rereadable: boolean) {
    this.#wanted = wanted;
    const questions = wanted === 'all' || 'refusalsIn' in wanted ? [] : wanted;
    const byAddress = [...groupBy(questions, ({ ip }) => parseAddress(ip))];
    this.#asked = new Map(byAddress.map(([ip, own]) => [ip, new Set(own.map(({ port }) => port))]));
    [this.#rereadable, this.#joinsLeases] = [rereadable, joinsLeases];
    this.#printer = printerOf(namespace);
  }

  add(stream: StreamKind, record: LogRecord): void {
    this.records[stream] ??= [];
    if (!this.#added.has(record.id)) this.records[stream].push(record);
    this.#added.add(record.id);
  }

  offer(event: NatEvent, from: RecordOrigin): void {
    const stream = streamOf(event.action);
    const wanted = this.#wanted;
    if (wanted === 'all') this.#keepIfRoom(event, from);
    else if (stream !== 'failure') this.#offerOther(event, from, stream);
    else if ('refusalsIn' in wanted) this.#offerRefusal(event, from, wanted.refusalsIn);
  }

  #offerOther(event: NatEvent, from: RecordOrigin, stream: StreamKind): void {
    const { publicIp, publicPort, time } = event;
    const ports = this.#asked.get(publicIp);
    const asked =
      ports && (!publicPort || event.portStart !== undefined || ports.has(publicPort) || ports.has(undefined));
    if (stream === 'collector') {
      if (asked || publicIp === undefined) this.#keep(event, from);
      return;
    }
    if (asked) this.#subscribers.add(event.subscriberIp);
    if (publicIp === undefined) this.#sawAddressless = true;
    // A pipe has no second pass, so all is kept that might be of a device that sends such deletes.
    const spare = !this.#rereadable && (publicIp === undefined || event.tags?.includes(TAG_EXPORT_TIME));
    const kind = `${from.observer.address} ${event.action} ${event.direction} ${!publicIp} ${!publicPort}`;
    const sample = ports && this.#wants(`${kind} ${publicIp} ${Math.floor(time / HOUR_MS)}`, ONE_SIDED_RECORDS);
    const pulse = this.#wants(
      `${kind} ${ports && `${publicIp} ${event.publicVrf}`} ${Math.floor(time / MINUTE_MS)}`,
      1,
    );
    const place = this.#joinsLeases && `${kind} ${event.subscriberIp} ${event.subscriberVrf}`;
    const block = this.#joinsLeases && event.portStart !== undefined;
    const used = place && this.#wants(`${place} ${Math.floor(time / (12 * HOUR_MS))}`, 1);
    if (asked || spare || sample || pulse || block || used) this.#keep(event, from);
  }

  wantsAgain(): boolean {
    const offenders = [...this.#quotaHits].sort(([, a], [, b]) => b - a);
    for (const [ip] of offenders.slice(0, OFFENDERS)) this.#subscribers.add(ip);
    return this.#subscribers.size > 0 && (this.#sawAddressless || offenders.length > 0);
  }

  offerAgain(event: NatEvent, from: RecordOrigin): void {
    if (streamOf(event.action) === 'translation' && this.#subscribers.has(event.subscriberIp))
      this.#keepIfRoom(event, from);
  }

  /** The day before the period gives the usual rate. */
  #offerRefusal(event: NatEvent, origin: RecordOrigin, { from, to }: Period): void {
    const { action, time, subscriberIp } = event;
    if (time < from - DAY_MS || time > to) return;
    if (time >= from && (QUOTA_ACTIONS as readonly string[]).includes(action))
      this.#quotaHits.set(subscriberIp, (this.#quotaHits.get(subscriberIp) ?? 0) + 1);
    this.#keepIfRoom(event, origin);
  }

  #keepIfRoom(event: NatEvent, from: RecordOrigin): void {
    if (++this.#kept % 4096 === 0) {
      const { used_heap_size, heap_size_limit } = getHeapStatistics();
      if (used_heap_size > heap_size_limit * HEAP_SHARE) {
        throw new Failure(
          `the files hold more than the ${counted(this.#kept, 'record')} that fit in memory; ` +
            'import them into a cluster, or raise --max-old-space-size in NODE_OPTIONS',
        );
      }
    }
    this.#keep(event, from);
  }

  #wants(kind: string, most: number): boolean {
    const count = this.#samples.get(kind) ?? 0;
    if (count < most) this.#samples.set(kind, count + 1);
    return count < most;
  }

  #keep(event: NatEvent, { message, offset, observer }: RecordOrigin): void {
    this.add(streamOf(event.action), this.#printer(this.#ids.of(message, offset), event, observer));
  }
}
