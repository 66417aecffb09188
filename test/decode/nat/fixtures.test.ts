import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cgnat, jsonLines, ROOT } from '../../support/cli.ts';
import { flatten } from '../../support/pipeline.ts';

const FIXTURES = join(ROOT, 'test/fixtures');
const capturesIn = (folder: string) =>
  readdirSync(join(FIXTURES, folder)).flatMap((name) =>
    name.endsWith('.pcap') ? [`${folder}/${name.slice(0, -5)}`] : [],
  );
const text = (name: string) => readFileSync(join(FIXTURES, name), 'utf8');

async function translations(name: string) {
  const documents = jsonLines((await cgnat(['decode', join(FIXTURES, `${name}.pcap`)])).stdout);
  return documents.map((document) => flatten(document)).filter((each) => each['event.dataset'] !== 'cgnat.collector');
}

const holding = (document) =>
  ['cgnat.public.ip', 'cgnat.public.port', 'network.transport', 'cgnat.subscriber.ip']
    .map((field) => document[field])
    .join();

function truth(name: string) {
  const rows = text(`${name}.truth.csv`).trim().split('\n').slice(1);
  return new Set(rows.map((row) => row.split(',').slice(0, 5).toSpliced(3, 1).join()));
}

test.each(capturesIn('vendors'))('%s gives its documents', async (name) => {
  const expected = jsonLines(text(`${name}.expected.ndjson`));
  const documents = (await translations(name)).map((document, index) =>
    Object.fromEntries(Object.keys(expected[index] ?? {}).map((field) => [field, document[field] ?? null])),
  );
  expect(documents).toEqual(expected);
});

// The two left out lost records before they were sent.
test.each(capturesIn('real').filter((name) => !/crash|lostcreate/.test(name)))(
  '%s names every sender',
  async (name) => {
    const logged = new Set((await translations(name)).map(holding));
    expect([...truth(name)].filter((row) => !logged.has(row))).toEqual([]);
  },
);

test('beside its senders, the mixed capture has only the port forward and the hairpin', async () => {
  const senders = truth('real/ipt-ipfix-mixed');
  const others = (await translations('real/ipt-ipfix-mixed')).map(holding).filter((each) => !senders.has(each));
  expect([...new Set(others)]).toEqual(['203.0.113.1,8443,tcp,100.64.0.50', '203.0.113.2,53000,tcp,100.64.0.13']);
});
