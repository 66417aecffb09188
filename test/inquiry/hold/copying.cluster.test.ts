import { expect, it, vi } from 'vitest';
import { dueSince } from '../../../src/inquiry/reader/holds/hold.ts';
import { brief, exported } from '../export/exported.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { A, alive, B, both, DAY, datagrams, ms, PUBLIC, question } from '../lookup/log.ts';
import { natModel } from '../lookup/model.ts';
import { inCustody, summary } from './held.ts';

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const during = (packets, from, to) => packets.filter(({ time }) => time >= ms(from) && time < ms(to));
const LOG = datagrams([
  many(40, (at) => alive(at * 100 - 50)),
  both(500, 1500, A),
  both(1600, 1700, B),
  both(2500, 2600, A),
]);

it("gives the model's answers from holds of its addresses, and no firmer ones outside them", async () => {
  const model = natModel(3, { faults: true, devices: 5 });
  const target = await inCustody(model.packets);
  const questions = model.questions(60);
  const before = await answersFromCluster(target, questions);
  await Promise.all(model.devices.map(({ ip }) => target.hold({ public: ip }, 1500, 2500)));
  await target.expire('translation');
  const after = await answersFromCluster(target, questions);
  const inside = (at) => questions[at].time.at > ms(1000) && questions[at].time.at < ms(3000);
  const outside = (at) => questions[at].time.at < ms(300) || questions[at].time.at > ms(3700);
  expect(after.filter((_, at) => inside(at)).map(summary)).toEqual(before.filter((_, at) => inside(at)).map(summary));
  expect(after.filter(({ gaps }, at) => outside(at) && gaps.length === 0)).toEqual([]);
  expect(new Set(after.map(({ verdict }) => verdict)).size).toBe(4);
});

it('tops up a period that has not ended, also after its beginning has expired', async () => {
  const target = await inCustody(during(LOG, -100, 1000));
  const first = await target.hold({ public: PUBLIC }, 0, 3000, { now: 1100 });
  expect(dueSince(first)).toBeLessThan(ms(1000));
  await target.add(during(LOG, 1000, 4000));
  const second = await target.custody.topUp(first, false, ms(4000));
  await target.expire('translation');
  const settled = await target.custody.topUp(second, false, ms(40 * DAY));
  expect([dueSince(second) > ms(3000), dueSince(settled)]).toEqual([true, undefined]);
  await target.drop('translation', 'collector');
  expect(await target.ask(question(1200), question(1650), question(2550), question(2000))).toEqual([
    `certain ${A}`,
    `certain ${B}`,
    `certain ${A}`,
    'none',
  ]);
});

it('does not answer for what was imported after it was copied', async () => {
  const target = await inCustody([...during(LOG, -100, 1550), ...during(LOG, 1750, 4000)]);
  await target.hold({ public: PUBLIC }, 0, 3000);
  await target.add(during(LOG, 1550, 1750));
  expect(await target.ask(question(1650))).toEqual([`certain ${B}`]);
  await target.expire('translation');
  expect(await target.ask(question(1650))).toEqual(['none gaps']);
});

it('finds each record once, over many pages, when two cases hold it, and keeps it for the other', async () => {
  const target = await inCustody(datagrams(many(700, (at) => both(at, at + 0.5, A, { port: 2000 + at }))));
  const sessions = async () => brief(await exported(target, { subscriber: A }, 0, 700));
  const all = await sessions();
  const one = await target.hold({ subscriber: A }, 0, 700);
  await target.hold({ subscriber: '100.64.0.0/24' }, 0, 700, { reference: 'two' });
  expect(await sessions()).toEqual(all);
  await target.expire('translation');
  expect([all.length, await sessions()]).toEqual([700, all]);
  expect(await target.custody.release(one)).toBe(one.copied.documents);
  expect(await sessions()).toEqual(all);
  await target.custody.release((await target.custody.find('two'))[0]);
  expect([await sessions(), await target.count('hold')]).toEqual([[], 0]);
});

it('costs a batch one search where there is no hold', async () => {
  const target = await inCustody(LOG);
  const requests = vi.spyOn(target.cluster, 'request');
  expect(await target.ask(question(600), question(1650))).toEqual([`certain ${A}`, `certain ${B}`]);
  expect(requests.mock.calls.filter(([{ path, body }]) => `${path} ${body}`.includes('cgnat.hold'))).toHaveLength(1);
});
