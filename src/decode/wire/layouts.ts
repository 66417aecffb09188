import type { Template } from './template.ts';

/** The heap that a layout takes, with its plan and its copies in a checkpoint being written. */
const LAYOUT_BYTES = 1000;
const FIELD_BYTES = 250;

/** One copy of each template, as a fleet of devices sends the same few. */
export class Layouts {
  readonly #known = new Map<string, { readonly template: Template; users: number }>();
  #bytes = 0;

  get bytes(): number {
    return this.#bytes;
  }

  /** What `share` would add to `bytes`. */
  addedBy(template: Template): number {
    return this.#known.has(keyOf(template)) ? 0 : layoutBytes(template);
  }

  /** Returns the copy to keep, which must be given back to `release`. */
  share(template: Template): Template {
    const key = keyOf(template);
    const entry = this.#known.get(key) ?? { template, users: 0 };
    this.#known.set(key, entry);
    if (entry.users++ === 0) this.#bytes += layoutBytes(template);
    return entry.template;
  }

  release(template: Template): void {
    const key = keyOf(template);
    const entry = this.#known.get(key);
    if (!entry || --entry.users > 0) return;
    this.#known.delete(key);
    this.#bytes -= layoutBytes(template);
  }
}

export function layoutBytes({ fields }: Template): number {
  return LAYOUT_BYTES + FIELD_BYTES * fields.length;
}

function keyOf({ id, version, options, scopeCount, fields }: Template): string {
  const parts = [id, version, Number(options), scopeCount];
  for (const field of fields) parts.push(field.id, field.enterprise, field.length);
  return parts.join();
}
