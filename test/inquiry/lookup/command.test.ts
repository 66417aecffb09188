import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { CASES } from './cases.ts';
import { A, B, both, captureOf, create, datagrams, gap, iso, PUBLIC } from './log.ts';

const TARGET = `${PUBLIC}:1024`;
const capture = () => captureOf(datagrams([both(0, 60, A), create(100, B), gap(150), gap(300)]));

function file(content) {
  const path = join(scratchDir(), 'table.csv');
  writeFileSync(path, content);
  return path;
}

it('tells a person the verdict, both times, the records and the gaps', async () => {
  const accounts = file(`address,account\n${B},b\u001b[2Jb\n`);
  const at = ['--at', '2026-03-01 11:03:20', '--timezone', 'Europe/Berlin'];
  const { code, stdout } = await cgnat(['lookup', '--file', capture(), TARGET, ...at, '--accounts', accounts]);
  expect(code).toBe(0);
  expect(stdout).toContain(`probable: ${B} (VRF 1, account b\\u001b[2Jb) probably had ${TARGET} at that time.`);
  expect(stdout).toMatch(/10:03:20.000Z \(UTC\).*11:03:20 in Europe\/Berlin.*session-created.*sequence-gap/s);
});

it('finds deletes with no public address in a pipe too', async () => {
  const input = readFileSync(captureOf(datagrams(CASES['IOS XR deletes, which have no public address'][0])));
  const { stdout } = await cgnat(['lookup', '--file', '-', TARGET, '--at', iso(50), '--json'], { input });
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'certain', candidates: [{ start: iso(0), end: iso(100) }] });
});

it.each([
  [[TARGET], /--at/],
  [['--at', iso(0)], /give the address/],
  [[`${PUBLIC}:65536`, '--at', iso(0)], /port "65536"/],
  [['203.0.113', '--at', iso(0)], /is no address/],
  [[TARGET, '--at', '2026-03-01 10:00:00'], /--timezone/],
  [[TARGET, '--at', iso(0), '--protocol', 'http'], /protocol "http"/],
  [[TARGET, '--at', iso(0), '--tolerance', 'soon'], /--tolerance/],
  [[TARGET, '--at', iso(0), '--url', 'http://127.0.0.1:1'], /cannot be used with/],
  [[TARGET, '--at', iso(0), '--file', 'absent.pcap'], /absent.pcap/],
])('refuses %j', async (args, cause) => {
  const result = await cgnat(['lookup', '--file', capture(), ...args]);
  expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(cause) });
});

it("answers a batch, keeps the requester's columns as text, and marks a bad row", async () => {
  const rows = [`=cmd|'/c calc'!A1;${TARGET};${iso(30)};ö`, `2;${TARGET};noon;`, `3;${TARGET};${iso(80)};"a;=1"`];
  const args = ['lookup', '--file', capture(), '--batch', file(`Ref;IP:Port;Time;Notes\n${rows.join('\n')}`)];
  const { code, stdout, stderr } = await cgnat(args);
  expect([code, stderr]).toEqual([0, expect.stringMatching(/1 row of 3 could not be read; line 3/)]);
  expect(parse(stdout, { bom: true, columns: true, delimiter: ';' })).toMatchObject([
    { Ref: "'=cmd|'/c calc'!A1", Notes: 'ö', verdict: 'certain', subscriber_ip: A, at_utc: iso(30), cgnat_notes: '' },
    { Ref: '2', verdict: 'error', subscriber_ip: '', error: expect.stringContaining('"noon"') },
    { Ref: '3', Notes: "a;'=1", verdict: 'none', error: '' },
  ]);
  expect(jsonLines((await cgnat([...args, '--json'])).stdout)).toMatchObject([
    { verdict: 'certain', line: 2, request: { Ref: "=cmd|'/c calc'!A1" } },
    { verdict: null, line: 3, error: expect.any(String) },
    { verdict: 'none', candidates: [], gaps: [] },
  ]);
});
