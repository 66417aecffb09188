import type { Address } from '../address/address.ts';
import type { NatEvent } from '../nat/event.ts';
import { type Blank, Forms } from './forms.ts';
import {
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

/** From this length on, a call to `set` is the quicker copy. */
const LONG_TEXT = 96;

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

  write(event: NatEvent, observer: Observer): void {
    if (observer !== this.#observer) this.#choose(observer);
    const out = this.#out;
    const values = valuesOf(event, this.#observerText);
    const { opening, blanks } = this.#forms.of(event, values);
    out.reserve(this.#observerText.length);
    let { view } = out;
    let at = writeLiteral(view, out.length, opening);
    for (let each = 0; each < blanks.length; each++) {
      const { index, format, after } = blanks[each] as Blank;
      const value = values[index];
      if (format === ADDRESS) at = writeAddress(view, at, value as Address);
      else if (format === INTEGER) at = writeInteger(view, at, value as number);
      else if (format === TIME) at = writeTime(view, at, value as number);
      else if (format === NANOSECONDS) at = writeNanoseconds(view, at, value as number);
      else if (format === LITERAL) at = writeLiteral(view, at, value as Literal);
      else {
        at = this.#writeJson(at, value);
        view = out.view;
      }
      if (after.length < LONG_TEXT) {
        at = writeLiteral(view, at, after);
      } else {
        out.bytes.set(after.bytes, at);
        at += after.length;
      }
    }
    out.length = at;
  }

  /** It may move the output to a larger buffer. */
  #writeJson(at: number, value: unknown): number {
    const out = this.#out;
    const end = writePlainString(out.view, at, value);
    if (end > at) return end;
    out.length = at;
    out.text(JSON.stringify(value));
    out.reserve(this.#observerText.length);
    return out.length;
  }

  #choose(observer: Observer): void {
    const text = this.#observers.get(observer) ?? new Literal(JSON.stringify(observerFields(observer)));
    this.#observers.set(observer, text);
    this.#observer = observer;
    this.#observerText = text;
  }
}
