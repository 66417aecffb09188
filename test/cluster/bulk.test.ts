import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allCreated } from '../../src/cluster/bulk.ts';

test('a reply is taken as all created exactly when parsing it would say so', () => {
  const holds = (statuses) => {
    const reply = { errors: false, items: statuses.map((status) => ({ create: { status } })) };
    const usual = statuses.length > 0 && statuses.every((status) => status === 201);
    expect(allCreated(JSON.stringify(reply))).toEqual(usual ? reply : undefined);
  };
  fc.assert(fc.property(fc.array(fc.constantFrom(201, 201, 201, 201, 409, 429), { maxLength: 6 }), holds), { seed: 1 });
});
