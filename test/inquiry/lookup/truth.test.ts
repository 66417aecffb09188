import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/trial/simulate/random.ts';
import { alive, answersFromFile, captureOf, create, DAY, datagrams, question } from './log.ts';
import { natModel } from './model.ts';

/** Each seed is asked 2,000 questions. CGNAT_TRUTH_SEEDS=40 makes 100,000 in all. */
const SEEDS = Number(process.env.CGNAT_TRUTH_SEEDS ?? 3);
const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

async function ask(seed: number, faults: boolean) {
  const model = natModel(seed, { faults });
  const questions = model.questions(2000);
  const answers = await answersFromFile(captureOf(model.packets), questions);
  return answers.map(({ verdict, candidates, gaps }, index) => ({
    ...questions[index],
    verdict,
    gaps: gaps.map(({ action, reason, start, end }) => `${action} ${reason} ${start} ${end}`),
    named: candidates.map(({ subscriber }) => `${subscriber.ip} ${subscriber.vrf}`),
  }));
}

const wronglyCertain = ({ verdict, named, holders }) =>
  verdict === 'certain' && (holders.length === 0 || holders.some((holder) => holder !== named[0]));
const missed = ({ named, holders }) => holders.some((holder) => !named.includes(holder));
const share = (results, wanted) => results.filter(({ verdict }) => verdict === wanted).length / results.length;

it.each(seeds(Math.ceil(SEEDS / 4)))(
  'on clean logs, always lists the holder, and is as sure as they allow (%i)',
  async (seed) => {
    const results = await ask(seed, false);
    expect(results.filter(wronglyCertain).slice(0, 3)).toEqual([]);
    expect(results.filter(missed).slice(0, 3)).toEqual([]);
    expect(results.filter(({ gaps }) => gaps.length > 0).slice(0, 3)).toEqual([]);
    const plain = results.filter(({ midSession, device }) => midSession && device.logs !== 'creates');
    expect(plain.length).toBeGreaterThan(100);
    expect(share(plain, 'certain')).toBeGreaterThanOrEqual(0.98);
  },
);

it.each(seeds(SEEDS))('with faults, is never wrongly certain, and lists the holder or a gap (%i)', async (seed) => {
  const results = await ask(1000 + seed, true);
  expect(results.filter(wronglyCertain).slice(0, 3)).toEqual([]);
  expect(results.filter((result) => missed(result) && result.gaps.length === 0).slice(0, 3)).toEqual([]);
  expect(share(results, 'certain')).toBeGreaterThan(0.03);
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
