import fc from 'fast-check';

/** The bytes with a few overwritten, often by values that mean something in a length, and sometimes cut short. */
export function damaged(bytes: Buffer) {
  const position = fc.oneof(fc.nat(bytes.length - 1), fc.nat(Math.min(bytes.length - 1, 64)));
  const value = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 4, 128, 255));
  const length = fc.oneof(
    { weight: 4, arbitrary: fc.constant(bytes.length) },
    { weight: 1, arbitrary: fc.nat(bytes.length) },
  );
  return fc.tuple(fc.array(fc.tuple(position, value), { maxLength: 8 }), length).map(([edits, end]) => {
    const copy = Buffer.from(bytes);
    for (const [at, byte] of edits) copy[at] = byte;
    return copy.subarray(0, end);
  });
}
