/** A generated TypeScript file. `origin` is what to edit instead. */
export function generatedSource(origin: string, body: string): string {
  return `// Generated from ${origin} by \`npm run generate\`; do not edit.
// biome-ignore-all format: the generator lays it out
${body}`;
}
