import { describe, expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import {
  CREATE,
  created,
  DELETE,
  dataSet,
  deleted,
  message,
  record,
  set,
  T0,
  templateSet,
  uint,
} from '../../support/wire.ts';

const SWAPPED = CREATE.replace(' 8 225 ', ' 225 8 ');
const at = (second) => T0 + Math.round(second * 1000);
const seconds = (time) => (time - T0) / 1000;

/** One stream that numbers records and sends them at once. Times are seconds, and `skew` is how far it is ahead. */
function stream(run, { sequence = 0, skew = 0, ...origin } = {}) {
  const self = {
    sequence,
    skew,
    make(second, sets, records) {
      const bytes = message(sets, { sequence: self.sequence, time: at(second + self.skew) });
      self.sequence += records;
      return bytes;
    },
    send(second, bytes) {
      run.tick(at(Math.floor(second)));
      run.push(bytes, { ...origin, at: at(second) });
    },
    batch: (second) => {
      const rows = [0, 1].map((port) => created({ port: 2000 + port, time: at(second + self.skew) }));
      return self.make(second, [dataSet(256, CREATE, ...rows)], 2);
    },
    template: (second, layout = CREATE) => self.send(second, self.make(second, [templateSet(256, layout)], 0)),
    data(from, to = from) {
      for (let second = from; second <= to; second++) self.send(second, self.batch(second));
    },
  };
  return self;
}

function begun(options?) {
  const run = testPipeline();
  const nat = stream(run, options);
  nat.template(0);
  return { run, nat };
}

/** Each run as [what it follows, start, end], once its periods are known to abut. */
function runs({ coverage }) {
  const found = new Map();
  for (const { run, runStart, start, end } of coverage) {
    expect(start).toBe(found.has(run) ? at(found.get(run)[2]) : start);
    found.set(run, [runStart, found.get(run)?.[1] ?? seconds(start), seconds(end)]);
  }
  return [...found.values()];
}

const windows = ({ notices }) =>
  notices.map(({ action, reason, start, end }) => [[action, reason].join(' ').trim(), seconds(start), seconds(end)]);

describe('a period', () => {
  test('counts its records, and names the last translation by its id', () => {
    const { run, nat } = begun();
    nat.data(0.5);
    const closing = dataSet(257, DELETE, deleted(at(-90), { time: at(1), publicIp: '203.0.113.9' }));
    nat.send(1, nat.make(1, [templateSet(257, DELETE), closing], 1));
    expect(run.finish().coverage).toMatchObject([
      {
        exporter: { address: '192.0.2.1', port: 50_000, domain: 1 },
        ...{ runStart: 'first-message', start: at(0), end: at(1), firstSequence: 0, nextSequence: 3, skewMs: 0 },
        ...{ records: 3, created: 2, deleted: 1, failures: 0, longestSessionMs: 91_000 },
        lastRecord: { id: run.ids[2], time: at(1), ip: '203.0.113.9' },
      },
    ]);
  });

  test('reaches a record within 25 s, though nothing follows it', () => {
    const { run, nat } = begun();
    nat.data(1.5, 39.5);
    for (let second = 40; second <= 64; second++) run.tick(at(second));
    expect(runs(run)).toEqual([['first-message', 0, 39.5]]);
  });

  test('spans the quiet time between two messages, even of templates alone', () => {
    const { run, nat } = begun({ sequence: 700 });
    nat.data(1, 2);
    for (const second of [600, 1200]) nat.template(second);
    expect(runs(run.finish())).toEqual([['unknown', 1, 1200]]);
  });

  test('stays behind what the exporter was seen to hold back, but not for ever', () => {
    const { run, nat } = begun();
    nat.data(1, 5);
    nat.send(6, nat.make(6, [dataSet(256, CREATE, created({ time: at(2) }))], 1));
    nat.data(7, 9);
    run.pipeline.flushCoverage();
    expect(runs(run)).toEqual([['first-message', 0, 5.999]]);
    nat.data(10, 700);
    expect(runs(run.finish())).toEqual([['first-message', 0, 700]]);
  });

  test('is not stretched by a record from the future', () => {
    const { run, nat } = begun();
    nat.send(3, nat.make(3, [dataSet(256, CREATE, created({ time: at(86_400) }))], 1));
    expect(runs(run.finish())).toEqual([['first-message', 0, 3]]);
  });

  test('is not written for an exporter whose numbers are always 0', () => {
    const { run, nat } = begun();
    for (let second = 1; second < 100; second += 3) {
      nat.sequence = 0;
      nat.data(second);
    }
    expect([run.finish().coverage, run.notices, run.documents.length]).toEqual([[], [], 66]);
  });

  test('waits for data that waits for its template', () => {
    const run = testPipeline();
    const nat = stream(run);
    nat.data(0, 30);
    expect(run.coverage).toEqual([]);
    nat.template(31);
    nat.data(32);
    expect(runs(run.finish())).toEqual([['first-message', 0, 32]]);
  });
});

describe('a break', () => {
  test('follows a lost message', () => {
    const { run, nat } = begun();
    nat.data(1, 30);
    nat.batch(31);
    nat.data(32, 60);
    expect(runs(run.finish())).toEqual([
      ['first-message', 0, 29.999],
      ['loss', 33, 60],
    ]);
    expect(windows(run)).toEqual([['sequence-gap', 29.999, 33]]);
  });

  test('follows a lost message whose number a template had carried', () => {
    const run = testPipeline();
    const nat = stream(run);
    const data = (second) =>
      nat.make(second, [dataSet(256, CREATE, ...[0, 1].map(() => created({ time: at(second) })))], 1);
    nat.template(0);
    for (const second of [1, 2, 3]) nat.send(second, data(second));
    nat.template(4);
    data(5);
    for (const second of [6, 7, 8]) nat.send(second, data(second));
    run.finish();
    expect([runs(run).length, run.counters.missing]).toEqual([2, { records: 0, messages: 1 }]);
  });

  test.each([
    ['discarded', set(0, uint(1, 40)), 'reserved-set'],
    ['never decoded', set(999, uint(1, 40)), 'template-missing'],
  ])('surrounds a set that is %s', (_, bad, reason) => {
    const { run, nat } = begun();
    nat.data(1, 10);
    nat.send(11, nat.make(11, [bad], 1));
    nat.data(12, 50);
    expect(runs(run.finish())).toEqual([
      ['first-message', 0, 9.999],
      ['loss', 13, 50],
    ]);
    expect(windows(run)).toEqual([[`data-discarded ${reason}`, 11, 12]]);
  });

  test('surrounds a restart, and a notice holds what was unsent and the first messages after', () => {
    const { run, nat } = begun({ sequence: 1_000_000 });
    nat.data(1, 10);
    nat.sequence = 40;
    nat.template(30);
    nat.data(31, 40);
    expect(runs(run.finish())).toEqual([
      ['unknown', 1, 10],
      ['restart', 31, 40],
    ]);
    expect(windows(run)).toEqual([
      ['exporter-restarted', 30, 30],
      ['sequence-gap restart', 9.999, 31],
    ]);
  });
});

describe('a new port', () => {
  function moved(transport, sequence) {
    const { run, nat } = begun({ transport });
    nat.data(1, 10);
    if (transport === 'tcp') run.pipeline.endSessions(() => true);
    const next = stream(run, { transport, port: 50_001, sequence });
    next.template(20);
    next.data(21, 90);
    run.finish();
    return run;
  }

  test.each(['udp', 'tcp'])('over %s shows a loss by its numbers', (transport) => {
    const run = moved(transport, 36);
    expect([windows(run), run.counters.missing.records]).toEqual([[['sequence-gap new-port', 9.999, 21]], 16]);
  });

  test.each(['udp', 'tcp'])('over %s shows a restart by its numbers', (transport) => {
    const run = moved(transport, 0);
    expect(windows(run)).toEqual([
      ['exporter-restarted', 20, 20],
      ['sequence-gap restart', 9.999, 21],
    ]);
    expect(runs(run).map(([follows]) => follows)).toEqual(['first-message', 'restart']);
  });

  test('whose numbers go on is no loss, and its run can be joined to the last', () => {
    const { notices, coverage } = moved('tcp', 20);
    const last = coverage.findLast(({ exporter }) => exporter.port === 50_000);
    const first = coverage.find(({ exporter }) => exporter.port === 50_001);
    expect([notices, last.nextSequence, first.firstSequence, first.runStart]).toEqual([[], 20, 20, 'unknown']);
  });

  test('beside one that goes on is neither', () => {
    const { run, nat } = begun();
    nat.data(1, 10);
    const other = stream(run, { port: 50_001 });
    other.template(10.5);
    for (let second = 11; second < 60; second++) for (const each of [nat, other]) each.data(second);
    expect(run.finish().notices).toEqual([]);
  });

  test.each([
    ['a later boot time is a restart', 90_000, 1],
    ['the same boot time is none', -8800, 0],
    ["ipt_NETFLOW's wrapped boot time is none", 2 ** 32 - 9000, 0],
  ])('%s', (_, boot, restarts) => {
    const run = testPipeline();
    const options = (time) => [
      set(3, uint(300, 2), uint(1, 2), uint(1, 2), uint(160, 2), uint(8, 2)),
      set(300, uint(time, 8)),
    ];
    const [first, second] = [stream(run, { sequence: 50 }), stream(run, { port: 50_001, sequence: 51 })];
    first.send(0, first.make(0, options(T0 - 9000), 1));
    second.send(100, second.make(100, options(T0 + boot), 1));
    run.finish();
    expect(run.counters.restarts).toBe(restarts);
  });
});

describe('an old template', () => {
  function restarted() {
    const { run, nat } = begun({ sequence: 500_000 });
    nat.data(1);
    nat.sequence = 0;
    const row = created({ time: at(5), subscriber: '203.0.113.1', publicIp: '100.64.0.7' });
    nat.send(5, nat.make(5, [dataSet(256, SWAPPED, row)], 1));
    return { run, nat };
  }

  test('is not used after a restart while a new one may come', () => {
    const { run, nat } = restarted();
    nat.template(7, SWAPPED);
    expect(run.documents.slice(2)).toMatchObject([{ cgnat: { subscriber: { ip: '100.64.0.7' } } }]);
    expect(run.documents[2].tags).toBeUndefined();
  });

  test('is used with a tag when none does, and proves nothing', () => {
    const { run } = restarted();
    expect(run.finish().documents[2].tags).toEqual(['stale-template']);
    expect(run.coverage.filter(({ end }) => end > at(1))).toEqual([]);
  });

  test.each([
    ['comes', DELETE, ['session-deleted', undefined], {}],
    ['is the same', CREATE, ['session-deleted', ['stale-template']], { 'template-mismatch': 1 }],
  ])('is doubted if it leaves bytes over; the next one %s', (_, layout, expected, discards) => {
    const { run, nat } = begun();
    nat.send(1, nat.make(1, [set(256, record(DELETE, deleted(at(0), { time: at(1) })))], 1));
    expect(run.documents).toEqual([]);
    nat.template(2, layout);
    expect([run.documents.map(({ event, tags }) => [event.action, tags]), run.counters.discards]).toEqual([
      [expected],
      discards,
    ]);
  });
});

describe('no false alarm comes of', () => {
  test('a repeated datagram on a quiet stream', () => {
    const { run, nat } = begun();
    const repeated = nat.batch(1);
    nat.send(1, repeated);
    nat.data(2, 10);
    nat.send(30, repeated);
    nat.data(31, 35);
    expect([runs(run.finish()), run.notices]).toEqual([[['first-message', 0, 35]], []]);
  });

  function late(by) {
    const { run, nat } = begun();
    nat.data(1, 10);
    const held = nat.batch(11);
    nat.data(12, 11 + by);
    nat.send(11.5 + by, held);
    nat.data(12 + by, 80);
    run.finish();
    return run;
  }

  test('a message 7 s late', () => {
    const run = late(7);
    expect([runs(run), run.notices]).toEqual([[['first-message', 0, 80]], []]);
  });

  test('a message 40 s late, whose loss is taken back', () => {
    const run = late(40);
    expect(run.notices.map(({ lost, possible }) => [lost.records, possible])).toEqual([
      [2, undefined],
      [-2, false],
    ]);
    expect([run.counters.missing.records, run.counters.late.records]).toEqual([0, 2]);
    expect(runs(run)).toEqual([
      ['first-message', 0, 13],
      ['loss', 13, 80],
    ]);
  });

  test('the backlog that follows a stall on TCP', () => {
    const { run, nat } = begun({ transport: 'tcp' });
    nat.data(1, 10);
    for (let second = 11; second <= 900; second++) nat.send(Math.max(second, 600 + second / 3), nat.batch(second));
    nat.data(901, 930);
    expect([runs(run.finish()), run.notices]).toEqual([[['first-message', 0, 930]], []]);
  });

  test('a connection that begins with a backlog', () => {
    const run = testPipeline();
    const nat = stream(run, { transport: 'tcp' });
    nat.send(300, nat.make(0, [templateSet(256, CREATE)], 0));
    for (let second = 1; second <= 400; second++) nat.send(Math.max(second, 300 + second / 10), nat.batch(second));
    expect([runs(run.finish()), run.notices]).toEqual([[['first-message', 0, 400]], []]);
  });
});

describe('a wrong clock', () => {
  test.each([300, -300])('by %d s is in the first period, and reported at once and every ten minutes', (skew) => {
    const { run, nat } = begun({ skew });
    nat.data(1, 700);
    expect(new Set(run.finish().coverage.map(({ skewMs }) => skewMs))).toEqual(new Set([skew * 1000]));
    expect(run.notices).toMatchObject([
      { action: 'clock-skewed', skewMs: skew * 1000, start: at(skew) },
      { action: 'clock-skewed', start: run.notices[0].end },
    ]);
  });

  test.each([60, -60])('that is stepped by %d s begins a run at the step', (step) => {
    const { run, nat } = begun();
    nat.data(1, 100);
    nat.skew = step;
    nat.data(101, 400);
    expect(runs(run.finish())).toEqual([
      ['first-message', 0, 99.999],
      ['clock-change', 102 + step, 400 + step],
    ]);
    for (const { runStart, skewMs } of run.coverage) expect(skewMs).toBe(runStart === 'clock-change' ? step * 1000 : 0);
  });

  test('cannot be told from a capture without packet times', () => {
    const run = testPipeline();
    run.push(message([templateSet(256, CREATE), dataSet(256, CREATE, created())]), { at: 0 });
    expect([run.finish().coverage.map(({ skewMs }) => skewMs), run.notices]).toEqual([[undefined], []]);
  });
});
