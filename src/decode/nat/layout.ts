import { type ElementName, elementKey, elementName, elementType } from '../wire/elements.ts';
import type { ElementType } from '../wire/registry.ts';
import type { Template } from '../wire/template.ts';
import type { Aliases } from './profile.ts';

/** The position of a field that the template lacks. */
export const ABSENT = -1;

/** A template's contents by element name, whatever their order. */
export class Layout {
  readonly template: Template;
  /** Element numbers as sent, in wire order. */
  readonly keys: readonly string[];
  /** Each field's name after aliases; undefined if it has none, or a length that its type cannot have. */
  readonly names: readonly (ElementName | undefined)[];

  constructor(template: Template, aliases: Aliases = {}) {
    this.template = template;
    this.keys = template.fields.map(elementKey);
    this.names = template.fields.map((field) => {
      const name = aliases[elementKey(field)] ?? elementName(field);
      return name && suits(elementType(name), field.length) ? name : undefined;
    });
  }

  /** The position of the first of these elements that the template holds. */
  find(...names: ElementName[]): number {
    return names.map((name) => this.names.indexOf(name)).find((index) => index !== ABSENT) ?? ABSENT;
  }

  hasAny(...names: ElementName[]): boolean {
    return this.find(...names) !== ABSENT;
  }

  /** Whether the template holds these elements, in any order, and no others. */
  isExactly(keys: string): boolean {
    return keys.split(' ').sort().join() === [...this.keys].sort().join();
  }
}

function suits(type: ElementType, length: number): boolean {
  if (type === 'ipv4') return length === 4;
  if (type === 'ipv6') return length === 16;
  if (type === 'string' || type === 'octets') return length > 0;
  return length > 0 && length <= 8;
}
