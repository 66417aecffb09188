import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/trial/simulate/random.ts';
import { A, alive, answersFromFile, B, captureOf, create, DAY, datagrams, question } from './log.ts';
import { natModel } from './model.ts';
import { expectPromiseKept, firstFew, judged, missed, SEEDS, seeds, share } from './promise.ts';

async function ask(seed: number, options, count = 1000, settings = {}) {
  const model = natModel(seed, options);
  const questions = model.questions(count);
  return judged(questions, await answersFromFile(captureOf(model.packets), questions, settings));
}

const plain = (results) => results.filter(({ midSession, device }) => midSession && device.logs !== 'creates');

describe.each(seeds(Math.ceil(SEEDS / 4)))('on clean logs (%i)', (seed) => {
  it.each([
    ['single devices', {}, 2000, 0.98],
    ['HA pairs that fail over', { pairs: true }, 1000, 0.9],
  ])('of %s, always lists the holder, and is as sure as they allow', async (_, options, count, floor) => {
    const results = await ask(seed, options, count);
    expectPromiseKept(results);
    expect(firstFew(results, missed)).toEqual([]);
    expect(firstFew(results, ({ gaps }) => gaps.length > 0)).toEqual([]);
    expect(plain(results).length).toBeGreaterThan(count / 20);
    expect(share(plain(results), 'certain')).toBeGreaterThanOrEqual(floor);
  });

  it('with clocks a little wrong, always lists the holder, and is sure where the error changes nothing', async () => {
    const results = await ask(seed, { clocks: true, devices: 20 });
    expectPromiseKept(results);
    expect(firstFew(results, missed)).toEqual([]);
    const slight = plain(results).filter(({ device }) => Math.abs(device.skew) < 3);
    expect(slight.length).toBeGreaterThan(30);
    expect(share(slight, 'certain')).toBeGreaterThanOrEqual(0.9);
  });
});

describe.each(seeds(SEEDS))('is never wrongly certain, and lists the holder or a gap (%i)', (seed) => {
  it('with faults', async () => {
    const results = await ask(1000 + seed, { faults: true }, 2000);
    expectPromiseKept(results);
    expect(share(results, 'certain')).toBeGreaterThan(0.03);
  });

  it('with faults on either unit of HA pairs', async () => {
    expectPromiseKept(await ask(2000 + seed, { faults: true, pairs: true }));
  });

  it('with faults, and shares_ports: false on every NAT, also those of which it is untrue', async () => {
    const results = await ask(4000 + seed, { faults: true, pairs: seed % 2 === 0 }, 1000, { shares_ports: false });
    expectPromiseKept(results);
    expect(share(results, 'certain')).toBeGreaterThan(0.03);
  });

  it('with faults, and clocks a little wrong', async () => {
    expectPromiseKept(await ask(3000 + seed, { faults: true, clocks: true, pairs: seed % 2 === 0 }, 600));
  });
});

it('ignores a port_rest that the port itself disproves', async () => {
  const log = captureOf(datagrams([alive(-100), create(0, A), create(60, B), alive(500)]));
  const [{ candidates }] = await answersFromFile(log, [question(30)], { port_rest: '120s' });
  expect(candidates).toMatchObject([{ subscriber: { ip: A } }]);
});

describe.each([0, 120])('a log of creates alone, with ports that rest for %i s', (rest) => {
  const random = new Random(rest);
  const sessions = seeds(20).flatMap((port) => {
    const own = [];
    for (let start = random.next() * DAY; start < 6 * DAY; start += rest + 5 + random.skewed(DAY)) {
      own.push({ start, port: 2000 + port, who: `100.64.${random.between(0, 200)}.${random.between(1, 200)}` });
    }
    return own;
  });
  const rows = [alive(-100), sessions.map(({ start, who, port }) => create(start, who, { port })), alive(7 * DAY)];
  const answersAt = async (error) => {
    const questions = sessions.map(({ start, port }) =>
      question(Math.floor(start + error()), { port, precision: 'second' }),
    );
    const answers = await answersFromFile(captureOf(datagrams(rows)), questions, { port_rest: `${rest}s` });
    return answers.map((answer, index) => ({
      ...answer,
      named: answer.candidates.map(({ subscriber }) => subscriber.ip),
      ...sessions[index],
    }));
  };

  it('puts the true holder first at the second of connection', async () => {
    const answers = await answersAt(() => 0);
    expect(answers.length).toBeGreaterThan(200);
    expect(answers.filter(({ named, who }) => named[0] === who).length / answers.length).toBeGreaterThanOrEqual(0.99);
    expect(share(answers, 'probable') > 0.99).toBe(rest > 0);
  });

  it("warns of every wrong name when the requester's clock is up to 10 s out", async () => {
    const answers = await answersAt(() => random.next() * 20 - 10);
    const wrong = answers.filter(({ named, who }) => !named.includes(who));
    expect(wrong.length).toBeGreaterThan(20);
    expect(wrong.filter(({ handover, notes }) => !handover || !notes.some(({ code }) => code === 'handover'))).toEqual(
      [],
    );
  });
});
