import { certificatesOf, isValid, type Validity, validityWarning } from '../../collect/service/certificates.ts';
import type { Settings } from '../../config/schema.ts';
import { type Finding, ok, orOk, problem, warning } from '../finding.ts';
import { statusOf } from './collector.ts';

/** Those in the files, and those that the running collector read from them earlier. */
export async function checkCertificates(settings: Settings): Promise<readonly Finding[]> {
  const inFiles = certificatesOf(settings);
  const loaded = (await statusOf(settings))?.certificates ?? [];
  const outdated = loaded.flatMap((old) => {
    const current = inFiles.find(({ setting }) => setting === old.setting);
    if (!current) return findingOf(old);
    if (current.until === old.until) return [];
    const text = `the collector still uses the ${isValid(old) ? 'earlier' : 'expired'} certificate of ${old.setting}`;
    return (isValid(old) ? warning : problem)(`${text}; send it SIGHUP`);
  });
  return orOk([...inFiles.map(findingOf), ...outdated], 'the settings name none');
}

function findingOf(validity: Validity): Finding {
  const text = validityWarning(validity);
  if (text) return (isValid(validity) ? warning : problem)(text);
  return ok(`${validity.setting} is valid until ${new Date(validity.until).toISOString().slice(0, 10)}`);
}
