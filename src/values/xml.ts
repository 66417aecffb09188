import { SaxesParser } from 'saxes';
import { damaged, tooLarge } from './allowance.ts';
import { Refusal } from './refusal.ts';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** `path` holds local names, the element's own last. */
export interface Visitor {
  open?(path: readonly string[], attributes: Attributes): void;
  /** `text` is what the element holds after its last child. */
  close?(path: readonly string[], text: string): void;
}

const MAX_DEPTH = 64;

/** Walks a document without building it. No entity is resolved but XML's own five. */
export function walkXml(xml: string, name: string, visitor: Visitor): void {
  const parser = new SaxesParser();
  const path: string[] = [];
  let text = '';
  parser.on('doctype', () => {
    throw entitiesRefusal(name);
  });
  parser.on('error', ({ message }) => {
    throw damaged(name, `its XML, at ${message}`);
  });
  parser.on('opentag', ({ name: tag, attributes }) => {
    if (path.push(tag.slice(tag.indexOf(':') + 1)) > MAX_DEPTH) throw tooLarge(name, 'is nested too deeply');
    text = '';
    visitor.open?.(path, attributes);
  });
  for (const event of ['text', 'cdata'] as const) {
    parser.on(event, (more: string) => {
      text += more;
    });
  }
  parser.on('closetag', () => {
    visitor.close?.(path, text);
    path.pop();
    text = '';
  });
  parser.write(xml).close();
}

export function entitiesRefusal(name: string): Refusal {
  return new Refusal(`${name} has a DOCTYPE, whose entities are never resolved; ask for it without one`, {
    field: 'file',
    code: 'doctype',
  });
}
