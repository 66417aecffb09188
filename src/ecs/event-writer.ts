import type { NatEvent } from '../decode/nat/event.ts';
import type { Address } from '../values/address/address.ts';
import { type Blank, Forms } from './forms.ts';
import {
  copyDraft,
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
import { valuesOf } from './variables.ts';

/**
 * Writes events as ECS documents, one line each, by filling in forms: several times faster than building objects for
 * `JSON.stringify`, to which a test holds it equal.
 */
export class EventWriter {
  readonly #out: JsonWriter;
  readonly #forms: Forms;
  readonly #observers = new WeakMap<Observer, Literal>();
  #observer: Observer | undefined;
  #observerText = literal('');

  constructor(out: JsonWriter, namespace: string) {
    this.#out = out;
    this.#forms = new Forms(namespace);
  }

  /** `start` is where the document begins in the draft, if something has been put before it there. */
  write(event: NatEvent, observer: Observer, start = 0): void {
    if (observer !== this.#observer) this.#choose(observer);
    const values = valuesOf(event, this.#observerText);
    const { text, opening, blanks } = this.#forms.of(event, values);
    let at = writePart(start, text, 0, opening);
    let from = opening;
    for (let each = 0; each < blanks.length; each++) {
      const { index, format, after } = blanks[each] as Blank;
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
    copyDraft(this.#out, at);
  }

  /** What is long or needs escapes bypasses the draft, which then starts again. */
  #writeJson(at: number, value: unknown): number {
    const end = writePlainString(at, value);
    if (end > at) return end;
    copyDraft(this.#out, at);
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
