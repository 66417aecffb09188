import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CLI, cgnat, jsonLines, ROOT, scratchDir } from '../support/cli.ts';
import { flatten } from '../support/pipeline.ts';
import { CREATE, created, dataSet, message, pcap, templateSet } from '../support/wire.ts';

const F5 = join(ROOT, 'test/fixtures/f5');
const ALL = join(F5, 'all-templates-ipfix.pcap');
const CAPTURES = readdirSync(F5).filter((name) => name.endsWith('.pcap'));

function matches(document, expected) {
  return Object.entries(expected).every(([field, value]) => {
    const actual = [document[field] ?? null].flat();
    return actual.length === 1 && actual[0] === value;
  });
}

/** Each expected line takes one document, in any order, and none is left. */
function expectDocuments(stdout: string, captures: string[]) {
  const documents = jsonLines(stdout).map((document) => flatten(document));
  const expected = captures.flatMap((name) =>
    jsonLines(readFileSync(join(F5, name.replace('.pcap', '.expected.ndjson')), 'utf8')),
  );
  const unmatched = expected.filter((line) => {
    const index = documents.findIndex((document) => matches(document, line));
    return index < 0 || !documents.splice(index, 1);
  });
  expect({ unmatched, surplus: documents }).toEqual({ unmatched: [], surplus: [] });
}

describe("F5's captures", () => {
  test.each(CAPTURES)('%s gives its documents', async (name) => {
    const { code, stdout } = await cgnat(['decode', join(F5, name)]);
    expect(code).toBe(0);
    expectDocuments(stdout, [name]);
  });

  test('unrelated captures in one run do not share templates', async () => {
    expectDocuments((await cgnat(['decode', ...CAPTURES.map((name) => join(F5, name))])).stdout, CAPTURES);
  });

  test.each([
    ['impossible-time', 'export-time'],
    ['template-from-another-port', 'borrowed-template'],
  ])('%s is tagged %s', async (name, tag) => {
    const { stdout } = await cgnat(['decode', join(F5, `${name}.pcap`)]);
    expect(jsonLines(stdout).map((document) => document.tags)).toEqual([[tag], [tag]]);
  });
});

test('stdin may be gzipped, and the summary goes to stderr', async () => {
  const { stdout, stderr } = await cgnat(['decode', '-'], { input: gzipSync(readFileSync(ALL)) });
  expectDocuments(stdout, ['all-templates-ipfix.pcap']);
  expect(stderr).toBe('19 messages, 54 records, 54 NAT events\n');
});

test('the summary counts what is no NAT event, and what was discarded', async () => {
  const flows = [templateSet(300, '8 12 1'), dataSet(300, '8 12 1', ['10.0.0.1', '10.0.0.2', 5])];
  const input = pcap([message([...flows, dataSet(999, CREATE, created())])]);
  const { code, stdout, stderr } = await cgnat(['decode', '-'], { input });
  expect([code, stdout]).toEqual([0, '']);
  expect(stderr).toContain('1 record skipped as no NAT event (no-nat-fields)');
  expect(stderr).toContain('1 discard (template-missing)');
});

test('--raw names elements as IANA does', async () => {
  const spec = '8 323 323 1:8 12276/10:65535';
  const input = pcap([message([templateSet(256, spec), dataSet(256, spec, ['10.0.0.1', 1, 2, 2n ** 63n, 'hi'])])]);
  expect(jsonLines((await cgnat(['decode', '--raw', '-'], { input })).stdout)).toEqual([
    {
      sourceIPv4Address: '10.0.0.1',
      observationTimeMilliseconds: [1, 2],
      octetDeltaCount: '9223372036854775808',
      '12276/10': '6869',
      _set: { exporter: '192.0.2.1', port: 50000, version: 10, domain: 1, exportTime: 1772359200000, template: 256 },
    },
  ]);
});

test('a truncated file gives what it holds, and a warning', async () => {
  const { code, stdout, stderr } = await cgnat(['decode', '-'], { input: readFileSync(ALL).subarray(0, -10) });
  expect([code, jsonLines(stdout).length]).toEqual([0, 53]);
  expect(stderr).toContain('warning: the input is truncated');
});

test('files that cannot be read are named, and cost the others nothing', async () => {
  const folder = scratchDir();
  const files = { 'notes.txt': 'some text', 'empty.pcap': '', 'all.zip': 'PK\x03\x04' };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const { code, stdout, stderr } = await cgnat(['decode', ...Object.keys(files), 'missing.pcap', '.', ALL], {
    cwd: folder,
  });
  expect([code, jsonLines(stdout).length]).toEqual([2, 54]);
  expect(stderr).toContain('notes.txt is not a pcap, pcapng or IPFIX file');
  expect(stderr).toContain('empty.pcap is empty');
  expect(stderr).toContain('it is a zip archive, so unpack it first');
  expect(stderr).toContain('cannot read missing.pcap');
  expect(stderr).toContain('cannot read .');
});

test('settings name the exporter, set its NAT64 prefix and drop destinations', async () => {
  const config = join(scratchDir(), 'cgnat.yaml');
  writeFileSync(
    config,
    'exporters:\n  - address: 192.0.2.0/24\n    name: edge "1"\n    nat64_prefix: 2001:db8:64::/96\n',
  );
  const named = jsonLines((await cgnat(['decode', '--config', config, ALL])).stdout);
  expect(new Set(named.map((document) => document.observer.name))).toEqual(new Set(['edge "1"']));
  expect(named.map((document) => document.destination?.ip)).toContain('2001:db8:64::c633:646a');

  const { stdout } = await cgnat(['decode', '--drop-destinations', ALL]);
  expect(jsonLines(stdout).map((document) => document.cgnat)).toEqual(named.map((document) => document.cgnat));
  expect(stdout).not.toMatch(/198\.51\.100\.|64:ff9b/);
});

test('a closed pipe ends it quietly', async () => {
  const capture = join(scratchDir(), 'nat.pcap');
  await cgnat(['simulate', '--out', capture, '--count', '20000']);
  const child = spawn(process.execPath, [CLI, 'decode', capture]);
  const stderr = child.stderr.toArray();
  child.stdout.once('data', () => child.stdout.destroy());
  expect([(await once(child, 'close'))[0], await stderr]).toEqual([0, []]);
});
