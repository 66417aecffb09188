import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { openAccounts } from '../../src/accounts/open.ts';
import { RecentAccounts } from '../../src/accounts/recent.ts';
import { AccountTable } from '../../src/accounts/table.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { parseAddress } from '../../src/values/address/address.ts';
import { contains, parseNetwork } from '../../src/values/address/network.ts';
import { scratchDir } from '../support/cli.ts';

const HEADER = 'address,vrf,account,valid_from,valid_until\n';
const PATIENT = { timeout: 20_000 };

async function open(content, settings = {}, watch = true) {
  const path = join(scratchDir(), 'accounts.csv');
  if (content !== undefined) writeFileSync(path, content);
  const warnings = [];
  const options = { watch, warning: (text) => warnings.push(text) };
  const accounts = await openAccounts(settingsSchema.parse({ accounts: path, ...settings }), options);
  onTestFinished(accounts.close);
  const name = (address, vrf?, time = '2026-03-01T10:00:00Z') =>
    accounts.nameAt(parseAddress(address), vrf, Date.parse(time));
  return { path, warnings, name };
}

it('prefers the longest prefix, then the VRF', async () => {
  const { name } = await open(
    `${HEADER}100.64.0.0/24,,wide\n100.64.0.1,,any\n100.64.0.1,4000000000,own\n2001:DB8:7::/56,0,six\n`,
  );
  expect([name('100.64.0.2', 1), name('100.64.0.1'), name('100.64.0.1', 4e9), name('100.64.1.1')]).toEqual([
    'wide',
    'any',
    'own',
    undefined,
  ]);
  expect([name('2001:db8:7:ff::1', 0), name('2001:db8:7:100::1', 0), name('2001:db8:7::1')]).toEqual([
    'six',
    undefined,
    undefined,
  ]);
});

it("goes by the event's own time, and names nobody where rows disagree", async () => {
  const rows = [
    '100.64.0.1,,old,,2026-03-01T10:00:00Z',
    '100.64.0.1,,new,2026-03-01T10:00:00Z,2026-03-05',
    '100.64.0.1,,next,2026-03-05,',
  ];
  const { name } = await open(HEADER + rows.join('\n'), { accounts_timezone: 'Europe/Berlin' });
  const times = ['01T09:59:59.999', '01T10:00:00', '04T22:59:59', '04T23:00:00', '05T22:59:59', '05T23:00:00'];
  expect(times.map((time) => name('100.64.0.1', 1, `2026-03-${time}Z`))).toEqual([
    'old',
    'new',
    'new',
    undefined,
    undefined,
    'next',
  ]);
});

it('reads what a spreadsheet saves', async () => {
  const text =
    '\ufeffKunden\r\n\r\nUser name;Valid from (UTC);IP Address\r\n"Müller; A";25.02.2026 08:00;100.64.0.1\r\n';
  expect((await open(Buffer.from(text, 'utf16le'))).name('100.64.0.1')).toBe('Müller; A');
});

it("warns of a bad row, and does not hand its address to a wider prefix's owner", async () => {
  const { name, warnings } = await open(`${HEADER}100.64.0.0/24,,wide\n100.64.0.1,,one,2026-01-01 10:00:00\n`);
  expect([name('100.64.0.1'), name('100.64.0.2')]).toEqual([undefined, 'wide']);
  expect(warnings).toEqual([expect.stringMatching(/line 3.*accounts_timezone/)]);
});

it.each([
  [`${HEADER}100.64.0.1,#N/A,a\n`, /the VRF "#N\/A"/],
  [undefined, /cannot read the accounts file/],
  ['a,b\n1,2\n', /needs a header row/],
  [`${HEADER}100.64.0.1,blue,a\n`, /line 2: the VRF "blue"/],
])('refuses %j, or when watching, waits for a better file', async (content, cause) => {
  await expect(open(content, {}, false)).rejects.toThrow(cause);
  const { path, warnings, name } = await open(content);
  expect([warnings, name('100.64.0.1')]).toEqual([[expect.stringMatching(cause)], undefined]);
  writeFileSync(path, `${HEADER}100.64.0.1,,mended\n`);
  await expect.poll(() => name('100.64.0.1'), PATIENT).toBe('mended');
});

it('warns of a column that might limit the rows, and is not read', async () => {
  const { warnings } = await open('address,account,gültig ab\n100.64.0.1,a,2026-01-01\n');
  expect(warnings).toEqual([expect.stringContaining('"gültig ab" is not read')]);
});

it('reloads a replaced file, and keeps the old one while the new is bad or gone', async () => {
  const { name, path, warnings } = await open(`${HEADER}100.64.0.1,,first\n`);
  const changes = [
    () => writeFileSync(path, `${HEADER}100.64.0.1,,half\n100.64`),
    () => writeFileSync(path, HEADER),
    () => rmSync(path),
  ];
  for (const [index, change] of changes.entries()) {
    change();
    await expect.poll(() => warnings[index], PATIENT).toMatch(/stay in use/);
    expect(name('100.64.0.1')).toBe('first');
  }
  writeFileSync(`${path}.new`, `${HEADER}100.64.0.1,,second\n`);
  renameSync(`${path}.new`, path);
  await expect.poll(() => name('100.64.0.1'), PATIENT).toBe('second');
});

it('matches a prefix exactly when it contains the address', () => {
  const address = fc.oneof(
    fc.ipV4(),
    fc.array(fc.constantFrom('0', '0', '1', 'fe80'), { minLength: 8, maxLength: 8 }).map((groups) => groups.join(':')),
  );
  const property = fc.property(address, fc.nat(128), address, (base, length, other) => {
    const network = parseNetwork(`${base}/${base.includes(':') ? length : length >> 2}`);
    const table = new AccountTable(1);
    table.add({ network, vrf: undefined, name: 'a', from: -Infinity, until: Infinity });
    table.seal();
    expect(table.find(parseAddress(base), 1, 0).name).toBe('a');
    expect(table.find(parseAddress(other), 1, 0).name === 'a').toBe(contains(network, parseAddress(other)));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

it('remembers an answer only for as long as it holds', () => {
  const instant = fc.nat(40).map((quarter) => quarter * 250);
  const vrf = fc.constantFrom(undefined, 0, 1);
  const row = fc.record({
    network: fc.constantFrom('10.0.0.0/8', '10.0.0.1').map(parseNetwork),
    vrf,
    name: fc.constantFrom('a', 'b'),
    from: instant,
    until: instant,
  });
  const property = fc.property(
    fc.array(row, { maxLength: 5 }),
    fc.array(fc.tuple(vrf, instant), { minLength: 50 }),
    (rows, asked) => {
      const table = new AccountTable(5);
      for (const each of rows) table.add(each);
      table.seal();
      const recent = new RecentAccounts(table);
      const address = parseAddress('10.0.0.1');
      expect(asked.map((each) => recent.nameAt(address, ...each))).toEqual(
        asked.map((each) => table.find(address, ...each).name),
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
});

it('never gives one subscriber the name of another, with more of them than it can remember', () => {
  const addresses = Array.from({ length: 300_000 }, (_, index) => parseAddress('10.0.0.0') + index);
  const table = new AccountTable(addresses.length);
  for (const address of addresses) {
    table.add({ network: { address, prefixLength: 32 }, name: `of ${address}`, from: -Infinity, until: Infinity });
  }
  table.seal();
  const recent = new RecentAccounts(table);
  const wrong = [...addresses, ...addresses].filter((address) => recent.nameAt(address, 1, 1000) !== `of ${address}`);
  expect(wrong).toEqual([]);
});

it('keeps every name of a table of many blocks', async () => {
  const addresses = Array.from({ length: 5000 }, (_, index) => `100.64.${index >> 8}.${index & 255}`);
  const { name } = await open(HEADER + addresses.map((address) => `${address},,of ${address}\n`).join(''));
  expect(addresses.filter((address) => name(address) !== `of ${address}`)).toEqual([]);
});
