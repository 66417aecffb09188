import {
  HEADER_LENGTH,
  IPFIX,
  type Message,
  type Origin,
  SET_HEADER_LENGTH,
  TEMPLATE_SET,
  type Version,
} from '../../decode/wire/message.ts';
import { formatAddress, parseAddress } from '../../values/address/address.ts';
import { type F5Template, f5Templates, templateIndex, writeRecord } from './templates.ts';
import type { TrueEvent } from './traffic.ts';

export interface ExportOptions {
  readonly version?: Version;
  /** The first device's IPv4 address; the others follow it. */
  readonly firstAddress?: string;
}

export interface SimulatedMessage extends Message {
  /** What it reports; none in a message of templates. */
  readonly events: readonly TrueEvent[];
}

const MAX_MESSAGE = 1400;
const MAX_RECORD = 128;
const LONGEST_HOLD_MS = 200;
/** F5's default. */
const TEMPLATE_INTERVAL_MS = 30_000;
const FIRST_PORT = 50_000;

/** Events as F5 would export them, in time order. Each core has its own port, domain, templates and sequence. */
export function* exportMessages(events: Iterable<TrueEvent>, options: ExportOptions = {}): Generator<SimulatedMessage> {
  const { version = IPFIX, firstAddress = '192.0.2.1' } = options;
  const templates = f5Templates(version);
  const cores = new Map<number, Core>();
  let now = 0;
  let sweepAt = 0;
  for (const event of events) {
    if (event.time >= sweepAt) {
      for (const core of cores.values())
        if (core.holding) yield core.flush(Math.max(now, Math.min(sweepAt, event.time)));
      sweepAt = event.time + LONGEST_HOLD_MS;
    }
    now = event.time;
    const { exporter, core: index } = event.session.subscriber;
    let core = cores.get(exporter * 256 + index);
    if (!core) {
      const address = formatAddress((parseAddress(firstAddress) as number) + exporter);
      core = new Core({ transport: 'udp', address, port: FIRST_PORT + index }, index + 1, version, templates, now);
      cores.set(exporter * 256 + index, core);
    }
    if (!core.holding && now >= core.templatesDueAt) yield core.announce(now);
    core.add(event);
    if (core.full) yield core.flush(now);
  }
  for (const core of cores.values()) if (core.holding) yield core.flush(now);
}

const scratch = Buffer.alloc(MAX_MESSAGE + MAX_RECORD);

class Core {
  templatesDueAt = 0;
  readonly #origin: Origin;
  readonly #domain: number;
  readonly #version: Version;
  readonly #templates: readonly F5Template[];
  readonly #bootedAt: number;
  /** The records held, by template: each becomes a set. */
  readonly #sets = new Map<F5Template, TrueEvent[]>();
  #length = 0;
  #sequence = 0;

  constructor(origin: Origin, domain: number, version: Version, templates: readonly F5Template[], now: number) {
    this.#origin = origin;
    this.#domain = domain;
    this.#version = version;
    this.#templates = templates;
    this.#bootedAt = now - 60_000;
  }

  get holding(): boolean {
    return this.#length > 0;
  }

  get full(): boolean {
    return HEADER_LENGTH[this.#version] + this.#length + MAX_RECORD > MAX_MESSAGE;
  }

  add(event: TrueEvent): void {
    const template = this.#templates[templateIndex(event)] as F5Template;
    const held = this.#sets.get(template);
    if (held) held.push(event);
    else this.#sets.set(template, [event]);
    this.#length += writeRecord(template, event, scratch, 0) + (held ? 0 : SET_HEADER_LENGTH);
  }

  flush(now: number): SimulatedMessage {
    let at = HEADER_LENGTH[this.#version];
    const reported: TrueEvent[] = [];
    for (const [template, events] of this.#sets) {
      const start = at;
      at += SET_HEADER_LENGTH;
      for (const event of events) at = writeRecord(template, event, scratch, at);
      scratch.writeUInt16BE(at - start, scratch.writeUInt16BE(template.id, start));
      reported.push(...events);
    }
    this.#sets.clear();
    this.#length = 0;
    return this.#message(now, at, reported, reported.length);
  }

  announce(now: number): SimulatedMessage {
    this.templatesDueAt = now + TEMPLATE_INTERVAL_MS;
    const words = this.#templates.flatMap(({ id, fields }) => [
      id,
      fields.length,
      ...fields.flatMap((field) => [field.id, field.length]),
    ]);
    let at = HEADER_LENGTH[this.#version];
    for (const word of [TEMPLATE_SET[this.#version], SET_HEADER_LENGTH + words.length * 2, ...words])
      at = scratch.writeUInt16BE(word, at);
    return this.#message(now, at, [], this.#templates.length);
  }

  #message(now: number, length: number, events: TrueEvent[], records: number): SimulatedMessage {
    const ipfix = this.#version === IPFIX;
    let at = scratch.writeUInt16BE(ipfix ? length : records, scratch.writeUInt16BE(this.#version, 0));
    if (!ipfix) at = scratch.writeUInt32BE((now - this.#bootedAt) >>> 0, at);
    for (const word of [Math.floor(now / 1000), this.#sequence, this.#domain]) at = scratch.writeUInt32BE(word, at);
    this.#sequence = (this.#sequence + (ipfix ? events.length : 1)) >>> 0;
    return { origin: this.#origin, receivedAt: now, bytes: Buffer.from(scratch.subarray(0, length)), events };
  }
}
