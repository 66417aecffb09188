import { expect, it } from 'vitest';
import { brief, exported } from '../export/exported.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { A, alive, B, both, C, create, DAY, datagrams, gap, PUBLIC, question } from '../lookup/log.ts';
import { inCustody } from './held.ts';

const OTHER = { ip: '203.0.113.9' };
const on = (port, more = {}) => ({ port, inside: port, ...more });
const hours = (from, to) => Array.from({ length: to - from }, (_, at) => alive((from + at) * 3600 + 7, OTHER));
const LOG = [
  hours(-30, 30),
  [both(-DAY, DAY, A, on(1)), both(100, 200, A, on(2)), both(150, 160, B, on(2, { remote: '198.51.100.2' }))],
  [both(300, 400, B, on(3)), both(300, 400, C, on(3, OTHER)), both(9000, 9100, B, on(3)), gap(700, OTHER)],
];

it('answers for a held address as before, and for nothing else, however the originals go', async () => {
  const target = await inCustody(datagrams(LOG));
  const held = [
    question(10, on(1)),
    question(155, on(2)),
    question(350, on(3)),
    question(350, on(4)),
    question(700, on(4)),
  ];
  const unheld = [question(350, on(3, OTHER)), question(9050, on(3)), question(9050, on(1))];
  const before = await answersFromCluster(target, [...held, ...unheld]);
  const whole = [`certain ${A}`, `ambiguous ${B} ${A}`, `certain ${B}`, 'none', 'none gaps'];
  const sessions = await exported(target, { public: PUBLIC }, 0, 1000);
  await target.hold({ public: PUBLIC }, 0, 1000);
  expect(await answersFromCluster(target, [...held, ...unheld])).toEqual(before);
  expect(await target.ask(...held)).toEqual(whole);

  for (const lose of [
    () => target.expire('translation'),
    () => target.expire('collector'),
    () => target.drop('translation', 'collector'),
  ]) {
    await lose();
    expect(await target.ask(...held, ...unheld)).toEqual([...whole, 'none gaps', 'none gaps', `probable ${A} gaps`]);
  }
  const [answer] = await answersFromCluster(target, held);
  expect(answer.candidates).toEqual(before[0].candidates);
  expect(answer.notes.map(({ code }) => code)).toContain('legal-hold');
  const after = await exported(target, { public: PUBLIC }, 0, 1000);
  expect([after.rows, after.gaps]).toEqual([sessions.rows, sessions.gaps]);
  expect((await exported(target, { public: PUBLIC }, 0, 9500)).gaps.map(({ reason }) => reason)).toContain(
    'records-gone',
  );
});

it("gives a held subscriber's sessions whole, and never takes them for all that a port had", async () => {
  const target = await inCustody(datagrams(LOG));
  await target.hold({ subscriber: A }, 0, 600);
  for (const lose of [() => target.expire('translation'), () => target.drop('translation', 'collector')]) {
    await lose();
    const own = await exported(target, { subscriber: A }, 0, 600);
    expect([brief(own), own.gaps, own.codes.at(-1)]).toEqual([
      [`${A} ${-DAY}..${DAY}`, `${A} 100..200`],
      [],
      'legal-hold',
    ]);
    const others = await exported(target, { subscriber: B }, 0, 600);
    expect([others.rows, others.gaps.length > 0]).toEqual([[], true]);
    expect(await target.ask(question(155, on(2)), question(350, on(3)))).toEqual([`probable ${A} gaps`, 'none gaps']);
  }
});

it('names nobody after a held session with no end has lost its port, with coverage or without', async () => {
  const rows = [hours(-1, 2), create(100, A), create(200, B), create(300, C), create(5000, B)];
  const target = await inCustody(datagrams(rows), { coverage: false });
  await target.hold({ subscriber: A }, 0, 600);
  await target.expire('translation');
  expect(await target.ask(question(150), question(350), question(6000))).toEqual([
    `probable ${A} gaps`,
    'none gaps',
    'none gaps',
  ]);
});
