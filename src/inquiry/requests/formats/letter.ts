import { headerNotes, mergeNotes, NO_NOTES, proseNotes, type TimeNotes } from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { parseZone } from '../../../values/time/zones.ts';
import type { Desk } from '../request.ts';
import { isKnown } from '../table/headers.ts';
import { type Field, fieldsIn, isSource } from './records.ts';
import { ADDRESS, ADDRESSES, STAMP, zonesIn } from './spellings.ts';

/** What the words around some requests say of them. */
export interface Letter {
  readonly notes: TimeNotes;
  /** The addresses that it mentions, and those that it labels as the source. */
  readonly mentioned: readonly string[];
  readonly accused: readonly string[];
}

export const NO_LETTER: Letter = { notes: NO_NOTES, mentioned: [], accused: [] };

const MAX_PROSE_LENGTH = 1 << 17;
const MAIL_HEADER =
  /^\s*\*?(?:(?:from|to|cc|von|an|de|para|da|reply-to|return-path):.*@|(?:subject|betreff|asunto|assunto|objet|oggetto|message-id|sent|gesendet|enviad[oa]|envoyé|inviato) ?:|received: (?:from|by) )/i;
const ITS_DATE = /^\s*\*?(?:date|datum|fecha|data|(?:delivery|resent)-date|x-[\w-]+) ?:/i;
/** A line that begins as a log's or a table's does, and not as a sentence. */
export const ENTRY = new RegExp(`^\\W{0,8}(?:/\\S+?:|\\d{1,10}[\\s,-]+)?(?:${STAMP}|${ADDRESS})`);

/** A quoted message's dates and addresses are those of its sending. */
export function withoutMailHeaders(lines: readonly string[]): string[] {
  const marks = lines.map((line) => MAIL_HEADER.test(line.slice(0, 300)));
  const nearMark = (index: number): boolean => marks.slice(Math.max(index - 4, 0), index + 5).includes(true);
  let folded = false;
  return lines.map((line, index) => {
    folded =
      marks[index] ||
      (ITS_DATE.test(line) && nearMark(index)) ||
      (folded && /^[ \t]+(?:by|for|with|id|via|\(|\w{3}, )/.test(line));
    return folded || (line.endsWith('wrote:') && line.startsWith('On ')) ? '' : line;
  });
}

export function letterOf(
  lines: readonly string[],
  around: Letter,
  { rules }: Desk,
  fields: readonly Field[] = fieldsIn(lines).flat(),
): Letter {
  const whole = [...new Set(lines)].join('\n');
  const half = MAX_PROSE_LENGTH / 2;
  const prose = substituted(
    whole.length > MAX_PROSE_LENGTH ? `${whole.slice(0, half)}\n${whole.slice(-half)}` : whole,
    rules,
  );
  // What a time's own label says holds for that time alone.
  const timed = fields.filter(({ kind }) => kind === 'when');
  const labelled = new Set(timed.map(({ line }) => substituted(lines[line - 1] ?? '', rules)));
  const said = prose.split('\n').filter((line) => !labelled.has(line) && !ENTRY.test(line));
  const inLabels = [...new Set(timed.map(({ label }) => substituted(label, rules)))].flatMap(
    (label) => headerNotes(label).zones,
  );
  return {
    notes: mergeNotes(
      around.notes,
      proseNotes(said.join('\n')),
      hinting([...zonesIn(prose), ...inLabels.map(({ name }) => name)]),
    ),
    mentioned: [...around.mentioned, ...(prose.match(ADDRESSES) ?? [])],
    accused: [
      ...around.accused,
      ...fields
        .slice(0, 1000)
        .flatMap((field) => (isSource(field, 'address') && isKnown(field) ? (field.value.match(ADDRESSES) ?? []) : [])),
    ],
  };
}

export const hinting = (zones: readonly string[]): TimeNotes => ({
  ...NO_NOTES,
  hints: zones.filter((zone) => parseZone(zone) !== undefined),
});
