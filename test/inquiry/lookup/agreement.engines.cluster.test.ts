import { expect, it } from 'vitest';
import { testCluster } from '../../support/cluster.ts';
import { allCases } from './cases.ts';
import { answersFromCluster, load } from './load.ts';
import { answersFromFile, captureOf } from './log.ts';
import { natModel } from './model.ts';

const plain = (answers) => JSON.parse(JSON.stringify(answers));

async function expectAgreement(packets, questions) {
  const target = testCluster();
  const path = captureOf(packets);
  await load(target, path);
  const expected = plain(await answersFromFile(path, questions, { namespace: target.namespace }));
  const answers = plain(await answersFromCluster(target, questions));
  for (const [index, answer] of answers.entries()) expect(answer).toEqual(expected[index]);
  return answers;
}

it('answers every case as files do, evidence and gaps included', async () => {
  const { packets, questions } = allCases();
  const answers = await expectAgreement(packets, questions);
  expect(answers.filter(({ verdict }) => verdict === 'certain').length).toBeGreaterThan(15);
});

it("answers a sample of the model's questions as files do", async () => {
  const model = natModel(3, { faults: true, devices: 6 });
  const answers = await expectAgreement(model.packets, model.questions(100));
  expect(new Set(answers.map(({ verdict }) => verdict)).size).toBe(4);
});
