import { isUtf8 } from 'node:buffer';
import { decodeBuffer } from 'encoding-sniffer';
import { Refusal } from '../refusal.ts';

export interface TextEncoding {
  /** It holds for every file that has no byte-order mark. */
  readonly encoding?: string | undefined;
  /** The flag or setting that gives it, for messages. */
  readonly encodingName: string;
  warning(text: string): void;
}

const UNSUPPORTED = { field: 'file', code: 'unsupported' } as const;

export function decodeText(bytes: Buffer, name: string, { encoding, encodingName, warning }: TextEncoding): string {
  try {
    // The library passes over a name that it does not know.
    new TextDecoder(encoding);
  } catch {
    throw new Refusal(`${encodingName} must be a code page such as windows-1250 or shift_jis; "${encoding}" is not`, {
      ...UNSUPPORTED,
      setting: 'encoding',
    });
  }
  // Excel's plain CSV is windows-1252 in the West. Statistical detectors misread so few letters: Peña becomes Peńa.
  const defaultEncoding = isUtf8(bytes) ? 'utf-8' : 'windows-1252';
  const text = decodeBuffer(bytes, { userEncoding: encoding, defaultEncoding, maxBytes: 3 });
  if (/\0.?\0/s.test(text.slice(0, 16))) {
    const remedy = `save it as "CSV UTF-8", or if it is UTF-16 with no byte-order mark, give ${encodingName} utf-16le`;
    throw new Refusal(`${name} is not text, but perhaps a workbook; ${remedy}`, UNSUPPORTED);
  }
  if (!encoding && defaultEncoding !== 'utf-8' && text.length === bytes.length)
    warning(`${name} is not Unicode, so it is read as windows-1252; if names look wrong, give ${encodingName}`);
  return text;
}
