import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { jsonLines, ROOT } from '../support/cli.ts';
import { CAPTURE_V1, HOLDING_V1 } from '../support/documents-v1.ts';
import { sample } from '../support/radius.ts';
import { securedCluster } from '../support/secured.ts';
import { runSetup } from '../support/setup.ts';

const MANUAL = readFileSync(join(ROOT, 'docs/operator/snapshots.md'), 'utf8');

test("the manual's snapshot, restored under another name, gives the answers that the live streams gave", async () => {
  const [live, restored] = [securedCluster(), securedCluster()];
  const own = MANUAL.replaceAll('-default', `-${live.namespace}`).replaceAll('-restored', `-${restored.namespace}`);
  const [register, take, restore, remove] = [...own.matchAll(/```\n([A-Z]+) (\S+)\n([^`]*)```/g)].map(
    ([, method, path, body]) =>
      () =>
        live.request(method, `/${path}`, body ? JSON.parse(body) : undefined),
  );
  const ask = async (place, ...question) => {
    const { stdout, stderr } = await place.as('investigator', 'lookup', ...question, '--json');
    const [{ verdict, candidates, gaps, notes, audited } = expect.fail(stderr)] = jsonLines(stdout);
    return {
      verdict,
      audited,
      gaps: gaps.length,
      notes: notes.map(({ code }) => code),
      who: candidates.map(({ subscriber, account }) => [subscriber, account]),
    };
  };
  const packed = [HOLDING_V1.target, '--at', HOLDING_V1.at];
  const leased = ['203.0.113.5:2048', '--at', '2026-12-21T02:46:11Z'];

  await runSetup(live, { archive: true, documents_for: 0 });
  await Promise.all([
    live.as('writer', 'import', CAPTURE_V1),
    live.as('writer', 'accounts', 'import', sample('detail-20261220')),
  ]);
  await live.refresh();
  const before = await Promise.all([ask(live, ...packed), ask(live, ...leased)]);
  expect(before).toMatchObject([{ verdict: 'certain', gaps: 0 }, { who: [[expect.anything(), 'acct-0007']] }]);

  await register();
  onTestFinished(() =>
    live.request('DELETE', '/_snapshot/cgnat/*').then(() => live.request('DELETE', '/_snapshot/cgnat')),
  );
  expect((await take()).snapshot.state).toBe('SUCCESS');
  await restore();
  await runSetup(restored, { username: 'setup', retention: Infinity });
  expect(await Promise.all([ask(restored, ...packed), ask(restored, ...leased)])).toEqual(before);

  await restored.request('DELETE', `/_data_stream/${restored.stream('collector')}`);
  await live.request('DELETE', `/_data_stream/${live.stream('archive')}`);
  const [uncovered, emptied] = await Promise.all([ask(restored, ...packed), ask(live, ...packed)]);
  expect(uncovered).toMatchObject({
    verdict: 'probable',
    gaps: 2,
    notes: ['no-coverage', 'stream-missing', 'not-as-sealed'],
    who: before[0].who,
  });
  expect(emptied).toMatchObject({ verdict: 'none', gaps: expect.toSatisfy((count) => count > 0) });

  await remove();
  const left = await live.request('GET', `/_data_stream/*-${restored.namespace}`);
  expect(left.data_streams.map(({ name }) => name)).toEqual([restored.stream('audit')]);
});
