import { EventEmitter, once } from 'node:events';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { OpenAccounts } from '../../accounts/open.ts';
import { listenerClients } from '../../accounts/radius/clients.ts';
import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { JournalReader } from '../journal/reader.ts';
import { checkSegments, journalFolder, listSegments } from '../journal/segments.ts';
import { JournalLeases } from '../leases/journal.ts';
import type { Exporters } from '../pipeline/exporters.ts';
import { pipelineOptions } from '../pipeline/options.ts';
import type { Access, Progress } from '../receive/receiver.ts';
import { ReceiverThread } from '../receive/thread.ts';
import { listenerTls } from '../receive/tls.ts';
import { CheckpointFile } from './checkpoint.ts';
import { Checkpointer } from './checkpointer.ts';
import type { Configuration } from './configuration.ts';
import { Consumer } from './consumer.ts';
import { JournalDecoder } from './journal-decoder.ts';
import type { Log } from './log.ts';
import { createMetrics } from './metrics.ts';
import type { Health } from './metrics-server.ts';
import { Output } from './output.ts';

/** A cluster that has taken nothing for this long is not waited for when stopping. */
const HOPELESS_MS = 2000;
/** Decoding begins after this, as it last did, even if the cluster has not said whether it has an archive. */
const CHOICE_WAIT_MS = 3000;
/** The pipeline's longest wait, but for templates. */
const SETTLE_MS = 11_000;

type Accounts = Omit<OpenAccounts, 'close'>;

/** The stages, joined: a receiving thread that fills the journal, and a consumer that empties it. */
export class Collector {
  readonly #settings: Settings;
  readonly #cluster: Cluster;
  readonly #log: Log;
  readonly #output: Output;
  readonly #decoder: JournalDecoder;
  readonly #exporters: Exporters;
  readonly #leases: JournalLeases;
  readonly #accounts: Accounts | undefined;
  readonly #checkpointer: Checkpointer;
  readonly #consumer: Consumer;
  readonly #receiver: ReceiverThread;
  readonly #progressed = new EventEmitter();
  readonly #renderMetrics = createMetrics();
  #progress: Progress = { end: 0, time: Date.now(), bytes: 0, full: undefined };
  #state: Health['state'] = 'starting';
  /** Set for as long as the consumer runs. */
  #consuming: Promise<void> | undefined;
  #receiving = true;
  #clusterWasDown = false;
  #outageMs = 0;

  /** The data directory must be locked. */
  constructor(settings: Settings, cluster: Cluster, accounts: Accounts | undefined, log: Log) {
    const { data_dir, journal_size } = settings;
    const folder = journalFolder(data_dir);
    checkSegments(folder);
    const file = new CheckpointFile(data_dir);
    const checkpoint = file.read();
    const from = typeof checkpoint === 'string' ? (listSegments(folder)[0]?.start ?? 0) : checkpoint;
    const radius_clients = listenerClients(settings);
    const leases = new JournalLeases(settings, accounts, {
      lease: (record) => output.delivery.batch.addLease(record),
      event: (event, origin) => {
        this.#decoder.pipeline.heard(origin.observer.address);
        output.event(event, origin);
      },
    });
    const options = pipelineOptions(settings, 'sockets', radius_clients.length > 0 ? leases : accounts);
    this.#exporters = options.exporters;
    const output: Output = new Output(cluster, settings, options.exporters, log);
    // So that a missing stream or role shows at the start, and not with the first request.
    if (radius_clients.length > 0) output.delivery.batch.streams.add('account');
    const decoder = new JournalDecoder(options, settings.exporter_silence, output, from, leases);
    const { position } = decoder;
    if (checkpoint === 'damaged' || (checkpoint === 'absent' && position > 0)) {
      decoder.damaged({ reason: 'checkpoint-damaged', position });
    }
    const release = (upTo: number): Promise<void> => this.#receiver.release(upTo);
    this.#checkpointer = new Checkpointer({ file, decoder, output, log, everyBytes: journal_size / 4, release });
    this.#consumer = new Consumer(new JournalReader(folder, position), decoder, output, this.#checkpointer);
    [this.#settings, this.#cluster, this.#log] = [settings, cluster, log];
    [this.#output, this.#decoder, this.#leases, this.#accounts] = [output, decoder, leases, accounts];
    const { listen, allow, max_connections, socket_buffer } = settings;
    const secrets = { tls: listenerTls(settings), radius_clients };
    this.#receiver = new ReceiverThread(
      { data_dir, journal_size, listen, allow, max_connections, socket_buffer, position, ...secrets },
      {
        progress: (progress) => this.#hear(progress),
        losing: (notice) => log.notice(notice),
        warning: (text) => log.limited('error', 'receiver', text),
      },
    );
  }

  /** Resolves once every listener is open. */
  async listen(): Promise<void> {
    const { listening, outage } = await this.#receiver.start();
    this.#state = 'receiving';
    for (const { url, warning } of listening) {
      this.#log.once('info', `listening on ${url}`, { listen: url });
      if (warning) this.#log.once('warn', warning, { listener: url });
    }
    if (!outage) return;
    this.#outageMs = outage.end - outage.start;
    this.#log.notice(outage);
    // Its place in the journal may be behind hours of backlog. When that is reached, the id makes it a repeat.
    this.#output.index(outage);
  }

  /** Delivers until `stop`, or rejects. */
  deliver(): Promise<void> {
    const { url } = this.#cluster;
    const { namespace, data_dir } = this.#settings;
    this.#output.delivery.sender.ready().then(
      () => this.#log.once('info', `delivering to ${url}`, { namespace, data_dir: resolve(data_dir) }),
      // The first batch meets the same error.
      () => {},
    );
    this.#consuming = this.#consume().finally(() => {
      this.#consuming = undefined;
    });
    return Promise.race([this.#consuming, this.#receiver.died]);
  }

  async reload(access: Access, exporters: Exporters): Promise<void> {
    await this.#receiver.reload(access);
    this.#exporters.adopt(exporters);
  }

  /** Receiving goes on for as long as the backlog is worked off, which keeps the outage short. */
  async stop(hurry: AbortSignal): Promise<void> {
    const began = performance.now();
    const { end } = this.#progress;
    const worthWaiting = (share: number): boolean =>
      this.#consuming !== undefined &&
      performance.now() - began < this.#settings.shutdown_timeout * share &&
      !hurry.aborted &&
      !this.#hopeless();
    this.#state = 'stopping';
    while (this.#decoder.position < end && worthWaiting(0.75)) await sleep(10);
    await this.#receiver.stop();
    this.#receiving = false;
    this.#progressed.emit('progress');
    while (worthWaiting(1)) await sleep(10);
    const backlog_bytes = this.#progress.end - this.#checkpointer.saved;
    const rest =
      backlog_bytes > 0 ? 'the rest of the journal is delivered after the next start' : 'the journal is empty';
    this.#log.once('info', `stopped; ${rest}`, { backlog_bytes, documents: this.#output.delivery.sender.counts });
  }

  async close(): Promise<void> {
    this.#receiving = false;
    this.#output.delivery.abort();
    this.#progressed.emit('progress');
    await this.#cluster.close();
    await this.#consuming?.catch(() => {});
    await this.#checkpointer.idle();
    await this.#receiver.close();
  }

  health(): Health {
    const { full } = this.#progress;
    const cluster = this.#output.delivery.sender.trouble?.error.message ?? 'ok';
    return { ready: this.#state === 'receiving' && !full, state: this.#state, journal: full ?? 'ok', cluster };
  }

  async metrics(configuration: Configuration): Promise<string> {
    return this.#renderMetrics({
      receiver: await this.#receiver.counters(),
      settings: this.#settings,
      configuration,
      progress: this.#progress,
      decoder: this.#decoder,
      output: this.#output,
      checkpointer: this.#checkpointer,
      outageMs: this.#outageMs,
      leases: this.#leases,
      accountsProblem: this.#accounts?.problem,
    });
  }

  async #consume(): Promise<void> {
    await Promise.race([this.#output.followSetup(), sleep(CHOICE_WAIT_MS, undefined, { ref: false })]);
    while (this.#receiving) {
      const progress = this.#progress;
      await this.#consumer.catchUp(progress);
      if (this.#receiving && progress === this.#progress) await once(this.#progressed, 'progress');
    }
    await this.#consumer.catchUp(this.#progress);
    await this.#consumer.finish(this.#progress.time + Math.min(SETTLE_MS, this.#settings.template_wait / 2));
  }

  #hear(progress: Progress): void {
    const { full } = progress;
    const down = this.#output.delivery.sender.trouble !== undefined;
    if (full !== this.#progress.full) {
      const text = full
        ? `the journal is full, so UDP is lost and TCP must wait: ${full}`
        : 'the journal has room again';
      this.#log.limited(full ? 'error' : 'info', `journal ${Boolean(full)}`, text);
    }
    if (this.#clusterWasDown && !down) this.#log.limited('info', 'cluster', 'the cluster is taking documents again');
    this.#clusterWasDown = down;
    this.#progress = progress;
    this.#progressed.emit('progress');
  }

  #hopeless(): boolean {
    return Date.now() - (this.#output.delivery.sender.trouble?.since ?? Infinity) > HOPELESS_MS;
  }
}
