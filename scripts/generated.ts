import { readdirSync } from 'node:fs';

const GENERATORS = new URL('generators/', import.meta.url);

/** The content of every generated file, by its path from the project's root. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  for (const name of readdirSync(GENERATORS).sort()) {
    const { generate } = await import(new URL(name, GENERATORS).href);
    Object.assign(files, await generate());
  }
  return files;
}
