import { expect, inject, test } from 'vitest';
import { securedCluster } from '../../support/secured.ts';
import { addAccount, addRole, shippedRole } from '../../support/secured-start.ts';
import { A, alive, both, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';

const says = (text) => ({
  code: 0,
  stdout: expect.stringContaining(text),
  stderr: expect.not.stringContaining('audit'),
});

test('only a custodian makes and releases holds, and a role that cannot read them gets no answer', async () => {
  const { as, requestAs, request, refresh, stream } = securedCluster();
  const role = await shippedRole('investigator');
  for (const each of role.index_permissions)
    each.index_patterns = each.index_patterns.filter((name) => !name.includes('hold'));
  await addRole(inject('cluster').url, 'before_holds', role);
  await addAccount(inject('cluster').url, 'before_holds', ['before_holds']);
  await as('setup', 'setup');
  await as('writer', 'import', captureOf(datagrams([alive(-2000), both(50, 900, A), alive(3000)])));
  await refresh();

  const add = ['hold', 'add', '--public', PUBLIC, '--from', iso(100), '--to', iso(200), '--case', '1'];
  const lookup = ['lookup', `${PUBLIC}:1024`, '--at', iso(150), '--json'];
  expect(await as('investigator', ...add)).toMatchObject({ code: 1, stderr: expect.stringContaining('403') });
  expect(await as('custodian', ...add)).toMatchObject(says('complete'));
  expect(await as('before_holds', ...lookup)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('cgnat_investigator'),
  });
  const { old_index } = await request('POST', `/${stream('translation')}/_rollover`);
  await request('DELETE', `/${old_index}`);
  expect(await as('investigator', ...lookup)).toMatchObject(says('"verdict":"certain"'));

  for (const name of ['investigator', 'writer'])
    await expect(requestAs(name, 'DELETE', `/${stream('hold')}/_doc/1`)).rejects.toMatchObject({ status: 403 });
  await expect(requestAs('custodian', 'DELETE', `/${stream('hold')}`)).rejects.toMatchObject({ status: 403 });
  expect(await as('custodian', 'hold', 'release', '--case', '1', '--yes')).toMatchObject(says('Released'));
});
