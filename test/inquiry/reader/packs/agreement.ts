import { expect } from 'vitest';
import { archiveCluster, withoutIds } from '../../../support/archive.ts';
import { answersFromCluster } from '../../lookup/load.ts';
import { answersFromFile } from '../../lookup/log.ts';

/** From packs alone, and then with a document of each record as well. Gives the verdicts that occurred. */
export async function expectAgreement(path, questions) {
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
