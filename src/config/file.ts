import { readFile } from 'node:fs/promises';
import { messageOf, UsageError } from '../errors.ts';

/** The settings in a YAML file, unchecked. */
export async function readConfigFile(path: string): Promise<Record<string, unknown>> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the config file: ${messageOf(error)}; check --config or CGNAT_CONFIG`);
  });
  const { parseDocument } = await import('yaml');
  // Every scalar stays text, so that a password of digits or a name such as "no" arrives as it was typed.
  const document = parseDocument(decode(bytes, path), { schema: 'failsafe' });
  const [error] = document.errors;
  if (error) {
    // The parser's message goes on to quote the line, which may hold a secret.
    throw new UsageError(`${path} is not valid YAML: ${error.message.split('\n')[0]?.replace(/:$/, '')}`);
  }
  const content: unknown = document.toJS() || {};
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new UsageError(`${path} must hold settings as "key: value" lines; see docs/configuration.md`);
  }
  // A key whose items are all commented out is as good as absent.
  return Object.fromEntries(Object.entries(content as object).filter(([, value]) => value !== '' && value !== null));
}

function decode(bytes: Buffer, path: string): string {
  const mark = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
  const encoding =
    mark === 0xfffe || bytes[1] === 0 ? 'utf-16le' : mark === 0xfeff || bytes[0] === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError(`${path} is not Unicode text; save it as UTF-8`);
  }
}
