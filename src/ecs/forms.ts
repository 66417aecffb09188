import type { NatEvent } from '../nat/event.ts';
import { eventDocument } from './event-document.ts';
import { Literal } from './json-bytes.ts';
import { ADDRESS, relatedBits, TIME, VARIABLES, type Variable } from './variables.ts';

/** A place for one value in a form, and the constant text that follows it. */
export interface Blank {
  /** The variable's place in `valuesOf`. */
  readonly index: number;
  readonly format: (typeof VARIABLES)[Variable];
  readonly after: Literal;
}

/** The JSON of all documents of one shape, with blanks for what differs between them. */
export interface Form {
  readonly opening: Literal;
  readonly blanks: readonly Blank[];
  readonly action: NatEvent['action'];
  readonly code: number | undefined;
  readonly type: NatEvent['type'];
  readonly direction: NatEvent['direction'];
  /** The protocol, the address family and which addresses are related, in one number. */
  readonly traits: number;
}

const NAMES = Object.keys(VARIABLES) as Variable[];
/** Real traffic needs a few dozen. Odd records must cost neither memory nor a long search. */
const MAX_SETS = 256;
const MAX_FORMS_PER_SET = 32;

/** Finds an event's form, and makes it with `JSON.stringify` the first time. */
export class Forms {
  readonly #namespace: string;
  /** By the set of variables that are present. */
  readonly #forms = new Map<number, Form[]>();

  constructor(namespace: string) {
    this.#namespace = namespace;
  }

  of(event: NatEvent, values: readonly unknown[]): Form {
    let present = 0;
    for (let index = 0; index < values.length; index++) if (values[index] !== undefined) present |= 1 << index;
    const { action, code, type, direction } = event;
    const ipv6 = typeof (event.sourceIp ?? event.destinationIp) === 'string';
    const traits = ((event.protocol ?? 256) << 6) | (ipv6 ? 32 : 0) | relatedBits(event);

    const forms = this.#forms.get(present) ?? [];
    for (const form of forms) {
      const sameKind = form.action === action && form.code === code && form.type === type;
      if (form.traits === traits && sameKind && form.direction === direction) return form;
    }
    // Not spread: each such object would get a hidden class of its own, and slow every read of a form.
    const { opening, blanks } = this.#cut(event, values);
    const form = { opening, blanks, action, code, type, direction, traits };
    if (this.#forms.size >= MAX_SETS) this.#forms.clear();
    this.#forms.set(present, [...forms.slice(0, MAX_FORMS_PER_SET - 1), form]);
    return form;
  }

  /** Only marks and the product's own constants pass through here, never a device's text. */
  #cut(event: NatEvent, values: readonly unknown[]): Pick<Form, 'opening' | 'blanks'> {
    const mark = (name: Variable): string | undefined =>
      values[NAMES.indexOf(name)] === undefined ? undefined : `<${name}>`;
    const json = JSON.stringify(eventDocument(event, this.#namespace, mark));
    const unquoted = json.replace(/"<(\w+)>"/g, (quoted, name: Variable) =>
      VARIABLES[name] === ADDRESS || VARIABLES[name] === TIME ? quoted : `<${name}>`,
    );
    const [opening = '', ...rest] = `${unquoted}\n`.split('<');
    const blanks = rest.map((part) => {
      const [name, after] = part.split('>') as [Variable, string];
      return { index: NAMES.indexOf(name), format: VARIABLES[name], after: new Literal(after) };
    });
    return { opening: new Literal(opening), blanks };
  }
}
