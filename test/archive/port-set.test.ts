import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePorts, encodePorts, mayConcern } from '../../src/archive/port-set.ts';

const setOf = (ports, anyPort = false) => ({ ports: Uint16Array.from(new Set(ports)).sort(), anyPort });
const run = (first, length) => Array.from({ length }, (_, at) => (first + at) & 0xffff);
const clusters = fc.array(fc.tuple(fc.nat(65_535), fc.constantFrom(1, 1, 2, 300)), { minLength: 1, size: 'large' });

test('any ports come back, scattered or in clusters, and no other is taken for one of them', () => {
  const whole = [
    [[[0, 65_536]], false, 9],
    [[[65_535, 1]], false, 0],
    [[[0, 1]], true, 5],
  ];
  fc.assert(
    fc.property(clusters, fc.boolean(), fc.nat(65_535), (runs, anyPort, other) => {
      const set = setOf(
        runs.flatMap(([first, length]) => run(first, length)),
        anyPort,
      );
      const read = decodePorts(encodePorts(set));
      expect([read.ports.join(), read.anyPort]).toEqual([set.ports.join(), anyPort]);
      expect(set.ports.every((port) => mayConcern(read, port))).toBe(true);
      expect(mayConcern(read, other)).toBe(anyPort || set.ports.includes(other));
    }),
    { examples: whole },
  );
});

test('the bits are those that the format names', () => {
  // anyPort, a shift of 1, three ports; then the gaps 2, 0 and 5.
  const bits = ['1', '0001', '00000000000000011', '01 0', '1 0', '001 1', '0'].join('').replaceAll(' ', '');
  const body = Buffer.from(bits.match(/.{8}/g).map((byte) => Number.parseInt(byte, 2)));
  expect(decodePorts(body)).toEqual(setOf([2, 3, 9], true));
});

test('ports that are handed out in turn, in blocks, take little more than a bit each', () => {
  const set = setOf([1024, 20_000, 60_000].flatMap((first) => run(first, 400)));
  expect(encodePorts(set).length).toBeLessThan(1200 / 8 + 20);
});
