import { pipelineOptions } from '../../../src/collect/pipeline/options.ts';
import { ENTRY, encodeOrigin } from '../../../src/collect/receive/entries.ts';
import { JournalDecoder } from '../../../src/collect/service/journal-decoder.ts';
import { Nats } from '../../../src/collect/service/nats.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { coverageId } from '../../../src/ecs/coverage.ts';
import { noticeId } from '../../../src/ecs/notice.ts';
import { CREATE, created, dataSet, message, T0, templateSet } from '../../support/wire.ts';

// A NAT that knows what it stamped, and a collector's decoding side with no sockets or disk.

const OPTIONS = pipelineOptions(settingsSchema.parse({ template_wait: '60s' }), 'sockets');

/** Each record has a subscriber of its own, which is its index in `stamped`. */
export function nat({ numbering = 'records', transport = 'udp', buffers = false } = {}) {
  const version = numbering === 'v9' ? 9 : 10;
  const self = {
    origin: { transport, address: '192.0.2.1', port: 50_000 },
    sequence: 0,
    stamped: [],
    unsent: [],
    stamp(time) {
      self.unsent.push(self.stamped.push(time) - 1);
    },
    /** As VPP's, the templates of one that numbers messages use up no number. */
    template: (time) => wrap([templateSet(256, CREATE, version)], time, numbering === 'v9' ? 1 : 0),
    data(time) {
      const rows = self.unsent.splice(0).map((n) => created({ time: self.stamped[n], subscriber: 0x64400000 + n }));
      return wrap([dataSet(256, CREATE, ...rows)], time, numbering === 'records' ? rows.length : 1);
    },
    buffers,
  };
  function wrap(sets, time, used) {
    const bytes = message(sets, { version, time, sequence: self.sequence });
    self.sequence += used;
    return { kind: ENTRY.message, time, payload: Buffer.concat([encodeOrigin(self.origin), bytes]) };
  }
  return self;
}

/** What it puts out is kept by id, as a cluster would. */
export function collector() {
  const out = { indexed: new Set(), periods: new Map(), notices: new Map() };
  const output = {
    event: ({ subscriberIp }) => out.indexed.add(subscriberIp - 0x64400000),
    notice: (notice) => out.notices.set(noticeId(notice), notice),
    coverage: (coverage) => out.periods.set(coverageId(coverage), coverage),
    warning: (text) => {
      throw new Error(text);
    },
    nats: new Nats(() => undefined),
    periods: { unwritten: [] },
  };
  let decoder = new JournalDecoder(OPTIONS, 0, output, 0);
  let saved = { checkpoint: 0, entries: [] };
  let now = T0;
  const resume = () => {
    while (decoder.pipeline.resume());
  };
  const advance = (time) => {
    while (decoder.advance(time, { listening: true })) resume();
  };
  const read = (entry) => {
    advance(entry.time);
    decoder.take(entry, 0);
    resume();
  };
  return {
    ...out,
    /** A running collector sees every second pass, which a replay does not. */
    wait(until) {
      for (; now + 1000 <= until; now += 1000) advance(now + 1000);
    },
    take(entry) {
      this.wait(entry.time);
      saved.entries.push(entry);
      read(entry);
    },
    save() {
      saved = { checkpoint: decoder.snapshot(), entries: [] };
    },
    /** It comes back with its last checkpoint, and reads the journal from there. */
    kill() {
      const text = JSON.stringify(saved.checkpoint);
      const revive = (_, value) => (value?.type === 'Buffer' ? Buffer.from(value.data) : value);
      decoder = new JournalDecoder(OPTIONS, 0, output, JSON.parse(text, revive));
      saved.entries.forEach(read);
    },
    stop(time) {
      this.wait(time);
      decoder.pipeline.flushCoverage();
    },
  };
}
