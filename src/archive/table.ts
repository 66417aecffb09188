import { bitsOf, type Coder, NUMBER_SLOTS } from './coder.ts';

/** Texts that cost a few bits in place of their letters. Part of the format: never change it. */
const WORDS = [
  ...['', 'action', 'code', 'direction', 'protocol', 'tags', 'has', 'farPrefix', 'postPrefix'],
  ...['type', 'insideIp', 'subscriberVrf', 'subscriberRealm', 'publicVrf', 'poolName', 'poolId'],
  ...['portStart', 'portEnd', 'portStep', '"session-created"', '"session-deleted"', '"outbound"', '"inbound"'],
  ...['"nat44"', '"nat64"', '"dslite"', '"subscriber"', '"192.0.0.2"', '"0064ff9b0000000000000000"'],
];
const [LITERAL, WHOLE_NUMBER, FIRST_WORD] = [0, 1, 2];
const CONTEXTS = 4;
const MODELLED_BITS = 8;

/**
 * Codes `count` flat objects, column by column: a member's name, its distinct values as JSON (or empty, where it is
 * absent), and which of them each object has.
 */
export function codeTable<Entry extends object>(coder: Coder, count: number, entries: readonly Entry[]): Entry[] {
  const numbers = coder.model(NUMBER_SLOTS);
  const kinds = coder.model(32);
  const text = (value = ''): string => codeText(coder, kinds, numbers, value);
  const given = entries as readonly Record<string, unknown>[];
  const names = Object.keys(given[0] ?? {}).filter((name) => given.some((entry) => entry[name] !== undefined));
  const read = Array.from({ length: coder.reading ? count : 0 }, (): Record<string, unknown> => ({}));
  const before = new Int32Array(count);

  for (let column = 0, columns = coder.number(numbers, names.length); column < columns; column++) {
    const name = text(names[column]);
    const places = new Map<unknown, number>();
    for (const entry of given) if (!places.has(entry[name])) places.set(entry[name], places.size);
    const own = [...places.keys()];
    const values = Array.from({ length: coder.number(numbers, own.length) }, (_, at) => text(JSON.stringify(own[at])));
    const parsed = coder.reading ? values.map((json): unknown => (json === '' ? undefined : JSON.parse(json))) : [];
    const bits = bitsOf(values.length - 1);
    const size = 1 << Math.min(bits, MODELLED_BITS);
    const model = coder.model(CONTEXTS * size);
    for (let at = 0; at < count; at++) {
      const context = model + (before[at] as number) * size;
      const place = coder.coarse(context, MODELLED_BITS, bits, places.get(given[at]?.[name]) ?? 0);
      if (bits > 0) before[at] = Math.min(place, CONTEXTS - 1);
      if (coder.reading) (read[at] as Record<string, unknown>)[name] = parsed[place];
    }
  }
  return (coder.reading ? read : entries) as Entry[];
}

function codeText(coder: Coder, kinds: number, numbers: number, text: string): string {
  const word = WORDS.indexOf(text);
  const whole = /^(0|[1-9]\d{0,14})$/.test(text);
  const kind = coder.tree(kinds, 5, word >= 0 ? FIRST_WORD + word : whole ? WHOLE_NUMBER : LITERAL);
  if (kind >= FIRST_WORD) return WORDS[kind - FIRST_WORD] as string;
  if (kind === WHOLE_NUMBER) return String(coder.number(numbers, Number(text)));
  const given = Buffer.from(text);
  const bytes = Buffer.alloc(coder.number(numbers, given.length));
  for (let at = 0; at < bytes.length; at++) bytes[at] = coder.raw(8, given[at] ?? 0);
  return bytes.toString();
}
