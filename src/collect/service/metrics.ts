import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { RECORD_SKIPS } from '../../accounts/radius/reader.ts';
import { ACTIONS } from '../../decode/nat/event.ts';
import { DISCARD_REASONS } from '../../decode/wire/discards.ts';
import { NOTICE_ACTIONS } from '../../ecs/notice.ts';
import { VERSION } from '../../version.ts';
import { REPLAY_KINDS, replayBytes } from '../delivery/replay-files.ts';
import type { JournalLeases } from '../leases/journal.ts';
import { RECEIVE_LOSSES } from '../receive/losses.ts';
import { RADIUS_DISCARDS } from '../receive/radius.ts';
import type { Progress, ReceiverCounters } from '../receive/receiver.ts';
import type { Checkpointer } from './checkpointer.ts';
import type { Configuration } from './configuration.ts';
import { DAMAGE_REASONS } from './damage.ts';
import type { JournalDecoder } from './journal-decoder.ts';
import type { Output } from './output.ts';
import type { Sample } from './pool-readings.ts';

/** The stages count in plain numbers, which are read only when someone asks. */
interface Readings {
  readonly settings: { readonly data_dir: string; readonly journal_size: number; readonly template_memory: number };
  readonly configuration: Configuration;
  readonly receiver: ReceiverCounters;
  readonly progress: Progress;
  readonly decoder: JournalDecoder;
  readonly output: Output;
  readonly checkpointer: Checkpointer;
  readonly outageMs: number;
  readonly leases: JournalLeases;
  readonly accountsProblem: string | undefined;
}

type Metric = readonly [name: string, labels: string[], help: string, read: (readings: Readings) => number | Sample[]];

/** The series of `known` start at 0, or `increase()` would miss the first of each. */
function byKey(counts: Readonly<Record<string, number | undefined>>, known: readonly string[] = []): Sample[] {
  return [...new Set([...known, ...Object.keys(counts)])].map((key) => [counts[key], key]);
}

function discards({ receiver, decoder }: Readings): Sample[] {
  const known = Object.keys({ ...DISCARD_REASONS, ...RECEIVE_LOSSES, ...DAMAGE_REASONS });
  const counts = { ...decoder.pipeline.counters.discards, ...receiver.losses, ...decoder.damage };
  return byKey(counts, known).filter(([, reason]) => reason !== 'socket-buffer');
}

/** The watch remembers across restarts, and the receiver is ahead of any backlog. */
function lastSeen({ receiver, decoder }: Readings): Sample[] {
  const times = new Map(decoder.watch.snapshot().map(({ address, lastSeen }) => [address, lastSeen]));
  for (const [address, { lastSeen }] of receiver.traffic) times.set(address, lastSeen);
  return Array.from(times, ([address, time]) => [time / 1000, address]);
}

function serving(readings: Readings): Sample[] {
  const { nats } = readings.output;
  const addresses = lastSeen(readings).map(([, address]) => address as string);
  const names = nats.names(addresses);
  return addresses.map((address, index) => [Number(nats.isServing(address)), address, names[index] as string]);
}

const POOL = ['exporter', 'pool', 'nat'];

/** A name that ends in `_total` is a counter, and any other a gauge. */
// biome-ignore format: one row for each metric
const METRICS: readonly Metric[] = [
  ['received_messages_total', ['exporter'], 'Messages received from allowed exporters.',
    ({ receiver }) => Array.from(receiver.traffic, ([address, { messages }]) => [messages, address])],
  ['received_bytes_total', ['exporter'], 'Their bytes.',
    ({ receiver }) => Array.from(receiver.traffic, ([address, { bytes }]) => [bytes, address])],
  ['connections', [], 'Open TCP and TLS connections.', ({ receiver }) => receiver.connections],
  ['exporter_last_seen_timestamp_seconds', ['exporter'], 'When its last message came.', lastSeen],
  ['exporter_serving', ['exporter', 'nat'], '0 for a standby, whose silence loses nothing.', serving],
  ['exporter_clock_skew_seconds', ['exporter'], "How far its clock is ahead of the collector's.",
    ({ decoder }) => Array.from(decoder.pipeline.clocks(), ([address, skewMs]) => [skewMs / 1000, address])],
  ['coverage_end_timestamp_seconds', ['exporter'], "Where its latest coverage ends, on the collector's clock.",
    ({ output }) => Array.from(output.covered, ([address, end]) => [end / 1000, address])],
  ['coverage_periods_total', ['outcome'], 'Coverage documents that the cluster has answered for.',
    ({ output }) => byKey(output.periods.counts)],
  ['events_total', ['exporter', 'action'], 'NAT events decoded.',
    ({ output }) => [...output.events].flatMap(([address, counts]) =>
      ACTIONS.map((action, index): Sample => [counts[index], address, action]))],
  ['refusals_total', ['exporter', 'pool', 'action'], 'Failure, quota and threshold events, by the pool that they name.',
    ({ output }) => output.pools.refusals()],
  ['pool_attempts_total', POOL, 'Translations that began or failed in a pool of the pools setting. It moves once a minute.',
    ({ output }) => output.pools.each(({ attempts }) => [[attempts]])],
  ['pool_ports', POOL, "The pool's addresses times its ports.",
    ({ output }) => output.pools.each(({ usage }) => [[usage.capacity]])],
  ['pool_ports_in_use', [...POOL, 'kind'], 'As of the last minute: tcp, udp, or those in blocks. Sum it over collectors and exporters.',
    ({ output }) => output.pools.each(({ usage }) =>
      Object.entries(usage.level?.ports ?? {}).map(([kind, ports]) => [ports, kind]))],
  ['pool_basis', [...POOL, 'basis'], 'Always 1: whether that is measured, partial or estimated.',
    ({ output }) => output.pools.each(({ usage: { level } }) => (level ? [[1, level.basis]] : []))],
  ['records_skipped_total', ['reason'], 'Records that are no NAT events.',
    ({ decoder }) => byKey(decoder.pipeline.counters.skipped)],
  ['records_not_understood_total', ['reason'], 'Records kept raw in the collector stream.',
    ({ decoder }) => byKey(decoder.pipeline.counters.notUnderstood)],
  ['template_waiting_bytes', [], 'Memory taken by data that waits for a template.',
    ({ decoder }) => decoder.pipeline.waitingBytes],
  ['streams', [], "Exporters' streams whose templates and numbers are kept.", ({ decoder }) => decoder.pipeline.usage.streams],
  ['streams_expired_total', [], 'Those that were forgotten for being idle.', ({ decoder }) => decoder.pipeline.usage.expired],
  ['template_memory_bytes', [], 'Memory that streams and templates take.', ({ decoder }) => decoder.pipeline.usage.bytes],
  ['template_memory_limit_bytes', [], 'The template_memory setting.', ({ settings }) => settings.template_memory],
  ['sequence_missing_total', ['unit'], 'Records or messages that sequence numbers show never reached the decoder.',
    ({ decoder: { pipeline: { counters: { missing, late } } } }) =>
      byKey({ records: missing.records + late.records, messages: missing.messages + late.messages })],
  ['sequence_late_total', ['unit'], 'Those of them that came after all.',
    ({ decoder }) => byKey(decoder.pipeline.counters.late)],
  ['socket_drops_total', [], 'Datagrams that the kernel dropped.',
    ({ receiver }) => receiver.losses['socket-buffer'] ?? 0],
  ['discards_total', ['reason'], 'Messages, sets, templates, connections and parts of the journal given up.', discards],
  ['notices_total', ['action'], 'Documents made for the collector stream.',
    ({ output }) => byKey(output.notices, Object.keys(NOTICE_ACTIONS))],
  ['radius_requests_total', ['client'], 'Accounting requests that were journalled and answered.',
    ({ receiver }) => Array.from(receiver.radius.answered, ([address, { requests }]) => [requests, address])],
  ['radius_last_seen_timestamp_seconds', ['client'], 'When the last of them came.',
    ({ receiver }) => Array.from(receiver.radius.answered, ([address, { lastSeen }]) => [lastSeen / 1000, address])],
  ['radius_repeats_total', [], 'Unchanged retransmissions.', ({ receiver }) => receiver.radius.repeats],
  ['radius_discards_total', ['reason'], 'RADIUS datagrams that were not answered.',
    ({ receiver }) => byKey(receiver.radius.discards, Object.keys(RADIUS_DISCARDS))],
  ['radius_records_skipped_total', ['reason'], 'Answered requests that gave no lease, or whose port block was not read.',
    ({ leases }) => byKey(leases.skipped, Object.keys(RECORD_SKIPS))],
  ['lease_records_total', ['action'], 'Documents made for the account stream.', ({ leases }) => byKey(leases.records)],
  ['live_leases', [], 'Addresses and prefixes whose account is known at ingest.', ({ leases }) => leases.liveAddresses],
  ['accounts_file_ok', [], '0 while the accounts file is missing or cannot be read.',
    ({ accountsProblem }) => (accountsProblem === undefined ? 1 : 0)],
  ['reload_ok', [], '0 from a reload that failed until one succeeds.',
    ({ configuration }) => (configuration.problem === undefined ? 1 : 0)],
  ['certificate_expiry_timestamp_seconds', ['setting'], 'When the certificate that was loaded from this file expires.',
    ({ configuration }) => configuration.certificates.map(({ setting, until }) => [until / 1000, setting])],
  ['outage_seconds', [], 'How long the collector was down before this start.', ({ outageMs }) => outageMs / 1000],
  ['journal_bytes', [], "The journal's size on disk.", ({ progress }) => progress.bytes],
  ['journal_limit_bytes', [], 'The journal_size setting.', ({ settings }) => settings.journal_size],
  ['journal_full', [], '1 while the journal takes no more.', ({ progress }) => (progress.full ? 1 : 0)],
  ['backlog_bytes', [], 'Journal that the cluster has not acknowledged.',
    ({ progress, checkpointer }) => Math.max(0, progress.end - checkpointer.saved)],
  ['backlog_age_seconds', [], 'The age of the oldest of it.',
    ({ progress, checkpointer }) => Math.max(0, progress.time - (checkpointer.oldest ?? progress.time)) / 1000],
  ['cluster_up', [], '0 while the cluster takes nothing.', ({ output }) => (output.delivery.sender.trouble ? 0 : 1)],
  ['documents_total', ['outcome'], 'Documents that the cluster has answered for.',
    ({ output }) => byKey(output.delivery.sender.counts)],
  ['archive_enabled', [], '1 while sessions are written as packs.', ({ output }) => Number(output.archiver.choice.packs)],
  ['pack_waiting_records', [], 'Session records that wait in memory, and in the journal, for their pack.',
    ({ output }) => output.archiver.unpacked],
  ['packs_total', [], 'Packs made.', ({ output }) => output.archiver.counts.packs],
  ['packed_records_total', [], 'The session records in them.', ({ output }) => output.archiver.counts.records],
  ['packed_bytes_total', [], 'What those records take, compressed.', ({ output }) => output.archiver.counts.bytes],
  ['documents_held', [], 'Documents that the cluster refuses for a fault of its own, which stay in the journal.',
    ({ output }) => output.delivery.sender.deferred],
  ['bulk_retries_total', ['reason'], 'Requests that failed, in whole or in part, and are sent again.',
    ({ output }) => byKey(output.retries)],
  ['kept_bytes', ['kind'], 'Files that wait for cgnat replay.',
    ({ settings }) => REPLAY_KINDS.map((kind) => [replayBytes(settings.data_dir, kind), kind])],
  ['unkept_total', ['kind'], 'Documents or sets that there was no room to keep for a replay.',
    ({ output }) => byKey(output.unsaved, REPLAY_KINDS)],
  ['build_info', ['version'], 'Always 1.', () => [[1, VERSION]]],
];

/** Returns what renders the Prometheus text. */
export function createMetrics(): (readings: Readings) => Promise<string> {
  const process = new Registry();
  collectDefaultMetrics({ register: process, eventLoopMonitoringPrecision: 1000 });
  // Some of the library's gauges end in _total, which promtool rejects.
  for (const { name } of process.getMetricsAsArray())
    if (/^nodejs_active_/.test(name)) process.removeSingleMetric(name);
  return (readings) => {
    const own = new Registry();
    for (const [name, labelNames, help, read] of METRICS) {
      const options = { name: `cgnat_${name}`, help, labelNames, registers: [own] };
      const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
      const samples = read(readings);
      for (const [value = 0, ...labels] of typeof samples === 'number' ? [[samples] as Sample] : samples) {
        metric.labels(...labels).inc(value);
      }
    }
    return Registry.merge([own, process]).metrics();
  };
}
