import type { z } from 'zod';
import { UsageError } from '../errors.ts';
import { withHome, withVariables } from './expand.ts';
import { readConfigFile } from './file.ts';
import { ENTRY_SETTINGS, type Settings, settingsSchema } from './schema.ts';
import { nearest } from './suggest.ts';

const KEYS = Object.keys(settingsSchema.shape);

export function variableOf(key: string): string {
  return `CGNAT_${key.toUpperCase()}`;
}

/** Flags, named as the parser gives them (`dataDir`), beat CGNAT_* variables, which beat the config file. */
export async function loadSettings(
  flags: Readonly<Record<string, unknown>>,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Settings> {
  const path = typeof flags.config === 'string' ? flags.config : env.CGNAT_CONFIG;
  const overrides: Record<string, unknown> = {};
  const sources = new Map<PropertyKey, string>();
  for (const key of KEYS) {
    const flag = flags[key.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())];
    const value = flag ?? (env[variableOf(key)] || undefined);
    if (value === undefined) continue;
    overrides[key] = value;
    sources.set(key, flag === undefined ? variableOf(key) : `--${key.replaceAll('_', '-')}`);
  }
  const inFile = Object.entries(path ? await readConfigFile(path) : {}).filter(([key]) => !sources.has(key));
  const input = { ...withVariables(Object.fromEntries(inFile), env, path ?? ''), ...overrides };
  const result = settingsSchema.safeParse(withHome(input, env));
  if (result.success) return result.data;
  throw new UsageError(result.error.issues.flatMap((issue) => explain(issue, sources, path ?? '')).join('\n'));
}

/** Never quotes the value, which may be a secret. */
function explain(issue: z.core.$ZodIssue, sources: ReadonlyMap<PropertyKey, string>, file: string): string[] {
  const key = issue.path
    .map((part) => (typeof part === 'number' ? `[${part + 1}]` : `.${String(part)}`))
    .join('')
    .slice(1);
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((unknown) => {
      const guess = nearest(unknown, key ? Object.keys(ENTRY_SETTINGS[String(issue.path[0])] ?? {}) : KEYS);
      const remedy = guess ? `did you mean "${guess}"?` : 'docs/operator/configuration.md lists them all';
      return `${file}: "${unknown}"${key && ` in ${key}`} is not a setting; ${remedy}`;
    });
  }
  const subject = sources.get(issue.path[0] ?? '') ?? `${file}: ${key}`;
  if (issue.code === 'invalid_type')
    return [`${subject} must be ${issue.expected === 'array' ? 'a list' : '"key: value" lines'}`];
  return [`${subject} ${issue.code === 'invalid_key' ? issue.issues[0]?.message : issue.message}`];
}
