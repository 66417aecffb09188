import { expect, it } from 'vitest';
import { testCluster } from '../../support/cluster.ts';
import { request } from '../../support/radius.ts';
import { exported } from '../export/exported.ts';
import { answersFromCluster, load } from '../lookup/load.ts';
import { A, alive, both, captureOf, datagrams, question } from '../lookup/log.ts';
import { loadRequests } from './accounting.ts';

it('is sure of no account while an index of leases is closed, as it may hold a rival', async () => {
  const target = testCluster();
  const session = (user, more?) => [request('start', 0, user, more), request('stop', 900, user, more)];
  await load(target, captureOf(datagrams([alive(-2000), both(100, 200, A), alive(3000)])));
  await loadRequests(target, session('bob', { 'NAS-IP-Address': '192.0.2.11' }));
  const { old_index } = await target.request('POST', `/${target.stream('account')}/_rollover`);
  await loadRequests(target, session('alice'));
  const ask = async () => (await answersFromCluster(target, [question(150)]))[0];
  expect((await ask()).candidates).toMatchObject([{ account_verdict: 'ambiguous' }]);

  await target.request('POST', `/${old_index}/_close`);
  const doubted = [{ account: 'alice', account_verdict: 'probable' }];
  const notes = expect.arrayContaining([expect.objectContaining({ code: 'account-cut' })]);
  expect(await ask()).toMatchObject({ verdict: 'certain', candidates: doubted, notes });
  expect((await exported(target, { subscriber: 'alice' }, 0, 900)).rows).toMatchObject(doubted);
  expect((await exported(target, { subscriber: 'bob' }, 0, 900)).notes).toEqual(notes);
});
