import type { Address } from '../address/address.ts';
import type { NatEvent } from '../nat/event.ts';
import { type Blank, Forms } from './forms.ts';
import {
  copyDraft,
  Literal,
  writeAddress,
  writeInteger,
  writeLiteral,
  writeNanoseconds,
  writePlainString,
  writeTime,
} from './json-bytes.ts';
import type { JsonWriter } from './json-writer.ts';
import { type Observer, observerFields } from './observer.ts';
import { ADDRESS, INTEGER, LITERAL, NANOSECONDS, TIME, valuesOf } from './variables.ts';

/**
 * Writes events as ECS documents, one line each, by filling in forms: several times faster than building objects for
 * `JSON.stringify`, to which a test holds it equal.
 */
export class EventWriter {
  readonly #out: JsonWriter;
  readonly #forms: Forms;
  readonly #observers = new WeakMap<Observer, Literal>();
  #observer: Observer | undefined;
  #observerText = new Literal('');

  constructor(out: JsonWriter, namespace: string) {
    this.#out = out;
    this.#forms = new Forms(namespace);
  }

  /** `start` is where the document begins in the draft, if something has been put before it there. */
  write(event: NatEvent, observer: Observer, start = 0): void {
    if (observer !== this.#observer) this.#choose(observer);
    const values = valuesOf(event, this.#observerText);
    const { opening, blanks } = this.#forms.of(event, values);
    let at = writeLiteral(start, opening);
    for (let each = 0; each < blanks.length; each++) {
      const { index, format, after } = blanks[each] as Blank;
      const value = values[index];
      if (format === ADDRESS) at = writeAddress(at, value as Address);
      else if (format === INTEGER) at = writeInteger(at, value as number);
      else if (format === TIME) at = writeTime(at, value as number);
      else if (format === NANOSECONDS) at = writeNanoseconds(at, value as number);
      else if (format === LITERAL) at = writeLiteral(at, value as Literal);
      else at = this.#writeJson(at, value);
      at = writeLiteral(at, after);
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
    const text = this.#observers.get(observer) ?? new Literal(JSON.stringify(observerFields(observer)));
    this.#observers.set(observer, text);
    this.#observer = observer;
    this.#observerText = text;
  }
}
