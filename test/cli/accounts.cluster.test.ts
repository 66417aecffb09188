import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { cgnat } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { fileWith, sample } from '../support/radius.ts';

test('importing again adds nothing: gzipped, from a pipe, as a capture of the same, or after a rollover', async () => {
  const { env, count, request, stream } = testCluster();
  const detail = readFileSync(sample('detail-20261220'));
  expect(await cgnat(['accounts', 'import', sample('detail-20261220')], { env })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/detail file, SHA-256 \w{64}\): 16 lease records and 5 port block events/),
  });
  const leases = () => count('account', { bool: { must_not: { term: { 'event.action': 'accounts-imported' } } } });
  await cgnat(['accounts', 'import', sample('accounting.pcap')], { env });
  expect([await leases(), await count('translation')]).toEqual([15, 5]);
  await request('POST', `/${stream('account')}/_rollover`);
  expect((await cgnat(['accounts', 'import', '-'], { env, input: gzipSync(detail) })).stdout).toContain(
    'imported already',
  );
  expect(await count('account')).toBe(17);
});

test('a bad file is refused whole, and costs the others nothing', async () => {
  const { env, documents } = testCluster();
  const mangled = fileWith('address,account\n100.64.0.1,a\n100.64.0.2,4.91512E+12\n');
  const files = [
    mangled,
    fileWith('address,account,seit\n100.64.0.3,b,1.3.2026\n'),
    'absent.csv',
    fileWith('address,account\n100.64.0.4,c\n'),
  ];
  const { code, stderr } = await cgnat(['accounts', 'import', ...files], { env });
  expect([code, stderr]).toEqual([
    2,
    expect.stringMatching(/line 3.*mangled.*--skip-bad-rows\n.*"seit" holds times.*\n.*cannot read absent.csv/),
  ]);
  const names = async () => (await documents('account')).flatMap(({ user }) => user?.name ?? []).sort();
  expect(await names()).toEqual(['c']);
  expect(await cgnat(['accounts', 'import', '--skip-bad-rows', mangled], { env })).toMatchObject({ code: 0 });
  expect(await names()).toEqual(['a', 'c']);
  expect(await cgnat(['accounts', 'import', '--replaces', files[1], mangled], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('was never imported'),
  });
});
