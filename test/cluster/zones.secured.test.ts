import { afterAll, beforeAll, expect, test } from 'vitest';
import { holdIndexName, requireHoldIndex } from '../../src/cluster/hold-index.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { securedCluster } from '../support/secured.ts';
import { addAccount, addRole, shippedRole } from '../support/secured-start.ts';
import { runSetup, writeSettings } from '../support/setup.ts';

const AWARENESS = 'cluster.routing.allocation.awareness';
const admin = securedCluster();
const persist = (persistent) => admin.request('PUT', '/_cluster/settings', { persistent });
const removeCustom = () => admin.request('DELETE', '/_component_template/logs-cgnat.*@custom').catch(() => {});

beforeAll(async () => {
  await removeCustom();
  await persist({
    [`${AWARENESS}.balance`]: true,
    [`${AWARENESS}.attributes`]: 'zone',
    [`${AWARENESS}.force.zone.values`]: 'a,b,c',
  });
});
afterAll(async () => {
  await persist({ [`${AWARENESS}.*`]: null });
  await removeCustom();
});

test('where three zones are enforced, setup chooses two replicas, and refuses a number that does not fit', async () => {
  const place = securedCluster();
  expect(await place.as('setup', 'setup', '--replicas', '1')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('give 2'),
  });
  expect(await place.as('setup', 'setup')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 shard and 2 replicas'),
  });
  expect(await writeSettings(place)).toMatchObject({ number_of_replicas: '2', auto_expand_replicas: 'false' });
  expect((await runSetup(place)).changed).toEqual([]);
});

test('so does the index of legal holds', async () => {
  const place = securedCluster();
  await requireHoldIndex(place.cluster, place.namespace);
  const [{ settings }] = Object.values(await place.request('GET', `/${holdIndexName(place.namespace)}/_settings`));
  expect(settings.index.number_of_replicas).toBe('2');
});

test('so does a collector on an empty cluster', async () => {
  const place = securedCluster();
  await prepareForWriting(place.cluster, place.settings, ['failure']);
  expect(await writeSettings(place, 'failure')).toMatchObject({ number_of_replicas: '2' });
});

test('an account that may not find the zones out is told its role', async () => {
  const place = securedCluster();
  const role = await shippedRole('setup');
  role.cluster_permissions = role.cluster_permissions.filter((action) => !action.endsWith('simulate'));
  await addRole(place.url, 'earlier_setup', role);
  await addAccount(place.url, 'earlier_setup', ['earlier_setup']);
  await expect(runSetup(place, { username: 'earlier_setup' })).rejects.toThrow('cgnat_setup');
});
