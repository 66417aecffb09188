import type { NatEvent } from '../decode/nat/event.ts';
import { eventDocument } from './event-document.ts';
import { literal } from './json-bytes.ts';
import { relatedBits } from './related.ts';
import { type Format, VARIABLES, type Variable } from './variables.ts';

/** Where one variable's value goes in a document's text. */
export interface Placeholder {
  /** The variable's place in VARIABLES. */
  readonly index: number;
  readonly format: Format;
  /** The length of the constant text that follows. */
  readonly after: number;
}

/** The JSON that all documents with the same fields and constants share, with placeholders for what differs. */
export interface DocumentShape {
  /** All the constant text, and the length of what comes before the first placeholder. */
  readonly text: DataView;
  readonly opening: number;
  readonly placeholders: readonly Placeholder[];
  readonly action: NatEvent['action'];
  readonly code: number | undefined;
  readonly type: NatEvent['type'];
  readonly direction: NatEvent['direction'];
  /** The protocol, the address family and which addresses are related, in one number. */
  readonly networkBits: number;
  /** A bit for each variable that is there, 32 to a word. */
  readonly present: readonly number[];
}

const INDEXES = new Map(VARIABLES.map(({ name }, index) => [name, index]));
/** Real traffic needs a few dozen. Odd records must cost neither memory nor a long search. */
const MAX_KEYS = 512;
const MAX_SHAPES_PER_KEY = 16;

const indexOf = (name: string): number => INDEXES.get(name) as number;
const formatAt = (index: number): Format => (VARIABLES[index] as Variable).format;

/** Finds the shape of an event's document, and makes it with `JSON.stringify` the first time. */
export class ShapeCache {
  readonly #namespace: string;
  /** By all the bits mixed. With equal network bits and equal later words, the first word is then equal too. */
  readonly #shapes = new Map<number, DocumentShape[]>();

  constructor(namespace: string) {
    this.#namespace = namespace;
  }

  of(event: NatEvent, present: Int32Array): DocumentShape {
    const { action, code, type, direction } = event;
    const ipv6 = typeof (event.sourceIp ?? event.destinationIp) === 'string';
    const networkBits = ((event.protocol ?? 256) << 6) | (ipv6 ? 32 : 0) | relatedBits(event);

    let key = networkBits;
    for (let word = 0; word < present.length; word++) key ^= present[word] as number;
    const shapes = this.#shapes.get(key) ?? [];
    for (let each = 0; each < shapes.length; each++) {
      const shape = shapes[each] as DocumentShape;
      if (shape.networkBits !== networkBits || shape.action !== action) continue;
      if (shape.code !== code || shape.type !== type || shape.direction !== direction) continue;
      if (laterWordsEqual(shape, present)) return shape;
    }
    // Not spread: each such object would get a hidden class of its own, and slow every read of a shape.
    const { text, opening, placeholders } = this.#stringify(event, present);
    const shape = { text, opening, placeholders, action, code, type, direction, networkBits, present: [...present] };
    if (this.#shapes.size >= MAX_KEYS) this.#shapes.clear();
    this.#shapes.set(key, [...shapes.slice(0, MAX_SHAPES_PER_KEY - 1), shape]);
    return shape;
  }

  /** Only marks and the product's own constants pass through here, never a device's text. */
  #stringify(event: NatEvent, present: Int32Array): Pick<DocumentShape, 'text' | 'opening' | 'placeholders'> {
    const mark = (name: string): string | undefined => {
      const index = indexOf(name);
      return (present[index >> 5] as number) & (1 << (index & 31)) ? `<${index}>` : undefined;
    };
    const json = JSON.stringify(eventDocument(event, this.#namespace, mark));
    const unquoted = json.replace(/"<(\d+)>"/g, (quoted, index: string) =>
      ['address', 'time'].includes(formatAt(Number(index))) ? quoted : `<${index}>`,
    );
    const [opening = '', ...rest] = `${unquoted}\n`.split('<');
    const parts = rest.map((part) => part.split('>') as [string, string]);
    return {
      text: literal(opening + parts.map(([, after]) => after).join('')).bytes,
      opening: Buffer.byteLength(opening),
      placeholders: parts.map(([index, after]) => ({
        index: Number.parseInt(index, 10),
        format: formatAt(Number(index)),
        after: Buffer.byteLength(after),
      })),
    };
  }
}

function laterWordsEqual(shape: DocumentShape, present: Int32Array): boolean {
  for (let word = 1; word < present.length; word++) if (shape.present[word] !== present[word]) return false;
  return true;
}
