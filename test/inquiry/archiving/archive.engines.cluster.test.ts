import { expect, test } from 'vitest';
import { archiveCluster, withoutIds } from '../../support/archive.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { A, alive, B, block, both, captureOf, datagrams, iso, question } from '../lookup/log.ts';

const LOG = [
  alive(0),
  both(100, 200, A),
  block(210, B, 16, { 361: 9000, 362: 9063 }),
  both(4000, 8000, B),
  alive(9000),
];
const period = (from, to) => ['--from', iso(from), '--to', iso(to)];

/** Documents in an index that has rolled over, and no archive yet. */
async function oldDocuments() {
  const target = await archiveCluster({});
  await target.run('import', captureOf(datagrams(LOG)));
  const fails = (...args) => cgnat(['archive', ...args], { env: target.env, cwd: scratchDir() });
  return { ...target, fails, rollOver: () => target.request('POST', `/${target.stream('translation')}/_rollover`) };
}

test('documents are packed in parts or again with nothing doubled, and deleted only when all are checked', {
  timeout: 300_000,
}, async () => {
  const target = await oldDocuments();
  const questions = [question(150), question(5000), question(300, { port: 9001 })];
  const before = withoutIds(await answersFromCluster(target, questions));
  await target.rollOver();
  expect(await target.fails(...period(0, 9000))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('setup --archive'),
  });
  await target.choose({ archive: true });
  expect(await target.fails(...period(0, 9000), '--delete-documents')).toMatchObject({ code: 2 });
  await target.choose({ documents_for: 0 });

  expect(await target.run('archive', ...period(0, 4000), '--delete-documents')).toMatch(
    /Packed 4 session records; 0 already.*Kept \.ds-.*reach beyond the period/s,
  );
  expect(await target.count('translation')).toBe(7);
  expect(await target.run('archive', ...period(0, 9000), '--delete-documents')).toMatch(
    /Packed 2 session records; 4 already.*Deleted \.ds-.*6 session records in packs, 1 record of blocks/s,
  );
  expect((await target.documents('translation')).map(({ event }) => event.action)).toEqual(['port-block-allocated']);
  expect((await target.documents('archive')).reduce((sum, { cgnat }) => sum + cgnat.pack.count, 0)).toBe(6);
  expect(withoutIds(await answersFromCluster(target, questions))).toEqual(before);
});

test('a document that a pack cannot give back keeps its index', async () => {
  const target = await oldDocuments();
  const query = { term: { 'event.action': 'session-deleted' } };
  const [hit] = (await target.search('translation', { query, seq_no_primary_term: true })).hits.hits;
  // As a pipeline would have stored it, which leaves it as sealed.
  const path = `/${hit._index}/_doc/${hit._id}?if_seq_no=${hit._seq_no}&if_primary_term=${hit._primary_term}&refresh=true`;
  await target.request('PUT', path, { ...hit._source, labels: { site: 'north' } });
  await target.rollOver();
  await target.choose({ archive: true, documents_for: 0 });
  expect(await target.fails(...period(0, 9000), '--delete-documents')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`do not give 1 document exactly, the first at ${hit._source['@timestamp']}`),
  });
  expect(await target.count('translation')).toBe(7);
});
