import { stat } from 'node:fs/promises';
import type { Settings } from '../config/schema.ts';
import { messageOf, UsageError } from '../errors.ts';
import { type AccountsFile, readAccounts } from './file.ts';
import { readingOf } from './files/cells.ts';
import type { AccountSource } from './source.ts';

const POLL_MS = 500;

interface Options {
  /** Reload the file when it changes, and wait for one that cannot be read yet. */
  readonly watch?: boolean;
  warning(text: string): void;
  loaded?(rows: number): void;
}

export interface OpenAccounts extends AccountSource {
  /** Why the file as it now stands is not in use. */
  readonly problem: string | undefined;
  close(): void;
}

/** The accounts that the settings name, if any. A file that cannot be read is an error, or with `watch` a warning. */
export async function openAccounts(
  settings: Settings,
  { watch, warning, loaded }: Options,
): Promise<OpenAccounts | undefined> {
  const path = settings.accounts;
  if (path === undefined) return undefined;
  const reading = readingOf(settings, warning);
  const load = async (old?: AccountsFile): Promise<AccountsFile> => {
    const file = await readAccounts(path, reading);
    if (old && file.badRows > old.badRows) throw new UsageError(file.firstProblem);
    if (old && file.rows === 0 && old.rows > 0) throw new UsageError(`${path} has no rows`);
    if (file.firstProblem)
      warning(`${file.firstProblem}; rows that name nobody as they cannot be read: ${file.badRows}`);
    return file;
  };

  const version = await versionOf(path);
  let current = watch ? undefined : await load();
  let problem: string | undefined;
  const reload = async (): Promise<void> => {
    try {
      current = await load(current);
      problem = undefined;
      loaded?.(current.rows);
    } catch (error) {
      problem = messageOf(error);
      const meanwhile = current
        ? 'the accounts loaded earlier stay in use'
        : 'until it is mended, it gives no user.name';
      warning(`${problem}; ${meanwhile}`);
    }
  };
  if (watch) await reload();
  return {
    nameAt: (address, vrf, time) => current?.source.nameAt(address, vrf, time),
    get problem() {
      return problem;
    },
    close: watch ? onChange(path, version, reload) : () => {},
  };
}

/** Polls, since change events miss a replaced file, a swapped link and a network share. Returns how to stop. */
function onChange(path: string, loadedVersion: string, changed: () => Promise<void>): () => void {
  let [loaded, previous] = [loadedVersion, loadedVersion];
  let stopped = false;
  const poll = async (): Promise<void> => {
    const version = await versionOf(path);
    // A file that is still being written is left until it has rested for one round.
    if (!stopped && version !== loaded && version === previous) {
      loaded = version;
      await changed();
    }
    previous = version;
    if (!stopped) timer.refresh();
  };
  const timer = setTimeout(poll, POLL_MS).unref();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

function versionOf(path: string): Promise<string> {
  return stat(path).then(
    ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
    () => 'missing',
  );
}
