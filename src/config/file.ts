import { readFile } from 'node:fs/promises';
import { messageOf, UsageError } from '../errors.ts';

/** The settings in a YAML file, unchecked. */
export async function readConfigFile(path: string): Promise<Record<string, unknown>> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the config file: ${messageOf(error)}; check --config or CGNAT_CONFIG`);
  });
  const text = await decode(bytes);
  if (/[\0\ufffd]/.test(text)) throw new UsageError(`${path} is not Unicode text; save it as UTF-8`);
  const content = (await parseYaml(text, path)) || {};
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new UsageError(`${path} must hold settings as "key: value" lines; see docs/operator/configuration.md`);
  }
  // A key whose items are all commented out is as good as absent.
  return Object.fromEntries(Object.entries(content as object).filter(([, value]) => value !== '' && value !== null));
}

async function parseYaml(text: string, path: string): Promise<unknown> {
  const { parse, YAMLParseError } = await import('yaml');
  try {
    // Every scalar stays text, so that a password of digits or a name such as "no" arrives as it was typed.
    return parse(text, { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    // The parser's own message quotes the line, which may hold a secret.
    const where =
      error instanceof YAMLParseError
        ? ` at line ${error.linePos?.[0].line} (${error.code.toLowerCase().replaceAll('_', ' ')})`
        : '';
    throw new UsageError(
      `${path} is not valid YAML${where}; indent with spaces, and quote values that start with a symbol`,
    );
  }
}

/** Windows's editors may save it as UTF-16. The library loads only if there is a file. */
async function decode(bytes: Buffer): Promise<string> {
  return (await import('encoding-sniffer')).decodeBuffer(bytes, { defaultEncoding: 'utf-8', maxBytes: 3 });
}
