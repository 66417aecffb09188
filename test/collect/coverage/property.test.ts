import { expect, test } from 'vitest';
import { ENTRY, encodeOrigin } from '../../../src/collect/receive/entries.ts';
import { Random } from '../../../src/trial/simulate/random.ts';
import { T0 } from '../../support/wire.ts';
import { collector, nat } from './journal.ts';

const SEEDS = Array.from({ length: Number(process.env.COVERAGE_SEEDS ?? 150) }, (_, seed) => seed);
const FAULTS = ['loss', 'reordering', 'repeats', 'restarts', 'reconnects', 'outages'];

/** The journal that some minutes of one NAT leave, and when each of its records was stamped. */
function history(random, faults) {
  const transport = random.pick(['udp', 'udp', 'tcp']);
  const device = nat({ numbering: random.pick(['records', 'messages', 'v9']), transport, buffers: random.chance(0.5) });
  const entries = [];
  const udp = transport === 'udp';
  let time = T0 + random.between(0, 1000);
  let [calmUntil, deafUntil, announceAt] = [time + 20_000, 0, 0];
  const happens = (fault, chance) => time > calmUntil && faults.includes(fault) && random.chance(chance);
  const send = (entry) => {
    if (time < deafUntil || (udp && happens('loss', 0.03))) return;
    const delay = udp && happens('reordering', 0.05) ? random.between(1, random.pick([500, 8000, 25_000])) : 0;
    entries.push({ ...entry, time: time + delay });
    if (udp && happens('repeats', 0.02)) entries.push({ ...entry, time: time + delay + random.between(0, 20_000) });
  };
  const newPort = () => {
    if (!udp) entries.push({ kind: ENTRY.closed, time, payload: encodeOrigin(device.origin) });
    device.origin = { ...device.origin, port: device.origin.port + 1 };
    announceAt = 0;
  };
  for (let step = 0; step < 160; step++) {
    time += random.pick([1, 40, 300, 900, 2500]);
    if (time >= announceAt) {
      send(device.template(time));
      announceAt = udp ? time + 20_000 : Infinity;
    }
    // What a NAT has never been seen to do cannot be allowed for, so one that buffers shows it early.
    for (let count = random.between(2, 5); count > 0; count--) device.stamp(time);
    if (device.buffers && (step === 0 || random.chance(0.5)) && time - device.stamped[device.unsent[0]] < 2000)
      continue;
    send(device.data(time));
    if (happens('restarts', 0.01)) {
      // Nothing shows a new numbering that has already passed the old one, or an old message that comes after it.
      device.stamp(time + 5);
      time = Math.max(time, ...entries.map((entry) => entry.time)) + random.between(1100, 30_000);
      [device.sequence, device.unsent, announceAt, calmUntil] = [0, [], 0, time + 20_000];
      if (!udp || random.chance(0.5)) newPort();
      if (udp && random.chance(0.5)) deafUntil = time + random.between(0, 1000);
    } else if (happens('reconnects', 0.01)) {
      device.stamp(time + 5);
      device.data(time + 5);
      time += 10;
      newPort();
      calmUntil = time + 20_000;
    } else if (happens('outages', 0.01)) {
      deafUntil = time + random.between(0, 8000);
      entries.push({ kind: ENTRY.started, time: deafUntil, payload: Buffer.alloc(0) });
      if (!udp) {
        time = deafUntil + 1;
        newPort();
      }
    }
  }
  if (device.unsent.length > 0) send(device.data(time));
  return { entries: entries.sort((a, b) => a.time - b.time), stamped: device.stamped, last: time };
}

function collect({ entries }, random?) {
  const run = collector();
  for (const entry of entries) {
    run.take(entry);
    if (random?.chance(0.1)) run.save();
    if (random?.chance(0.05)) {
      run.wait(entry.time);
      run.kill();
    }
  }
  run.stop(entries.at(-1).time + 120_000);
  return run;
}

const spans = (periods, time) => [...periods.values()].some(({ start, end }) => start <= time && time <= end);

test('whatever goes wrong, a record is indexed or lies outside coverage, and kills change nothing', () => {
  const seen = { missing: 0, covered: 0, indexed: 0 };
  for (const seed of SEEDS) {
    const random = new Random(seed);
    const log = history(
      random,
      FAULTS.filter(() => random.chance(0.6)),
    );
    const { indexed, periods, notices } = collect(log);
    const missing = log.stamped.filter((_, record) => !indexed.has(record));
    expect(
      missing.filter((time) => spans(periods, time)),
      `seed ${seed}`,
    ).toEqual([]);
    const killed = collect(log, random);
    expect([killed.periods, killed.notices], `seed ${seed}`).toEqual([periods, notices]);
    seen.missing += missing.length;
    seen.indexed += indexed.size;
    seen.covered += log.stamped.filter((time) => spans(periods, time)).length;
  }
  // Doubting everything would pass too.
  expect(seen.missing).toBeGreaterThan(SEEDS.length * 5);
  expect(seen.covered / seen.indexed).toBeGreaterThan(0.8);
}, 120_000);

test.each([[[]], [['repeats']]])(
  'with nothing lost (%j) there is one run, with no gap and no notice',
  (faults) => {
    for (const seed of SEEDS.slice(0, SEEDS.length / 3)) {
      const random = new Random(seed);
      const log = history(random, faults);
      const run = collect(log, random);
      const periods = [...run.periods.values()];
      expect([...run.notices.values()], `seed ${seed}`).toEqual([]);
      expect(
        periods.slice(1).map(({ run, start }) => [run, start]),
        `seed ${seed}`,
      ).toEqual(periods.slice(0, -1).map(({ end }) => [periods[0].run, end]));
      expect(periods[0].runStart).toBe('first-message');
      expect(periods[0].start).toBeLessThanOrEqual(log.stamped[0]);
      expect(periods.at(-1).end).toBeGreaterThanOrEqual(log.stamped.at(-1) - 1);
      expect(periods.reduce((sum, { created }) => sum + created, 0)).toBe(log.stamped.length);
    }
  },
  120_000,
);
