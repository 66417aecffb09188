import type { NatEvent } from '../decode/nat/event.ts';
import type { Address } from '../values/address/address.ts';
import {
  copyLineBuffer,
  type Literal,
  literal,
  writeAddress,
  writeInteger,
  writeLiteral,
  writeNanoseconds,
  writePart,
  writePlainString,
  writeTime,
} from './json-bytes.ts';
import type { JsonWriter } from './json-writer.ts';
import { type Observer, observerFields } from './observer.ts';
import { readValues } from './read-values.generated.ts';
import { type Placeholder, ShapeCache } from './shapes.ts';
import { VARIABLES } from './variables.ts';

/**
 * Writes events as ECS documents, one line each, by filling in the placeholders of their shape: several times faster
 * than building objects for `JSON.stringify`, to which a test holds it equal.
 */
export class EventWriter {
  readonly #out: JsonWriter;
  readonly #shapes: ShapeCache;
  /** A bit for each variable that the current event has. */
  readonly #present = new Int32Array(Math.ceil(VARIABLES.length / 32));
  readonly #observers = new WeakMap<Observer, Literal>();
  #observer: Observer | undefined;
  #observerText = literal('');

  constructor(out: JsonWriter, namespace: string) {
    this.#out = out;
    this.#shapes = new ShapeCache(namespace);
  }

  /** `start` is where the document begins in the line buffer, if something has been put before it there. */
  write(event: NatEvent, observer: Observer, start = 0): void {
    if (observer !== this.#observer) this.#choose(observer);
    const values = readValues(event, this.#observerText, this.#present);
    const { text, opening, placeholders } = this.#shapes.of(event, this.#present);
    let at = writePart(start, text, 0, opening);
    let from = opening;
    for (let each = 0; each < placeholders.length; each++) {
      const { index, format, after } = placeholders[each] as Placeholder;
      const value = values[index];
      if (format === 'address') at = writeAddress(at, value as Address);
      else if (format === 'integer') at = writeInteger(at, value as number);
      else if (format === 'time') at = writeTime(at, value as number);
      else if (format === 'nanoseconds') at = writeNanoseconds(at, value as number);
      else if (format === 'literal') at = writeLiteral(at, value as Literal);
      else at = this.#writeJson(at, value);
      at = writePart(at, text, from, after);
      from += after;
    }
    copyLineBuffer(this.#out, at);
  }

  /** What is long or needs escapes bypasses the line buffer, which then starts again. */
  #writeJson(at: number, value: unknown): number {
    const end = writePlainString(at, value);
    if (end > at) return end;
    copyLineBuffer(this.#out, at);
    this.#out.text(JSON.stringify(value));
    return 0;
  }

  #choose(observer: Observer): void {
    const text = this.#observers.get(observer) ?? literal(JSON.stringify(observerFields(observer)));
    this.#observers.set(observer, text);
    this.#observer = observer;
    this.#observerText = text;
  }
}
