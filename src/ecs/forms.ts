import type { NatEvent } from '../decode/nat/event.ts';
import { eventDocument } from './event-document.ts';
import { literal } from './json-bytes.ts';
import { presentBits, relatedBits, VARIABLES, type Variable } from './variables.ts';

/** A place for one value in a form. */
export interface Blank {
  /** The variable's place in `valuesOf`. */
  readonly index: number;
  readonly format: (typeof VARIABLES)[Variable];
  /** The length of the constant text that follows. */
  readonly after: number;
}

/** The JSON of all documents of one shape, with blanks for what differs between them. */
export interface Form {
  /** All the constant text, and the length of what comes before the first blank. */
  readonly text: DataView;
  readonly opening: number;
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
const MAX_KEYS = 512;
const MAX_FORMS_PER_KEY = 16;

/** Finds an event's form, and makes it with `JSON.stringify` the first time. */
export class Forms {
  readonly #namespace: string;
  /** By the variables that are present, mixed with the traits. Equal traits then mean equal variables. */
  readonly #forms = new Map<number, Form[]>();

  constructor(namespace: string) {
    this.#namespace = namespace;
  }

  of(event: NatEvent, values: readonly unknown[]): Form {
    const present = presentBits(values);
    const { action, code, type, direction } = event;
    const ipv6 = typeof (event.sourceIp ?? event.destinationIp) === 'string';
    const traits = ((event.protocol ?? 256) << 6) | (ipv6 ? 32 : 0) | relatedBits(event);

    const key = present ^ traits;
    const forms = this.#forms.get(key) ?? [];
    for (let each = 0; each < forms.length; each++) {
      const form = forms[each] as Form;
      if (form.traits !== traits || form.action !== action) continue;
      if (form.code === code && form.type === type && form.direction === direction) return form;
    }
    // Not spread: each such object would get a hidden class of its own, and slow every read of a form.
    const { text, opening, blanks } = this.#cut(event, values);
    const form = { text, opening, blanks, action, code, type, direction, traits };
    if (this.#forms.size >= MAX_KEYS) this.#forms.clear();
    this.#forms.set(key, [...forms.slice(0, MAX_FORMS_PER_KEY - 1), form]);
    return form;
  }

  /** Only marks and the product's own constants pass through here, never a device's text. */
  #cut(event: NatEvent, values: readonly unknown[]): Pick<Form, 'text' | 'opening' | 'blanks'> {
    const mark = (name: Variable): string | undefined =>
      values[NAMES.indexOf(name)] === undefined ? undefined : `<${name}>`;
    const json = JSON.stringify(eventDocument(event, this.#namespace, mark));
    const unquoted = json.replace(/"<(\w+)>"/g, (quoted, name: Variable) =>
      VARIABLES[name] === 'address' || VARIABLES[name] === 'time' ? quoted : `<${name}>`,
    );
    const [opening = '', ...rest] = `${unquoted}\n`.split('<');
    const parts = rest.map((part) => part.split('>') as [Variable, string]);
    return {
      text: literal(opening + parts.map(([, after]) => after).join('')).bytes,
      opening: Buffer.byteLength(opening),
      blanks: parts.map(([name, after]) => ({
        index: NAMES.indexOf(name),
        format: VARIABLES[name],
        after: Buffer.byteLength(after),
      })),
    };
  }
}
