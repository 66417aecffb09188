import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { archiveCluster, withoutIds } from '../../../support/archive.ts';
import { CASES } from '../../lookup/cases.ts';
import { answersFromCluster } from '../../lookup/load.ts';
import { answersFromFile, captureOf, datagrams, PUBLIC, question } from '../../lookup/log.ts';
import { natModel } from '../../lookup/model.ts';
import { REAL, truthOf } from '../../lookup/real-nats.ts';

/** From packs alone, and then with a document of each record as well. */
async function expectAgreement(path, questions) {
  const target = await archiveCluster();
  const expected = await answersFromFile(path, questions, { namespace: target.namespace });
  await target.run('import', path);
  expect(await target.count('translation', { prefix: { 'event.action': 'session' } })).toBe(0);
  for (const [index, answer] of (await answersFromCluster(target, questions)).entries()) {
    expect(withoutIds(answer)).toEqual(withoutIds(expected[index]));
  }
  await target.choose({ documents_for: Infinity });
  await target.run('import', path);
  const some = questions.filter((_, index) => index % 3 === 0);
  for (const [index, answer] of (await answersFromCluster(target, some)).entries()) {
    expect(JSON.parse(JSON.stringify(answer))).toEqual(JSON.parse(JSON.stringify(expected[index * 3])));
  }
  return new Set(expected.map(({ verdict }) => verdict));
}

test('packs answer every case as files do', { timeout: 400_000 }, async () => {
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
  const path = captureOf(datagrams(moved.map(({ rows }) => rows)));
  expect(
    (
      await expectAgreement(
        path,
        moved.flatMap(({ questions }) => questions),
      )
    ).size,
  ).toBe(4);
});

test("packs answer a sample of the model's questions as files do", async () => {
  const model = natModel(3, { faults: true, devices: 6 });
  expect((await expectAgreement(captureOf(model.packets), model.questions(60))).size).toBeGreaterThan(2);
});

const NATS = readdirSync(REAL).flatMap((file) => /^(.*)\.truth\.csv$/.exec(file)?.[1] ?? []);

// All of them take minutes, so the suite has one of each NAT unless ALL_CAPTURES is set.
test.each(process.env.ALL_CAPTURES ? NATS : [NATS[0], NATS.at(-1)])(
  'packs of %s answer as its file does',
  async (name) => {
    const rows = truthOf(name);
    const sample = rows.filter((_, index) => index % Math.ceil(rows.length / 12) === 0);
    const questions = [...sample, ...sample.map(({ destination, ...rest }) => rest), { ...rows[0], port: undefined }];
    expect((await expectAgreement(join(REAL, `${name}.pcap`), questions)).size).toBeGreaterThan(0);
  },
);
