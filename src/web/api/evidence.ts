import type { KeyObject } from 'node:crypto';
import { type Asker, evidenceAbout } from '../../inquiry/evidence/asker.ts';
import { EvidenceText } from '../../inquiry/evidence/text.ts';
import type { Inquiry } from '../../inquiry/open/inquiry.ts';
import type { Sealed } from '../batches/messages.ts';

export interface Evidence extends Sealed {
  readonly text: string;
}

/** The file goes out with the answer that it holds, so the server keeps neither. */
export async function evidenceOf(
  entries: readonly object[],
  asker: Asker,
  inquiry: Inquiry,
  key: KeyObject | undefined,
): Promise<Evidence> {
  const file = new EvidenceText(evidenceAbout(asker, await inquiry.describe()), key);
  let body = file.entries(entries);
  for await (const seals of inquiry.reader.sealEntries()) body += file.entries(seals);
  const { text, digests } = file.seal();
  const { created, head } = file;
  return { sha256: digests.file, seal: digests.seal, signed: key !== undefined, created, text: head + body + text };
}
