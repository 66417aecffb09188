import { describe, expect, it } from 'vitest';
import { CASES } from './cases.ts';
import { answersFromFile, captureOf, datagrams, iso, question } from './log.ts';

const summary = ({ verdict, candidates }) => [verdict, ...candidates.map(({ subscriber }) => subscriber.ip)].join(' ');

describe.each(Object.entries(CASES))('%s', (_, [rows, ...asked]) => {
  const questions = asked.map(([at, rest]) => question(at, rest));

  it('gives each verdict', async () => {
    const answers = await answersFromFile(captureOf(datagrams(rows)), questions);
    expect(answers.map(summary)).toEqual(asked.map(([, , verdict]) => verdict));
    for (const [index, [at, , , { gaps, gap, note, ...members } = {}]] of asked.entries()) {
      const answer = answers[index];
      if (gaps !== undefined) expect(answer.gaps, `at ${at}`).toHaveLength(gaps);
      if (gap) expect(answer.gaps.flatMap(({ action, reason }) => [action, reason])).toContain(gap);
      if (answer.verdict === 'certain') expect(answer.gaps).toEqual([]);
      if (note) expect(answer.notes.map(({ code }) => code)).toContain(note);
      for (const [name, value] of Object.entries(members)) {
        expect(answer.candidates[0][name]).toEqual(typeof value === 'number' && name !== 'age_ms' ? iso(value) : value);
      }
    }
  });

  it('names the same subscribers with each message sent twice', async () => {
    const packets = datagrams(rows).flatMap((packet) => [packet, packet]);
    const answers = await answersFromFile(captureOf(packets), questions);
    const names = (text) => text.split(' ').slice(1);
    expect(answers.map(summary).map(names)).toEqual(asked.map(([, , verdict]) => names(verdict)));
  });
});
