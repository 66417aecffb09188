import { tooLarge } from '../../../values/allowance.ts';
import { Refusal } from '../../../values/refusal.ts';
import { isDatePart, isWholeDate } from '../../../values/time/date.ts';
import { headerNotes, mergeNotes, NO_NOTES, proseNotes, type TimeNotes } from '../../../values/time/notes.ts';
import { parseWhen } from '../../../values/time/period.ts';
import { substituted, type TimeRules } from '../../../values/time/rules.ts';
import { takeApart } from '../../../values/time/written.ts';
import type { Asked } from '../ask.ts';
import { refusalOf } from '../request.ts';
import { headingOf } from '../table/headers.ts';
import { endpointsIn, hasAddress } from './endpoints.ts';
import type { Notice, Notices } from './notice.ts';

const MAX_LENGTH = 1 << 17;
const CLOCK = /(?<![\d.:])\d\d?:\d\d(?!\d)|\d{4}:\d\d:\d\d:\d\d/;
/** Words of a date, on either side of its clock. */
const REACH = 7;
const MAX_TIMES = 20;

/** A log line, several of them, or a letter about one connection. What could be read in two ways is refused. */
export function readText(text: string, name: string, around: TimeNotes, rules: TimeRules): Notices {
  if (text.length > MAX_LENGTH) throw tooLarge(name, 'is too long for a notice, and has no header row');
  const lines = withoutMailHeaders(text.split(/\r\n|\r|\n/));
  const isEntry = (line: string): boolean => hasAddress(line) && CLOCK.test(line);
  const entries = lines.flatMap((line, index) => (isEntry(line) ? [{ lines: [line], line: index + 1 }] : []));
  const letter = substituted(lines.filter((line) => !CLOCK.test(line)).join('\n'), rules);
  const notes = mergeNotes(around, proseNotes(letter));
  const notices = (entries.length > 1 ? entries : [{ lines, line: entries[0]?.line ?? 1 }]).map(
    ({ lines, line }): Notice => {
      try {
        return { line, ...endpointsIn(lines.join('\n')), ...timeIn(lines, notes, rules) };
      } catch (error) {
        return { line, refusal: refusalOf(error) };
      }
    },
  );
  return { format: 'text', columns: {}, notices };
}

/** A forwarded message's own date is that of its sending. */
function withoutMailHeaders(lines: readonly string[]): string[] {
  const inHeaders = (index: number): boolean =>
    lines
      .slice(Math.max(index - 3, 0), index + 4)
      .some((line) => /^\s*(from|von|de|da):.*@|^\s*(subject|betreff|asunto|assunto|objet|oggetto):/i.test(line));
  return lines.map((line, index) =>
    (/^\s*(date|sent|datum|gesendet|fecha|data|enviado|envoyé|inviato) ?:/i.test(line) && inHeaders(index)) ||
    /^\s*Received:|^\s+(by|for|with|id) .*;|^On .* wrote:$/.test(line)
      ? ''
      : line,
  );
}

function timeIn(lines: readonly string[], letter: TimeNotes, rules: TimeRules): Asked {
  const found = lines.flatMap((line) => timesIn(line)).slice(0, MAX_TIMES);
  const beside = found.reduce(
    (rest, { text }) => rest.replace(text, ' '),
    lines.filter((line) => CLOCK.test(line)).join('\n'),
  );
  const { zones, hints } = proseNotes(substituted(beside, rules));
  const around = mergeNotes(letter, { ...NO_NOTES, hints: [...zones.map(({ name }) => name), ...hints] });
  const dates = found.filter(({ text }) => !CLOCK.test(text) && isWholeDate(text));
  const times = found
    .filter((each) => !dates.includes(each))
    .map(({ text, label }) => {
      const date = !/\d/.test(takeApart(text).date) && dates.length === 1 ? dates[0] : undefined;
      const notes = mergeNotes(
        ...[date?.label, label].map((each) => headerNotes(substituted(each ?? '', rules))),
        around,
      );
      const zone = /\b(?:tz|timezone)="?([^\s"]+)/.exec(lines.join('\n'))?.[1];
      return { time: date ? `${date.text} ${text}` : text, context: { notes, zone } };
    });
  if (times.length <= 1) return times[0] ?? { time: dates[0]?.text };
  // The same instant may be written twice.
  const instants = times.map(({ time, context }) => Math.floor(parseWhen(time, rules, context).time.at / 1000));
  if (new Set(instants).size === 1) return times[0] as Asked;
  const choices = [...new Set(times.map(({ time }) => time))];
  throw new Refusal(`the text has several times (${choices.join('; ')}); give the one that is meant`, {
    field: 'time',
    code: 'several',
    choices,
  });
}

/** A labelled time is the whole of its value. Elsewhere it is the longest run of words around a clock. */
function timesIn(line: string): { text: string; label?: string }[] {
  const [, label = '', value = ''] =
    /^[\s*-]{0,20}(\p{L}[^:=]{0,60}(?:\([^)]{0,40}\))?) ?:\s+(\S.*)$/u.exec(line) ?? [];
  const heading = headingOf(label);
  if (heading.kind === 'when' && /\d/.test(value) && !hasAddress(line))
    return heading.side === 'aside' ? [] : [{ text: value.trim(), label }];
  const [, date, time] = /\bdate="?([\d/.-]+)"?\s+time="?([\d:.]+)/.exec(line) ?? [];
  if (date && time) return [{ text: `${date} ${time}` }];
  // Brackets, quotes and fields end a time.
  return line.split(/[[\]"|\t<>=;]|,(?=\S)(?<!:\d\d:\d\d,)/).flatMap((field) => {
    const words = field.trim().replace(/\.$/, '').split(/\s+/);
    const texts: { text: string }[] = [];
    for (let index = 0; index < words.length && texts.length < MAX_TIMES; index++) {
      if (!CLOCK.test(words[index] as string) || !takeApart(words[index] as string).clock) continue;
      const [text, end] = runAround(words, index);
      texts.push({ text });
      index = end - 1;
    }
    return texts;
  });
}

function runAround(words: readonly string[], index: number): [text: string, end: number] {
  const span = (from: number, to: number): string =>
    words
      .slice(from, to)
      .join(' ')
      .replace(/[,.:]$/, '');
  const steps = Array.from({ length: REACH + 1 }, (_, step) => step);
  const starts = steps
    .map((step) => index - step)
    .filter((from) => from >= 0 && isDatePart(span(from, index)) && !hasAddress(span(from, index)));
  const ends = steps.map((step) => index + 1 + step).filter((to) => to <= words.length);
  const runs = ends.toReversed().flatMap((to) => starts.map((from) => ({ from, to, ...takeApart(span(from, to)) })));
  const understood = runs.filter(({ unknown, to }) => unknown.length === 0 && !hasAddress(span(index, to)));
  const dated = understood.filter(({ date }) => isWholeDate(date));
  // With no whole date, the longest run lets the refusal show what there is.
  const { from = index, to = index + 1 } = dated[0] ?? understood.findLast((run) => run.to === understood[0]?.to) ?? {};
  // What follows may be a zone that we do not know, and the parser must see it.
  const [next = ''] =
    /^(?!GET|PUT|POST|REJECT)[A-Z]{2,4}T\b|^\(?(\p{L}+ ){0,3}(time|zeit|hora)\b(?![=:])|^\([^)]*\)|^[+-]\d\S*|^(in the|at|de la|du|da|di|del) (morning|afternoon|evening|night|mañana|tarde|noche|noite|matin|soir|sera|pomeriggio)|^(abends|morgens|nachts)/u.exec(
      words.slice(to, to + 5).join(' '),
    ) ?? [];
  return [`${span(from, to)} ${/[,.:]$/.test(words[to - 1] ?? '') && !/^[A-Z]{3}/.test(next) ? '' : next}`.trim(), to];
}
