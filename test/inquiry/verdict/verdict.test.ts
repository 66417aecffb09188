import { expect, it, onTestFinished, vi } from 'vitest';
import { holdingsOf } from '../../../src/inquiry/holdings/holdings.ts';
import { recordOf } from '../../../src/inquiry/reader/record.ts';
import { answerTo } from '../../../src/inquiry/verdict/verdict.ts';
import { A, B, iso, ms, PUBLIC, question } from '../lookup/log.ts';
import { outcome } from '../lookup/small-log.ts';

const EXPORTER = '192.0.2.1';

/** A delete that gives its start, which proves a session alone. */
const session = (start: number, end: number, who: string) =>
  recordOf(`${who} ${start}`, {
    '@timestamp': iso(end),
    event: { action: 'session-deleted', start: iso(start), end: iso(end) },
    observer: { ip: [EXPORTER] },
    network: { transport: 'tcp', iana_number: '6' },
    cgnat: { subscriber: { ip: who }, public: { ip: PUBLIC, port: 1024 } },
  });

const hole = (cause: string, from: number, to: number) => ({ cause, from: ms(from), to: ms(to), exporter: EXPORTER });

/** Of a question at 50 s, to a NAT that logs both ends of its sessions, of which the longest took 100 s. */
function factsOf(records, { holes = [], ...more } = {}) {
  const asked = question(50);
  const logging = { kind: 'session', creates: true, deletes: true };
  return {
    question: asked,
    holdings: holdingsOf(records, asked),
    awaited: new Set(),
    nat: { units: [EXPORTER], logged: true, ip: PUBLIC },
    profiles: [{ exporter: EXPORTER, ...logging, sharesPorts: false, longestSessionMs: 100_000, measured: true }],
    clock: { least: 0, most: 0, error: undefined },
    log: { holes, notices: [], relieved: [] },
    statements: [],
    lapses: new Map(),
    superseded: new Set(),
    telling: { names: new Map(), now: ms(10_000) },
    skipped: [],
    unread: [],
    notUnderstood: [],
    restarts: [],
    portsLogged: true,
    empty: false,
    accounts: new Map(),
    copies: new Set(),
    ...more,
  };
}

const HELD = [session(0, 100, A)];
const outcomeOf = (records, more?) => outcome(answerTo(factsOf(records, more)));

it('goes by the holdings alone where the log is complete', () => {
  expect(outcomeOf(HELD)).toBe(`certain ${A}`);
  expect(outcomeOf([session(0, 40, A)])).toBe('none');
  expect(outcomeOf([session(0, 50.5, A), session(51, 90, B)])).toBe(`ambiguous ${A} ${B}`);
});

it.each([
  'before-log',
  'after-log',
  'not-collected',
  'no-coverage',
  'stream-silent',
  'records-gone',
  'pack-damaged',
  'too-many-gaps',
  'not-read',
])('doubts both a holder and nobody where the time is %s', (cause) => {
  const holes = [hole(cause, 40, 60)];
  expect([outcomeOf(HELD, { holes }), outcomeOf([], { holes })]).toEqual([`probable ${A} ${cause}`, `none ${cause}`]);
});

it('doubts unread periods only if they could hide both ends of a session', () => {
  const readWithin = (reach: number) => ({
    holes: [hole('not-read', -Infinity, 50 - reach), hole('not-read', 50 + reach, Infinity)],
  });
  expect([outcomeOf([], readWithin(30)), outcomeOf([], readWithin(1000))]).toEqual(['none not-read', 'none']);
});

it("doubts wherever the port's own records were left unread", () => {
  expect(outcomeOf(HELD, { skipped: [hole('not-read', -9000, -8000)] })).toBe(`probable ${A} not-read`);
});

it('gives the same answer to the same facts, in any year, and leaves them as they were', () => {
  const make = () =>
    factsOf([session(51, 90, B), session(0, 50.5, A)], {
      holes: [hole('not-collected', 50, 70), hole('stream-silent', 20, 49)],
    });
  const facts = make();
  const first = answerTo(facts);
  vi.setSystemTime('2046-01-01');
  onTestFinished(() => void vi.useRealTimers());
  expect([answerTo(facts), answerTo(make())]).toEqual([first, first]);
  expect(facts).toEqual(make());
  expect(outcome(first)).toBe(`ambiguous ${A} ${B} stream-silent not-collected`);
});
