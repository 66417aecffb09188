import { type ElementType, REGISTRY } from './registry.ts';
import type { Field } from './template.ts';

export type ElementName = keyof typeof REGISTRY;

const NAMES = new Map<number, ElementName>(Object.entries(REGISTRY).map(([name, [id]]) => [id, name as ElementName]));

export function isElementName(text: string): text is ElementName {
  return Object.hasOwn(REGISTRY, text);
}

export function elementType(name: ElementName): ElementType {
  return REGISTRY[name][1];
}

export function elementName(field: Field): ElementName | undefined {
  return field.enterprise === 0 ? NAMES.get(field.id) : undefined;
}

/** `225`, or with an enterprise number `637/93`. */
export function elementKey(field: Field): string {
  return field.enterprise === 0 ? String(field.id) : `${field.enterprise}/${field.id}`;
}
