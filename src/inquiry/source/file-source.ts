import { openAccounts } from '../../accounts/open.ts';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import type { Settings } from '../../config/schema.ts';
import { describeFile } from '../evidence/write.ts';
import type { Note } from '../lookup/answer.ts';
import { storeOfFiles } from '../lookup/capture-store.ts';
import type { Question } from '../lookup/question.ts';
import { openAccountsFile, withAccountsFile } from './accounts-file.ts';
import { portRestOf, type Source, type Warning } from './source.ts';

/** Capture files, and the accounts file of the settings. It can answer only the questions that it was opened for. */
export async function fileSource(
  settings: Settings,
  paths: readonly string[],
  questions: readonly Question[] | 'all',
  warn: Warning,
): Promise<Source> {
  const file = settings.accounts === undefined ? undefined : await openAccountsFile(settings.accounts, settings, warn);
  // A plain CSV also stamps the records, as an import would. The join says what is wrong with it.
  const accounts =
    file?.format === 'table' ? await openAccounts(settings, { warning: () => {} }).catch(() => undefined) : undefined;
  const options = pipelineOptions(settings, 'files', accounts);
  const warnings: Note[] = [];
  const warning = (text: string): void => {
    warn(text);
    warnings.push({ code: 'capture-warning', message: `While reading the files: ${text}.` });
  };
  const source: Source = {
    store: await storeOfFiles({ paths, options, namespace: settings.namespace, warning }, questions),
    restOf: portRestOf(settings),
    account: async () => ({ notes: warnings }),
    describe: async () => ({ files: await Promise.all(paths.map(describeFile)) }),
  };
  return file ? withAccountsFile(source, file, settings, warn) : source;
}
