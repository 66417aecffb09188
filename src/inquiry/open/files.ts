import { openAccounts } from '../../accounts/open.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import type { Settings } from '../../config/schema.ts';
import { describeFile } from '../evidence/write.ts';
import type { Note } from '../facts/notes.ts';
import { Reader } from '../reader/reader.ts';
import { readCaptures, type Wanted } from './captures.ts';
import { type Inquiry, openAccountsFile, type Warning } from './inquiry.ts';

/** Reads capture files and the settings' accounts file. Its inquiries can answer only what was `wanted`. */
export async function openFiles(
  settings: Settings,
  paths: readonly string[],
  wanted: Wanted,
  warn: Warning,
): Promise<(signal?: AbortSignal) => Inquiry> {
  const file = settings.accounts === undefined ? undefined : await openAccountsFile(settings.accounts, settings, warn);
  // A plain CSV also stamps the records, as an import would. The join says what is wrong with it.
  const stamps =
    file?.format === 'table' ? await openAccounts(settings, { warning: () => {} }).catch(() => undefined) : undefined;
  const options = pipelineOptions(settings, 'files', stamps);
  const notes: Note[] = [];
  const warning = (text: string): void => {
    warn(text);
    notes.push({ code: 'capture-warning', message: `While reading the files: ${text}.` });
  };
  const captures = { paths, options, namespace: settings.namespace, joinsLeases: file !== undefined, warning };
  const sources = [await readCaptures(captures, wanted), ...(file ? [file.source] : [])];
  const describe = async (): Promise<object> => ({
    files: await Promise.all(paths.map(describeFile)),
    ...(file && { accounts: await file.describe() }),
  });
  return (signal) => ({ reader: new Reader(sources, { signal }), audit: async () => ({ notes }), describe });
}
