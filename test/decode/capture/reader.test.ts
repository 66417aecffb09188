import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CaptureReader } from '../../../src/decode/capture/reader.ts';
import { UsageError } from '../../../src/errors.ts';
import { exportMessages } from '../../../src/trial/simulate/exporter.ts';
import { Random } from '../../../src/trial/simulate/random.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../../src/trial/simulate/traffic.ts';
import { scratchDir } from '../../support/cli.ts';
import { damaged } from '../../support/damage.ts';
import { T0 } from '../../support/wire.ts';
import { fragments, ipv4, ipv6, LINKS, pcapFile, pcapngFile, tcp, udp } from './packets.ts';

const simulated = (count, version = 10) =>
  Array.from(exportMessages(traffic({ ...DEFAULT_TRAFFIC, count }), { version }), (each) => each.bytes);
const MESSAGES = simulated(100);
const DATAGRAMS = MESSAGES.map((bytes) => ipv4(17, udp(bytes)));
const STREAM = Buffer.concat(MESSAGES);
const [SYN, FIN] = [2, 0x11];

async function read(...contents: Buffer[]) {
  const path = join(scratchDir(), 'capture');
  const warnings = [];
  const reader = new CaptureReader({ warning: (text) => warnings.push(text.replace(path, 'FILE')), read: () => {} });
  const items = [];
  for (const content of contents) {
    writeFileSync(path, content);
    for await (const chunk of reader.read(path)) items.push(...chunk);
  }
  items.push(...reader.end());
  const found = items.filter((item) => item.bytes);
  return {
    messages: found.map((item) => item.bytes),
    first: found[0],
    endings: items.length - found.length,
    warnings,
    skipped: reader.skipped,
  };
}

/** Buffers compare far faster as text. */
const expectSame = (actual: Buffer[], expected: Buffer[]) =>
  expect(actual.map((bytes) => bytes.toString('base64'))).toEqual(expected.map((bytes) => bytes.toString('base64')));

describe.each([
  ['pcap', pcapFile],
  ['pcapng', pcapngFile],
])('%s', (_, file) => {
  test.each([
    [true, true],
    [true, false],
    [false, true],
    [false, false],
  ])('little-endian %s, nanoseconds %s', async (littleEndian, nanoseconds) => {
    const { messages, first, warnings } = await read(file(DATAGRAMS, { littleEndian, nanoseconds }));
    expectSame(messages, MESSAGES);
    expect([first.origin, first.receivedAt, warnings]).toEqual([
      { transport: 'udp', address: '192.0.2.1', port: 50000 },
      T0 + 123,
      [],
    ]);
  });

  test.each(Object.entries(LINKS))('%s, over IPv4 and IPv6', async (_, [linkType, frame]) => {
    const frames = [ipv6, ipv4].flatMap((ip) => MESSAGES.map((bytes) => frame(ip(17, udp(bytes)))));
    const { messages, first } = await read(file(frames, { linkType }));
    expectSame(messages, [...MESSAGES, ...MESSAGES]);
    expect(first.origin.address).toBe('2001:db8::1');
  });

  test('larger than a chunk, gzipped, and two joined end to end', async () => {
    const many = simulated(20_000);
    const content = file(many.map((bytes) => ipv4(17, udp(bytes))));
    expectSame((await read(content)).messages, many);
    expectSame((await read(Buffer.concat([gzipSync(content), gzipSync(content)]))).messages, [...many, ...many]);
  });

  test('cut short, it gives what it holds and a warning', async () => {
    const content = file(DATAGRAMS);
    for (const cut of [content.subarray(0, -50), gzipSync(content).subarray(0, -60)]) {
      const { messages, warnings } = await read(cut);
      expectSame(messages.slice(0, -1), MESSAGES.slice(0, messages.length - 1));
      expect([messages.length >= MESSAGES.length - 1, warnings]).toEqual([
        true,
        [expect.stringMatching(/^FILE is truncated/)],
      ]);
    }
  });

  test('an unknown link type is counted', async () => {
    expect((await read(file(DATAGRAMS, { linkType: 105 }))).skipped).toEqual({ 'unknown-link': DATAGRAMS.length });
  });

  test('damaged bytes never crash or hang it', async () => {
    const packets = [
      ...DATAGRAMS.slice(0, 2),
      ...fragments(ipv6, udp(MESSAGES[0]), 1, 512),
      ipv4(6, tcp(0, MESSAGES[0])),
    ];
    const property = fc.asyncProperty(
      fc.tuple(...packets.map(damaged)).chain((frames) => damaged(file(frames))),
      async (content) => {
        const result = await read(content).catch((error) => error);
        if (result instanceof Error) expect(result).toBeInstanceOf(UsageError);
        else expect(Buffer.concat(result.messages).length).toBeLessThanOrEqual(content.length);
      },
    );
    await fc.assert(property, { seed: 20261220, numRuns: 400 });
  });
});

test.skipIf(spawnSync('editcap', ['-h']).error).each(['pcapng', 'nsecpcap'])("Wireshark's own %s", async (format) => {
  const [from, to] = ['from', 'to'].map((name) => join(scratchDir(), name));
  writeFileSync(from, pcapFile(DATAGRAMS));
  execFileSync('editcap', ['-F', format, from, to]);
  const { messages, first } = await read(readFileSync(to));
  expectSame(messages, MESSAGES);
  expect(first.receivedAt).toBe(T0 + 123);
});

test('a frame of impossible length ends the file with a warning', async () => {
  const { messages, warnings } = await read(Buffer.concat([pcapFile(DATAGRAMS), Buffer.alloc(99, 0xee)]));
  expect([messages.length, warnings]).toEqual([MESSAGES.length, [expect.stringMatching(/is damaged at byte \d+/)]]);
});

test("other traffic is counted, even if it starts like an export; an exporter's own garbage is passed on", async () => {
  const dns = (id) => Buffer.from(`${id}01000001000000000000076578616d706c6503636f6d0000010001`, 'hex');
  const http = Buffer.from('GET / HTTP/1.1\r\n\r\n');
  const others = [
    ipv4(17, udp(dns('000a'), 1)),
    ipv4(17, udp(dns('0009'), 2)),
    ipv4(1, udp(MESSAGES[0])),
    ipv4(6, tcp(1, http)),
    Buffer.alloc(30),
  ];
  const { messages, skipped } = await read(pcapFile([...others, ...DATAGRAMS, ipv4(17, udp(http))]));
  expectSame(messages, [...MESSAGES, http]);
  expect(skipped).toEqual({ 'other-traffic': 5 });
});

describe.each([
  ['IPv4', ipv4],
  ['IPv6', ipv6],
])('%s fragments', (_, ip) => {
  test('are joined in any order, repeated or not', async () => {
    const pieces = MESSAGES.flatMap((bytes, id) => {
      const [last, ...rest] = fragments(ip, udp(bytes), id, 16).reverse();
      return [last, last, ...rest];
    });
    expectSame((await read(pcapFile(pieces))).messages, MESSAGES);
  });

  test('with one missing give the start of the message, and are counted', async () => {
    const { messages, skipped } = await read(pcapFile(fragments(ip, udp(MESSAGES[0]), 1).toSpliced(2, 1)));
    expect([messages, skipped]).toEqual([[MESSAGES[0].subarray(0, 248)], { 'incomplete-datagram': 1 }]);
  });
});

describe('TCP', () => {
  const segments = (stream, size, initial = 1000) =>
    Array.from({ length: Math.ceil(stream.length / size) }, (_, index) =>
      ipv4(6, tcp(initial + 1 + index * size, stream.subarray(index * size, (index + 1) * size))),
    );
  const syn = (initial = 1000) => ipv4(6, tcp(initial, undefined, SYN));

  test.each([9, 10])('version %d, a byte at a time, over the wrap of sequence numbers', async (version) => {
    const sent = simulated(40, version);
    const { messages, first } = await read(pcapFile([syn(-100), ...segments(Buffer.concat(sent), 1, -100)]));
    expectSame(messages, sent);
    expect(first.origin.transport).toBe('tcp');
  });

  test('reordered, retransmitted and overlapping', async () => {
    const random = new Random(1);
    const shuffled = [...segments(STREAM, 100), ...segments(STREAM, 333)]
      .map((packet) => [random.next(), packet])
      .sort(([a], [b]) => a - b);
    expectSame((await read(pcapFile([syn(), ...shuffled.map(([, packet]) => packet)]))).messages, MESSAGES);
  });

  test('joined in the middle, and with a segment that the capture lost', async () => {
    const joined = await read(pcapFile(segments(STREAM, 100).slice(1)));
    expectSame(joined.messages, MESSAGES.slice(1));
    expect(joined.skipped).toEqual({ 'stray-bytes': MESSAGES[0].length - 100 });

    const holed = await read(pcapFile([syn(), ...segments(STREAM, 100).toSpliced(12, 1)]));
    expectSame(holed.messages, MESSAGES.with(1, MESSAGES[1].subarray(0, 1200 - MESSAGES[0].length)));
  });

  test('a connection ends with FIN, or with the next one from its port', async () => {
    const first = [
      syn(),
      ...segments(STREAM, 1400),
      ipv4(6, tcp(1001 + STREAM.length, undefined, FIN)),
      ...segments(STREAM, 1400),
    ];
    const { messages, endings } = await read(pcapFile([...first, syn(7), ...segments(STREAM, 900, 7), syn(9)]));
    expectSame(messages, [...MESSAGES, ...MESSAGES]);
    expect(endings).toBe(2);
  });

  test('a stream goes on in the next file, unless that is older', async () => {
    const all = [syn(), ...segments(STREAM, 100)];
    const rotated = await read(pcapFile(all.slice(0, 5)), pcapFile(all.slice(5), { time: T0 + 5000 }));
    expectSame(rotated.messages, MESSAGES);
    expect((await read(pcapFile(DATAGRAMS), pcapFile(DATAGRAMS, { time: T0 - 5000 }))).endings).toBe(1);
  });
});

describe('IPFIX files', () => {
  test('plain and gzipped', async () => {
    const { messages, first, endings, warnings } = await read(STREAM, gzipSync(STREAM));
    expectSame(messages, [...MESSAGES, ...MESSAGES]);
    expect([first.origin.transport, endings, warnings]).toEqual(['file', 2, []]);
  });

  test('damage in the middle costs only the bytes hit', async () => {
    const { messages, skipped, warnings } = await read(Buffer.concat(MESSAGES.toSpliced(2, 0, Buffer.from('garbage'))));
    expectSame(messages, MESSAGES);
    expect([skipped, warnings.length]).toEqual([{ 'stray-bytes': 7 }, 1]);
  });

  test('cut short', async () => {
    const { messages, warnings } = await read(STREAM.subarray(0, -5));
    expect([messages.length, warnings]).toEqual([MESSAGES.length, [expect.stringMatching(/is truncated/)]]);
  });
});
