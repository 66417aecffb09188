import { tidy } from '../fold.ts';
import { type Grounds, Refusal } from '../refusal.ts';
import { parseZone } from './zones.ts';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/** What the user has said about times that do not say it themselves. */
export interface TimeRules {
  readonly zone?: string | undefined;
  readonly order?: DateOrder | undefined;
  /** Of dates such as `Mar 25`. */
  readonly year?: number | undefined;
  /** Words of a request, each with what to read in its place. */
  readonly readAs?: readonly (readonly [words: RegExp, meaning: string])[] | undefined;
  /** The flags or settings that give those, for messages. */
  readonly names: { readonly zone: string; readonly order: string; readonly readAs?: string; readonly year?: string };
}

/** `readAs` holds entries such as `server time=UTC`. */
export function timeRules(
  names: TimeRules['names'],
  zone?: string,
  order?: DateOrder,
  readAs: readonly string[] = [],
): TimeRules {
  if (zone !== undefined && parseZone(zone) === undefined) {
    throw new Refusal(`${names.zone} must be an IANA time zone such as Europe/Berlin, or UTC; "${zone}" is not`, {
      field: 'zone',
      code: 'unknown-zone',
      setting: 'timezone',
    });
  }
  return { zone, order, names, readAs: readAs.map((entry) => substitution(entry, names)) };
}

function substitution(entry: string, names: TimeRules['names']): [RegExp, string] {
  const split = entry.lastIndexOf('=');
  const words = tidy(entry.slice(0, Math.max(split, 0)));
  if (words === '') {
    throw new Refusal(`${names.readAs} takes WORDS=MEANING, as in "server time=UTC"; "${entry}" is not that`, {
      field: 'time',
      code: 'unreadable',
      setting: 'read_as',
    });
  }
  const pattern = words
    .replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')
    .replaceAll('-', '[\\p{Pd}\\u2212]')
    .replaceAll(' ', '\\s+');
  const edge = (end: RegExp, guard: string): string => (end.test(words) ? guard : '');
  const whole = `${edge(/^\p{L}/u, '(?<!\\p{L})')}${pattern}${edge(/\p{L}$/u, '(?!\\p{L})')}`;
  return [new RegExp(whole, 'giu'), entry.slice(split + 1).trim()];
}

export function substituted(text: string, { readAs = [] }: TimeRules): string {
  return readAs.reduce(
    (result, [words, meaning]) => result.normalize('NFKC').replace(words, () => ` ${meaning} `),
    text,
  );
}

/** Why a time is refused. It completes a sentence whose subject is the time. */
export class TimeRefusal extends Error {
  readonly grounds: Omit<Grounds, 'field'>;

  constructor(message: string, code = 'unreadable', remedy: Pick<Grounds, 'setting' | 'choices'> = {}) {
    super(message);
    this.grounds = { code, ...remedy };
  }
}

/** A refusal that the user settles by saying what some words mean; an empty meaning passes them over. */
export function unsettled(
  cause: string,
  code: string,
  words: string,
  meanings: readonly string[],
  { names }: TimeRules,
): TimeRefusal {
  if (!names.readAs) return new TimeRefusal(`${cause}; write an offset or an IANA name in its place`, code);
  const choices = meanings.map((meaning) => `${words}=${meaning}`);
  const remedy =
    meanings.length > 0
      ? choices.map((choice) => `"${choice}"`).join(' or ')
      : `"${words}=ZONE", or "${words}=" if it says nothing of the time`;
  return new TimeRefusal(`${cause}; give ${names.readAs} ${remedy}`, code, {
    setting: 'read_as',
    choices: meanings.length > 0 ? choices : [`${words}=`],
  });
}

/** Runs a reader of `text`, and makes a whole sentence of its refusal. */
export function refusing<Value>(text: string, field: 'time' | 'until', read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TimeRefusal)) throw error;
    const shown = text.length > 200 ? `${text.slice(0, 200)}…` : text;
    throw new Refusal(`the time "${shown}" ${error.message}`, { field, ...error.grounds });
  }
}
