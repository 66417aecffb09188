import fc from 'fast-check';
import { request } from './radius.ts';

/** Sessions one after another on one address, each record of which may be lost or sent twice. Times are seconds after T0. */
export const leaseHistory = fc
  .array(
    fc.record({
      user: fc.constantFrom('alice', 'bob', 'carol'),
      pause: fc.oneof(fc.nat(2), fc.nat(3000)),
      length: fc.integer({ min: 1, max: 9000 }),
      copies: fc.array(fc.constantFrom(0, 0, 1, 1, 1, 2), { minLength: 20, maxLength: 20 }),
    }),
    { minLength: 1, maxLength: 5 },
  )
  .map((plans) => {
    let clock = 0;
    const sessions = plans.map(({ user, pause, length, copies }) => {
      const began = clock + pause;
      clock = began + length;
      const interims = Array.from({ length: Math.ceil(length / 600) - 1 }, (_, index) => [
        'interim',
        began + 600 * (index + 1),
      ]);
      const sent = [['start', began], ...interims, ['stop', clock]].flatMap(([status, t], index) =>
        Array.from({ length: copies[index] }, () => ({ t, arrival: request(status, t, user, { began }) })),
      );
      return { user, began, ended: clock, sent };
    });
    return { sessions, arrivals: sessions.flatMap(({ sent }) => sent.map(({ arrival }) => arrival)), end: clock };
  });
