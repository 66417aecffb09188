import { expect, it } from 'vitest';
import { testCluster } from '../../support/cluster.ts';
import { CASES } from './cases.ts';
import { answersFromCluster, load } from './load.ts';
import { answersFromFile, captureOf, datagrams, PUBLIC, question } from './log.ts';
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
  // Each case moves to an address and an exporter of its own.
  const moved = Object.values(CASES).map(([rows, ...asked], index) => {
    const ip = `203.0.114.${index}`;
    const move = ({ fields, exporter = '192.0.2.1', ...row }) => ({
      ...row,
      exporter: exporter.replace('.2.', `.${index}.`),
      fields: Object.fromEntries(Object.entries(fields).map(([id, value]) => [id, value === PUBLIC ? ip : value])),
    });
    return { rows: rows.flat(Infinity).map(move), questions: asked.map(([at, rest]) => question(at, { ip, ...rest })) };
  });
  const answers = await expectAgreement(
    datagrams(moved.map(({ rows }) => rows)),
    moved.flatMap(({ questions }) => questions),
  );
  expect(answers.filter(({ verdict }) => verdict === 'certain').length).toBeGreaterThan(15);
});

it("answers a sample of the model's questions as files do", async () => {
  const model = natModel(3, { faults: true, devices: 6 });
  const answers = await expectAgreement(model.packets, model.questions(100));
  expect(new Set(answers.map(({ verdict }) => verdict)).size).toBe(4);
});
