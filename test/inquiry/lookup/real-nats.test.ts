import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { jsonLines, ROOT } from '../../support/cli.ts';
import { answersFromFile } from './log.ts';
import { asked, REAL, truthOf } from './real-nats.ts';

const VENDORS = join(ROOT, 'test/fixtures/vendors');
const FLOORS = JSON.parse(readFileSync(join(REAL, 'floors.json'), 'utf8'));
const namesIn = (folder, suffix) =>
  readdirSync(folder).flatMap((file) => (file.endsWith(suffix) ? file.slice(0, -suffix.length) : []));
const named = ({ candidates }) => candidates.map(({ subscriber }) => subscriber.ip);
const count = (answers, wanted) => answers.filter(({ verdict }) => verdict === wanted).length;

it.each(namesIn(REAL, '.truth.csv'))('%s: the sender is named, or a gap says why not', async (name) => {
  const rows = truthOf(name);
  const questions = [...rows.map(({ destination, ...rest }) => rest), ...rows];
  const answers = await answersFromFile(join(REAL, `${name}.pcap`), questions);
  const unwarned = answers.filter(
    (answer, index) => !named(answer).includes(questions[index].sender) && answer.gaps.length === 0,
  );
  expect(unwarned).toEqual([]);
  expect(answers.filter(({ verdict, gaps }) => verdict === 'certain' && gaps.length > 0)).toEqual([]);
  expect(answers.filter((answer) => answer.clock_error_ms !== undefined)).toEqual([]);
  const { certain = 0, ambiguous = rows.length } = FLOORS[name] ?? {};
  expect(count(answers.slice(0, rows.length), 'certain')).toBeGreaterThanOrEqual(certain);
  expect(count(answers.slice(rows.length), 'ambiguous')).toBeLessThanOrEqual(ambiguous);
});

it.each(namesIn(VENDORS, '.lookups.ndjson'))('%s gives its known answers', async (name) => {
  const wanted = jsonLines(readFileSync(join(VENDORS, `${name}.lookups.ndjson`), 'utf8'));
  const answers = await answersFromFile(
    join(VENDORS, `${name}.pcap`),
    wanted.map(({ ip, port, at }) => asked(ip, port, at)),
  );
  for (const [index, { verdict_in, subscribers, note }] of wanted.entries()) {
    expect(verdict_in).toContain(answers[index].verdict);
    expect(named(answers[index]).sort()).toEqual(subscribers);
    if (note) expect(answers[index].notes.map(({ code }) => code)).toContain(note);
  }
});
