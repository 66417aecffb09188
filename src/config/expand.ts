import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { UsageError } from '../errors.ts';

const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;
const PATH_SETTING = /_(file|dir)$|^(accounts|signing_key)$/;

/** Applies `change` to each text in the settings, however deep, with the name of its setting. */
function mapTexts(value: unknown, key: string, change: (text: string, key: string) => string): unknown {
  if (typeof value === 'string') return change(value, key);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, key, change));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, mapTexts(item, name, change)]));
}

type Input = Record<string, unknown>;

/** Fills in `${NAME}` and `${NAME:-default}`. It runs after parsing, so a variable's value stays text. */
export function withVariables(settings: Input, env: NodeJS.ProcessEnv, file: string): Input {
  return mapTexts(settings, '', (text, key) =>
    text.replace(REFERENCE, (whole, escaped: string, name: string, fallback: string | undefined) => {
      if (escaped) return whole.slice(1);
      // An empty one would turn a list such as `allow` into "anyone".
      const value = (Object.hasOwn(env, name) && env[name]) || fallback;
      if (value !== undefined) return value;
      throw new UsageError(
        `${file}: ${key} uses the variable ${name}, which is not set or is empty; set it, or write $\${ for the text \${`,
      );
    }),
  ) as Input;
}

/** Fills in `~` at the start of a path. */
export function withHome(settings: Input, env: NodeJS.ProcessEnv): Input {
  return mapTexts(settings, '', (path, key) => {
    // The first release made a folder named "~", and a journal in it must not be left behind.
    if (!PATH_SETTING.test(key) || !path.startsWith('~') || existsSync(path)) return path;
    if (/^~($|[/\\])/.test(path)) return (env.HOME || homedir()) + path.slice(1);
    throw new UsageError(`${key} starts with ~ and a name, which only a shell understands; give the whole path`);
  }) as Input;
}
