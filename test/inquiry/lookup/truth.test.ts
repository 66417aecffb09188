import { expect, it } from 'vitest';
import { answersFromFile, captureOf } from './log.ts';
import { natModel } from './model.ts';

async function ask(seed: number, loss: number) {
  const model = natModel(seed, loss);
  const questions = model.questions(5000);
  const answers = await answersFromFile(captureOf(model.packets), questions);
  return answers.map(({ verdict, candidates, gaps }, index) => ({
    question: questions[index],
    verdict,
    gaps: gaps.length,
    named: candidates.map(({ subscriber }) => `${subscriber.ip} ${subscriber.vrf}`),
    truth: model.holders(questions[index]),
  }));
}

const wronglyCertain = ({ verdict, named, truth }) => verdict === 'certain' && !truth.includes(named[0]);
const missed = ({ named, truth }) => truth.some((holder) => !named.includes(holder));
const share = (results, wanted) => results.filter(({ verdict }) => verdict === wanted).length / results.length;

it('without loss, is never wrongly certain and always lists the true holder', async () => {
  const results = await ask(1, 0);
  expect(results.filter(wronglyCertain)).toEqual([]);
  expect(results.filter(missed)).toEqual([]);
  expect(results.filter(({ gaps }) => gaps > 0)).toEqual([]);
  for (const verdict of ['certain', 'probable', 'ambiguous', 'none'])
    expect(share(results, verdict)).toBeGreaterThan(0.05);
}, 180_000);

it('with a tenth of the records lost, is never wrongly certain', async () => {
  const results = await ask(2, 0.1);
  expect(results.filter(wronglyCertain)).toEqual([]);
  expect(share(results, 'certain')).toBeGreaterThan(0.15);
  // Where the holder is missing from an answer that is not certain, a gap must say why.
  const misses = results.filter((result) => missed(result) && result.verdict !== 'certain' && result.question.protocol);
  expect(misses.length).toBeGreaterThan(20);
  expect(misses.filter(({ gaps }) => gaps === 0)).toEqual([]);
}, 180_000);
